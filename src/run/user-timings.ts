import { type PerformanceMeasure, performance } from "node:perf_hooks";
import type { BlockHost } from "../block/block-host.ts";
import { LiveRecord } from "../block/live-record.ts";
import { AdoptedSpan } from "../block/span/adopted-span.ts";
import { currentBlock, TimedBlock } from "../block/timed-block.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { loadPromiseHooks } from "../cpu/runtime.ts";
import { NO_ATTRIBUTES } from "../model/record.ts";
import { exportAdopted } from "../workers/receiver.ts";
import type { ThreadBlock } from "./thread-block.ts";

// The timings that a program takes with Node's own tools. The functions are wrapped, because a channel or an observer
// hears of them too late to know the current block, or not at all. Node's go first, and throw for bad arguments as ever.

const MOST_HELD_MEASURES = 10_000;

/** Makes a block from each `console.time` to its `timeEnd`. */
export function followConsoleTimers(blockHost: BlockHost): void {
  const open = new Map<string, TimedBlock>();
  const { time, timeEnd } = console;
  console.time = (label = "default") => {
    time(label);
    const name = `${label}`;
    if (open.has(name)) return;
    loadPromiseHooks();
    const spec = { blockHost, group: undefined, name, source: "span", options: {}, attributes: NO_ATTRIBUTES } as const;
    open.set(name, new TimedBlock(spec, true));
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
  const { blockHost } = threadBlock;
  const held = new Map<LiveRecord, Measure[]>();
  let count = 0;

  function hold({ name, startTime: start, duration }: PerformanceMeasure): void {
    const end = start + duration;
    if (!(start >= 0 && duration >= 0 && end <= monotonicNow() + 1)) {
      blockHost.warn("A performance.measure with times outside the run so far gets no block.");
      return;
    }
    let block = currentBlock(blockHost) ?? threadBlock;
    while (block.record.startedAt > start && block.enclosing !== undefined) block = block.enclosing;
    const siblings = held.get(block.record) ?? [];
    held.set(block.record, siblings);
    siblings.push({ name, start, end });
    if (++count >= MOST_HELD_MEASURES) release();
  }

  function release(): void {
    for (const [parent, measures] of held) addNested(blockHost, parent, measures);
    held.clear();
    count = 0;
  }

  threadBlock.beforeEnd = release;
  const prototype = Object.getPrototypeOf(performance);
  prototype.measure = new Proxy(prototype.measure, {
    apply(measure, self, args) {
      const entry = Reflect.apply(measure, self, args) as PerformanceMeasure;
      if (blockHost.enabled) hold(entry);
      return entry;
    },
  });
}

/** A measure's parent is the shortest one that contains it. Those of one name are more likely concurrent than nested. */
function addNested(blockHost: BlockHost, root: LiveRecord, measures: Measure[]): void {
  const open: { span: AdoptedSpan; name: string; end: number }[] = [];
  const endInnermost = () => {
    const last = open.pop();
    last?.span.end(last.end, "ok");
  };
  root.expectLateChildren();
  for (const { name, start, end } of measures.sort((a, b) => a.start - b.start || b.end - a.end)) {
    while (open.some((outer) => outer.end < end || outer.name === name)) endInnermost();
    const parent = open.at(-1)?.span.record ?? root;
    const record = new LiveRecord(name, undefined, "span", root.origin, parent, root.localTrace.timeline, start);
    const span = new AdoptedSpan(blockHost, record, parent);
    exportAdopted(span);
    open.push({ span, name, end });
  }
  while (open.length > 0) endInnermost();
}
