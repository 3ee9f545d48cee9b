import { OUTSIDE_BLOCKS, qualifiedName, type SpanRecord } from "../../model/record.ts";
import { isMostlyContended } from "../../model/tree/call-path.ts";
import { NONE } from "../../model/tree/hierarchy.ts";
import type { SpanTree } from "../../model/tree/span-tree.ts";
import { type Evidence, excerpt, isSameThread, LEAST_MS, mergeByPath, type Occurrence, threadKey } from "./evidence.ts";

// Contended time is an upper bound: a block that sleeps through another's work gets it too, and still ends on time.
// So a finding needs signs of real delay as well: there was a stall, and the thread was taken for nearly all of the
// wait, or to its very end.

const NEARLY_ALL = 0.75;
const VERY_END = 0.1;

/** Blocks whose wait was mostly other work holding the thread. */
export function findContended(evidence: Evidence): Occurrence[] {
  return mergeByPath(evidence, contendedBlocks(evidence), { mayOverlap: true });
}

function* contendedBlocks({ spans, name, duration }: Evidence): Iterable<Occurrence> {
  const candidates: number[] = [];
  for (let span = 0; span < spans.size; span++) {
    if (spans.durationOf(span) < LEAST_MS) continue;
    const record = spans.at(span);
    if (record.stalledBy !== undefined && isMostlyContended(record)) candidates.push(span);
  }
  if (candidates.length === 0) return;
  const stalls = new StallIndex(spans);
  // Each block's contended time is also its ancestors'. Children come first here, so that the innermost is named.
  const reportedBelow = new Float64Array(spans.size);
  for (const span of candidates.reverse()) {
    const record = spans.at(span);
    const { contended: time = 0, busy = 0, stalledBy = OUTSIDE_BLOCKS } = record;
    const isDelayed =
      time >= (record.duration - busy) * NEARLY_ALL ||
      stalls.wasOpenAt(record, spans.endOf(span) - record.duration * VERY_END);
    const isReportedBelow = (reportedBelow[span] as number) >= time / 2;
    if (!isDelayed && !isReportedBelow) continue;
    const parent = spans.parentOf(span);
    if (parent !== NONE && isSameThread(spans.at(parent).origin, record.origin))
      (reportedBelow[parent] as number) += time;
    if (isReportedBelow) continue;
    const holder = () => (stalledBy === OUTSIDE_BLOCKS ? "code outside any block" : `"${excerpt(stalledBy)}"`);
    const describe = () =>
      `${name(span)} took ${duration(record.duration)}, and may have waited up to ${duration(time)} of that for the ` +
      `thread, which ${holder()} held the longest`;
    yield { span, time, describe };
  }
}

/** When the blocks that stalled a thread were open, by their thread and name. */
class StallIndex {
  /** `starts` ascend, and each of `latestEnds` is the latest end so far. */
  readonly #byName = new Map<string, { starts: number[]; latestEnds: number[] }>();

  constructor(spans: SpanTree) {
    const stalls: number[] = [];
    for (let span = 0; span < spans.size; span++) {
      if (spans.durationOf(span) >= LEAST_MS && (spans.at(span).maxSlice ?? 0) >= LEAST_MS) stalls.push(span);
    }
    for (const span of stalls.sort((a, b) => spans.between(b, a))) {
      const record = spans.at(span);
      const key = `${threadKey(record.origin)} ${qualifiedName(record)}`;
      const times = this.#byName.get(key) ?? { starts: [], latestEnds: [] };
      times.starts.push(spans.startOf(span));
      times.latestEnds.push(Math.max(spans.endOf(span), times.latestEnds.at(-1) ?? Number.NEGATIVE_INFINITY));
      this.#byName.set(key, times);
    }
  }

  /** Whether a block of the name that stalled this one was open at that time. */
  wasOpenAt({ origin, stalledBy }: SpanRecord, time: number): boolean {
    const times = stalledBy === undefined ? undefined : this.#byName.get(`${threadKey(origin)} ${stalledBy}`);
    if (times === undefined) return false;
    let [begun, notBegun] = [0, times.starts.length];
    while (begun < notBegun) {
      const middle = (begun + notBegun) >> 1;
      if ((times.starts[middle] as number) <= time) begun = middle + 1;
      else notBegun = middle;
    }
    return begun > 0 && (times.latestEnds[begun - 1] as number) >= time;
  }
}
