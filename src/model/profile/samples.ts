import type { Origin } from "../record.ts";
import { type CallNode, CallTree } from "./call-tree.ts";

/** A function, as a profile names it. Those that come from one `StackTable` are equal only if they are one object. */
export interface Frame {
  /** In brackets where the time is no function's, as in `(garbage collector)`. */
  readonly name: string;
  /** After source maps, and relative to the program's working directory if it is inside it. */
  readonly file?: string | undefined;
  /** Where the function begins, from 1. */
  readonly line?: number | undefined;
  /** The dependency that it belongs to, or that was being loaded. Absent for the program's own code. */
  readonly package?: string | undefined;
}

export const GARBAGE_COLLECTOR: Frame = { name: "(garbage collector)" };

export const ANONYMOUS = "(anonymous)";
export const TOP_LEVEL = "(top level)";
export const MODULE_LOADING = "(module loading)";
/** The time that profiling itself took, with any other work of ours that no function of the program called. */
export const SPANWATCH: Frame = { name: "(spanwatch)" };

/** A call stack, innermost frame first. It holds none of Node's frames or ours: their time is their caller's. */
export interface Stack {
  readonly frame: Frame;
  readonly caller: Stack | undefined;
}

/** How long one block held the thread with one call stack: the sum of one or more of the profiler's samples. */
export interface Sample {
  /** The innermost block. Absent for time outside any block. */
  readonly spanId: string | undefined;
  readonly origin: Origin;
  readonly stack: Stack;
  readonly time: number;
}

/** Makes each frame and each stack once, so that they can be compared and used as keys. */
export class StackTable {
  readonly #frames = new Map<string, Frame>();
  readonly #stacks = new Map<Frame, Map<Stack | undefined, Stack>>();

  frame(frame: Frame): Frame {
    const key = frameKey(frame);
    if (!this.#frames.has(key)) this.#frames.set(key, frame);
    return this.#frames.get(key) as Frame;
  }

  /** The frame must be one of this table's. */
  stack(frame: Frame, caller: Stack | undefined): Stack {
    const byCaller = this.#stacks.get(frame) ?? new Map<Stack | undefined, Stack>();
    let stack = byCaller.get(caller);
    if (stack === undefined) {
      stack = { frame, caller };
      this.#stacks.set(frame, byCaller.set(caller, stack));
    }
    return stack;
  }
}

/** By span id. */
export function samplesByBlock(samples: readonly Sample[]): Map<string | undefined, Sample[]> {
  const byBlock = new Map<string | undefined, Sample[]>();
  for (const sample of samples) if (!byBlock.get(sample.spanId)?.push(sample)) byBlock.set(sample.spanId, [sample]);
  return byBlock;
}

/** The time in which a dependency was read, compiled and first run. */
export function isPackageLoading(frame: Frame): boolean {
  return frame.name === MODULE_LOADING && frame.package !== undefined;
}

export function isOverhead({ frame }: Stack): boolean {
  return frame.name === SPANWATCH.name;
}

/** Outermost first. */
export function framesOf(stack: Stack): Frame[] {
  const frames: Frame[] = [];
  for (let rest: Stack | undefined = stack; rest !== undefined; rest = rest.caller) frames.push(rest.frame);
  return frames.reverse();
}

/** Where a function is, as reports show it: `src/csv.ts:41`, a dependency's name, or nothing. */
export function placeOf({ file = "", line, package: dependency }: Frame): string {
  // The program itself may be a tool in `node_modules`.
  const path = file.replace(/^(.*[\\/])?node_modules[\\/]/s, "");
  return dependency ?? (line === undefined ? path : `${path}:${line}`);
}

export interface FunctionTime {
  readonly frame: Frame;
  /** The time in the function itself, and together with all that it called. */
  self: number;
  total: number;
}

interface Row extends FunctionTime {
  /** The latest stack that had this function, and the function's node on that stack. */
  lastAddition: number;
  lastNode: CallNode<Frame> | undefined;
}

const OTHER_FUNCTIONS: Frame = { name: "(other)" };

/** Where the number of functions is limited, the call tree has at most this many nodes for each. */
const NODES_PER_FUNCTION = 10;

/**
 * The time of each function, and their call tree. Calls within a dependency count for the function by which they
 * entered it, since that call is what its user can change.
 */
export class FunctionTable {
  /** The sum of the self times. */
  time = 0;
  /** The time of spanwatch itself, which is in no function and not in `time`. */
  overhead = 0;
  readonly calls = new CallTree<Frame>();
  readonly #rows = new Map<string, Row>();
  /** A cache for `add`, which meets the same few frames over and over. */
  #rowsByFrame: Map<Frame, Row> | undefined;
  #additions = 0;

