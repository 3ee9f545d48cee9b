import { getHeapSpaceStatistics, getHeapStatistics, setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { formatCount } from "../../model/count.ts";
import { ParseError } from "./errors.ts";

// When its heap is full, V8 aborts the process, and nothing can catch that. So what is about to take memory asks first.

const MIB = 2 ** 20;
const HEAP_BYTES = oldSpaceLimit();

/** Whether so many more bytes fit. */
export function hasHeapFor(bytes: number): boolean {
  if (usedBytes() + bytes < 0.8 * HEAP_BYTES) return true;
  // Much of what is in use may be garbage. The lower bar keeps the next call from collecting again at once.
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
  return usedBytes() + bytes < 0.7 * HEAP_BYTES;
}

/** Refuses the file that is being read, unless so many more bytes fit. */
export function needHeap(bytes = 0): void {
  if (!hasHeapFor(bytes)) throw new ParseError(`it is too large to read. ${heapAdvice(bytes)}`, { line: 0 });
}

/** By default V8 lets the heap grow to several times what is live. This trades a little time for that memory. */
export function collectGarbageSooner(): void {
  setFlagsFromString("--heap-growing-percent=20");
}

export function heapAdvice(bytes: number): string {
  const enough = 2 ** Math.ceil(Math.log2(Math.max(2 * HEAP_BYTES, 1.5 * (usedBytes() + bytes)) / MIB));
  const limit = formatCount(Math.round(HEAP_BYTES / MIB));
  return `Node's heap is limited to ${limit} MB: raise that with NODE_OPTIONS=--max-old-space-size=${enough}`;
}

/** Without the young generation, which has room of its own and is mostly garbage. */
function usedBytes(): number {
  const spaces = getHeapSpaceStatistics().filter(({ space_name }) => space_name !== "new_space");
  return spaces.reduce((sum, { space_used_size }) => sum + space_used_size, 0);
}

/** V8 reports only the sum of both generations' limits. By default the young one's is a small part of it. */
function oldSpaceLimit(): number {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(" ")}`;
  const given = [...flags.matchAll(/--max[-_]old[-_]space[-_]size=([1-9]\d*)/g)].at(-1)?.[1];
  return given === undefined ? 0.9 * getHeapStatistics().heap_size_limit : Number(given) * MIB;
}
