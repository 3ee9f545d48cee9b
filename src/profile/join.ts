import type { Stack } from "../model/profile/samples.ts";
import type { RawProfile } from "./v8-profiler.ts";

/** Who had the thread: each holder from its time until the next one's, and the last until `end`. On `monotonicNow()`. */
export interface Switches<Holder> {
  readonly times: readonly number[];
  readonly holders: readonly Holder[];
  readonly end: number;
}

/** The time of each call stack, for each holder. */
export type StackTimes<Holder> = Map<Holder, Map<Stack, number>>;

/** A hold of this many intervals is all but sure to get samples. */
const LONG_HOLD = 5;

/**
 * Gives each sample to whoever had the thread at that instant. A sample stands for the time since the one before it,
 * which is right on average even for holds much shorter than the interval. Within a long hold, the samples share
 * exactly its length, so that a block's functions never add up to more than the block.
 */
export function joinSamples<Holder>(
  raw: RawProfile,
  stackOf: (node: number, at: number) => Stack | undefined,
  { times, holders, end }: Switches<Holder>,
  intervalMs: number,
): StackTimes<Holder> {
  const joined: StackTimes<Holder> = new Map();
  const start = times[0] ?? end;
  const samples = timedSamples(raw).filter(({ at }) => at >= start && at < end);
  let hold = 0;
  for (const [index, { at, node }] of samples.entries()) {
    while ((times[hold + 1] ?? end) <= at) hold++;
    const stack = stackOf(node, at);
    if (stack === undefined) continue;
    const [holdStart, holdEnd] = [times[hold] as number, times[hold + 1] ?? end];
    let [from, to] = [samples[index - 1]?.at ?? start, at];
    if (holdEnd - holdStart >= LONG_HOLD * intervalMs) {
      from = Math.max(from, holdStart);
      if ((samples[index + 1]?.at ?? end) >= holdEnd) to = holdEnd;
    }
    addTime(joined, holders[hold] as Holder, stack, to - from);
  }
  return joined;
}

export function addTime<Holder>(times: StackTimes<Holder>, holder: Holder, stack: Stack, time: number): void {
  const byStack = times.get(holder) ?? new Map<Stack, number>();
  times.set(holder, byStack.set(stack, (byStack.get(stack) ?? 0) + time));
}

/** In time order, which V8 does not always keep. */
export function timedSamples({ profile, shift }: RawProfile): { at: number; node: number }[] {
  const { samples = [], timeDeltas = [] } = profile;
  let micros = profile.startTime;
  const timed = samples.map((node, index) => {
    micros += timeDeltas[index] ?? 0;
    return { at: micros / 1000 - shift, node };
  });
  return timed.sort((a, b) => a.at - b.at);
}
