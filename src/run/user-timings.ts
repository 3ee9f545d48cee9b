import { type PerformanceMeasure, performance } from "node:perf_hooks";
import { adoptedBlock } from "../block/adopted.ts";
import type { Session } from "../block/block.ts";
import { type Block, enclosingOf } from "../block/block.ts";
import { currentBlock } from "../block/current.ts";
import type { BlockHandle } from "../block/handle.ts";
import { endBlock, recordBlock } from "../block/lifecycle.ts";
import { startBlock } from "../block/open.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { NO_ATTRIBUTES } from "../model/record.ts";
import { exportAdopted } from "../workers/receiver.ts";
import type { ThreadBlock } from "./thread-block.ts";

// The timings that a program takes with Node's own tools. The functions are wrapped, because a channel or an observer
// is notified too late to know the current block, or not at all. Node's go first, and throw for bad arguments as ever.

const MOST_HELD_MEASURES = 10_000;

/** Makes a block from each `console.time` to its `timeEnd`. */
export function followConsoleTimers(session: Session): void {
  const open = new Map<string, BlockHandle>();
  const { time, timeEnd } = console;
  console.time = (label = "default") => {
    time(label);
    const name = `${label}`;
    if (open.has(name)) return;
    const spec = { session, group: undefined, name, source: "span", options: {}, attributes: NO_ATTRIBUTES } as const;
    open.set(name, startBlock(spec, "function"));
  };
  console.timeEnd = (label = "default") => {
    timeEnd(label);
    open.get(`${label}`)?.end();
    open.delete(`${label}`);
  };
}

/** Its times are those of `monotonicNow`. */
interface Measure {
  name: string;
  start: number;
  end: number;
}

/**
 * Makes a block of each `performance.measure`. A measure is made after the fact, and after those that lie within it, so
 * they are held back until the thread ends or there are many.
 */
export function followMeasures(threadBlock: ThreadBlock): void {
  const { session } = threadBlock.block;
  const held = new Map<Block, Measure[]>();
  let count = 0;

  function hold({ name, startTime: start, duration }: PerformanceMeasure): void {
    const end = start + duration;
    if (!(start >= 0 && duration >= 0 && end <= monotonicNow() + 1)) {
      session.warn("A performance.measure with times outside the run so far gets no block.");
      return;
    }
    let block = currentBlock(session) ?? threadBlock.block;
    for (let above = enclosingOf(block); above && block.startedAt > start; above = enclosingOf(above)) block = above;
    const siblings = held.get(block) ?? [];
    held.set(block, siblings);
    siblings.push({ name, start, end });
    if (++count >= MOST_HELD_MEASURES) release();
  }

  function release(): void {
    for (const [parent, measures] of held) addNested(session, parent, measures);
    held.clear();
    count = 0;
  }

  threadBlock.beforeEnd = release;
  const prototype = Object.getPrototypeOf(performance);
  prototype.measure = new Proxy(prototype.measure, {
    apply(measure, self, args) {
      const entry = Reflect.apply(measure, self, args) as PerformanceMeasure;
      if (session.enabled) hold(entry);
      return entry;
    },
  });
}

/** A measure's parent is the shortest one that contains it. Those of one name are more likely concurrent than nested. */
function addNested(session: Session, root: Block, measures: Measure[]): void {
  const open: { span: Block; name: string; end: number }[] = [];
  const endInnermost = () => {
    const last = open.pop();
    if (last !== undefined) endBlock(last.span, undefined, last.end);
  };
  root.expectLateChildren();
  for (const { name, start, end } of measures.sort((a, b) => a.start - b.start || b.end - a.end)) {
    while (open.some((outer) => outer.end < end || outer.name === name)) endInnermost();
    const parent = open.at(-1)?.span ?? root;
    const { origin } = root;
    const span = adoptedBlock({ session, name, group: undefined, source: "span", origin, parent, startedAt: start });
    recordBlock(span, parent);
    exportAdopted(span);
    open.push({ span, name, end });
  }
  while (open.length > 0) endInnermost();
}