  get size(): number {
    return this.#rows.size;
  }

  add(stack: Stack, time: number): void {
    if (isOverhead(stack)) {
      this.overhead += time;
      return;
    }
    this.#rowsByFrame ??= new Map();
    const addition = ++this.#additions;
    let node = this.calls.top;
    let row: Row | undefined;
    for (const frame of collapseDependencies(framesOf(stack))) {
      row = this.#rowsByFrame.get(frame);
      if (row === undefined) {
        row = this.#rowOf(frame);
        this.#rowsByFrame.set(frame, row);
      }
      // A recursive function is on the stack many times, but the time passes once.
      if (row.lastAddition === addition) {
        (row.lastNode as CallNode<Frame>).isRecursive = true;
        continue;
      }
      node = this.calls.add(node, row.frame, time);
      row.total += time;
      row.lastAddition = addition;
      row.lastNode = node;
    }
    (row as Row).self += time;
    this.time += time;
  }

  /** Once it has `limit` functions, new ones share the row `(other)`. */
  absorb(other: FunctionTable, limit = Number.POSITIVE_INFINITY): void {
    const ownFrames = new Map<Frame, Frame>();
    for (const { frame, self, total } of other.#rows.values()) {
      const row = this.#rowOf(frame, limit);
      row.self += self;
      // The totals of different functions overlap, and cannot be summed.
      row.total += row.frame === OTHER_FUNCTIONS ? self : total;
      ownFrames.set(frame, row.frame);
    }
    this.calls.absorb(other.calls, (frame) => ownFrames.get(frame) as Frame);
    if (Number.isFinite(limit)) this.calls.evictOverLimit(this.size * NODES_PER_FUNCTION);
    this.time += other.time;
    this.overhead += other.overhead;
  }

  /** Makes the sum if there is none yet. So the recorder need not load this module, which most programs never use. */
  addTo(sum = new FunctionTable(), limit?: number): FunctionTable {
    sum.absorb(this, limit);
    return sum;
  }

  /** The largest `self` first. */
  list(): FunctionTime[] {
    const rows = [...this.#rows.values()].map(({ frame, self, total }) => ({ frame, self, total }));
    return rows.sort((a, b) => b.self - a.self || b.total - a.total);
  }

  #rowOf(wanted: Frame, limit = Number.POSITIVE_INFINITY): Row {
    const frame = this.#rows.size < limit || this.#rows.has(frameKey(wanted)) ? wanted : OTHER_FUNCTIONS;
    const row = this.#rows.get(frameKey(frame)) ?? { frame, self: 0, total: 0, lastAddition: 0, lastNode: undefined };
    this.#rows.set(frameKey(frame), row);
    return row;
  }
}

export function addSample(path: { functions: FunctionTable | undefined }, stack: Stack, time: number): void {
  path.functions ??= new FunctionTable();
  path.functions.add(stack, time);
}

/** Of each run of frames in one dependency, keeps the outermost that has a name. Loading the dependency starts a run. */
function collapseDependencies(frames: readonly Frame[]): Frame[] {
  const kept: Frame[] = [];
  let entry: Frame | undefined;
  for (const frame of frames) {
    const startsLoading = frame.name === MODULE_LOADING && entry?.name !== MODULE_LOADING;
    if (frame.package === undefined || frame.package !== entry?.package || startsLoading) kept.push(frame);
    else if (entry.name === ANONYMOUS && frame.name !== ANONYMOUS) kept[kept.length - 1] = frame;
    entry = kept[kept.length - 1];
  }
  return kept;
}

/** Also for frames of different tables. */
export function isSameFrame(a: Frame, b: Frame): boolean {
  return a === b || frameKey(a) === frameKey(b);
}

const keys = new WeakMap<Frame, string>();

function frameKey(frame: Frame): string {
  let key = keys.get(frame);
  if (key === undefined) {
    key = JSON.stringify([frame.name, frame.file, frame.line, frame.package]);
    keys.set(frame, key);
  }
  return key;
}
