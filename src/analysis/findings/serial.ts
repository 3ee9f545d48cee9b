import { isChildProcess } from "../../model/attribute-names.ts";
import { formatCount } from "../../model/count.ts";
import type { SpanRecord } from "../../model/record.ts";
import { NONE } from "../../model/tree/hierarchy.ts";
import type { SpanTree } from "../../model/tree/span-tree.ts";
import { plausibleStart } from "../../model/tree/truncated-starts.ts";
import {
  CLIENT,
  CONSUMER,
  type Evidence,
  groupBy,
  isOutgoing,
  isSameThread,
  mergeByPath,
  type Occurrence,
  SERVER,
} from "./evidence.ts";

const LEAST_CALLS = 5;
/** Clocks are rounded, so calls that follow each other can seem to overlap by this share of the earlier one. */
const TOLERATED_OVERLAP = 0.05;

/** Like siblings that mostly waited, one after another: the N+1 query, or an `await` in a loop. */
export function findSerial(evidence: Evidence): Occurrence[] {
  return mergeByPath(evidence, serialRuns(evidence), { mayOverlap: true });
}

function* serialRuns(evidence: Evidence): Iterable<Occurrence> {
  const { spans, paths } = evidence;
  const waits = knownWaits(spans);
  for (let parent = 0; parent < spans.size; parent++) {
    const children = spans.childrenOf(parent);
    if (children.length < LEAST_CALLS) continue;
    for (const siblings of groupBy(children, (child) => paths.pathOf(child))) {
      if (siblings.length < LEAST_CALLS || isIncoming(spans.at(siblings[0] as number), spans.at(parent))) continue;
      const occurrence = weigh(evidence, inSequence(spans, siblings), waits);
      if (occurrence !== undefined) yield occurrence;
    }
  }
}

/** Requests that a server's own span encloses came when they came. */
function isIncoming({ kind, origin }: SpanRecord, parent: SpanRecord): boolean {
  return (kind === SERVER || kind === CONSUMER) && parent.kind !== CLIENT && isSameThread(origin, parent.origin);
}

/** The siblings that are in a run of five or more, each of which overlaps no other. A pool has no such run. */
function inSequence(spans: SpanTree, siblings: readonly number[]): number[] {
  const runs: number[][] = [[]];
  let [latestEnd, freeFrom] = [Number.NEGATIVE_INFINITY, Number.NEGATIVE_INFINITY];
  const startOf = (span: number) => plausibleStart(spans, span, spans.startOf(span), latestEnd);
  for (const [index, span] of siblings.entries()) {
    const [start, duration, next] = [startOf(span), spans.durationOf(span), siblings[index + 1]];
    const end = start + duration * (1 - TOLERATED_OVERLAP);
    latestEnd = Math.max(latestEnd, start + duration);
    const isAlone = start >= freeFrom && (next === undefined || startOf(next) >= end);
    freeFrom = Math.max(freeFrom, end);
    if (isAlone) runs.at(-1)?.push(span);
    else if (runs.at(-1)?.length) runs.push([]);
  }
  return runs.filter((run) => run.length >= LEAST_CALLS).flat();
}

function weigh({ spans, name, duration }: Evidence, calls: number[], waits: Float64Array): Occurrence | undefined {
  let [total, waited, longest, failed] = [0, 0, 0, 0];
  for (const call of calls) {
    total += spans.durationOf(call);
    waited += waits[call] as number;
    longest = Math.max(longest, spans.durationOf(call));
    if (spans.at(call).status === "error") failed++;
  }
  // Calls that nearly all failed are retries, and each had to wait for the last.
  if (waited <= total / 2 || failed >= calls.length - 1) return undefined;
  // Run together, they would still take as long as the longest of them, and as all their computing.
  const time = total - Math.max(longest, total - waited);
  const [span, count] = [calls[0] as number, calls.length];
  const describe = () =>
    `${formatCount(count)} calls of ${name(span)} ran one after another in ${name(spans.parentOf(span))} and took ` +
    `${duration(total)}, mostly waiting: up to ${duration(time)} less, if they are independent`;
  return { span, time, spans: () => calls, describe };
}

/** How much of each span is known to be waiting. Without CPU figures, that is its calls to other processes. */
function knownWaits(spans: SpanTree): Float64Array {
  const waits = new Float64Array(spans.size);
  // Children come first here, so a span's entry holds the sum of theirs until it is replaced.
  for (let span = spans.size - 1; span >= 0; span--) {
    const record = spans.at(span);
    const { duration, busy } = record;
    const parent = spans.parentOf(span);
    if (parent === NONE) continue;
    const isRemote = record.origin.service !== spans.at(parent).origin.service;
    let wait = Math.min(duration, waits[span] as number);
    // A synchronous child process holds the thread, but only to wait.
    if (isRemote || isChildProcess(record)) wait = duration;
    else if (busy !== undefined) wait = Math.max(0, duration - busy);
    else if (isOutgoing(record)) wait = duration;
    waits[span] = wait;
    (waits[parent] as number) += wait;
  }
  return waits;
}
