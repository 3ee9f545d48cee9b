import { formatCount } from "../../model/count.ts";
import { qualifiedName } from "../../model/record.ts";
import { isLifetime } from "../../model/tree/call-path.ts";
import type { SpanTree } from "../../model/tree/span-tree.ts";
import {
  type Evidence,
  groupBy,
  isSameThread,
  LEAST_MS,
  listOf,
  mergeByPath,
  type Occurrence,
  threadKey,
} from "./evidence.ts";

/** A slice and the blocks around it are timed by separate readings of the clock, so they match only this closely. */
const MATCH = 0.9;
/** How many open blocks are tried for each stall. It keeps the search linear where a great many are open. */
const MAX_TRIED = 1000;
const NAMED_OTHERS = 3;

/** Blocks that held the thread for long without a break, while others were open. With none open, it delays nothing. */
export function findStalls(evidence: Evidence): Occurrence[] {
  const { spans } = evidence;
  const long: number[] = [];
  for (let span = 0; span < spans.size; span++) if (spans.durationOf(span) >= LEAST_MS * MATCH) long.push(span);
  if (!long.some((span) => longestSliceOf(spans, span) >= LEAST_MS)) return [];
  long.sort((a, b) => spans.between(b, a));
  const threads = groupBy(long, (span) => threadKey(spans.at(span).origin));
  const stalls = threads.flatMap((thread) => [...stallsIn(evidence, thread)]);
  return mergeByPath(evidence, stalls, { mayOverlap: false });
}

/** `thread` has the blocks that are long enough to contain a stall, in start order. */
function* stallsIn(evidence: Evidence, thread: readonly number[]): Iterable<Occurrence> {
  const { spans, name, duration } = evidence;
  const notEnded = new Set(thread);
  for (const span of thread) {
    const time = longestSliceOf(spans, span);
    if (time < LEAST_MS || !isOwnSlice(spans, span, time)) continue;
    const wasOpen = openDuring(spans, span, time);
    let tried = 0;
    for (const other of notEnded) {
      if (spans.startOf(other) > spans.endOf(span) || tried++ > MAX_TRIED) break;
      if (spans.endOf(other) < spans.startOf(span)) {
        notEnded.delete(other);
        tried--;
      } else if (wasOpen(other)) {
        const describe = () =>
          `${name(span)} held the thread for ${duration(time)} without a break, ` +
          `while ${describeOthers(evidence, thread.filter(wasOpen))}`;
        yield { span, time, describe };
        break;
      }
    }
  }
}

function longestSliceOf(spans: SpanTree, span: number): number {
  return Math.min(spans.at(span).maxSlice ?? 0, spans.durationOf(span));
}

/** A block's longest slice includes its children's. Where their stalls make up most of it, they are the ones to name. */
function isOwnSlice(spans: SpanTree, span: number, slice: number): boolean {
  const { origin } = spans.at(span);
  let inChildren = 0;
  for (const child of spans.childrenOf(span)) {
    const childSlice = longestSliceOf(spans, child);
    if (childSlice >= LEAST_MS && isSameThread(spans.at(child).origin, origin)) inChildren += childSlice;
  }
  return inChildren < slice / 2;
}

/** A record tells how long its longest slice was, but not when. Another block counts only if it was surely open then. */
function openDuring(spans: SpanTree, span: number, slice: number): (other: number) => boolean {
  const record = spans.at(span);
  const [start, end] = [spans.startOf(span), spans.endOf(span)];
  return (other) => {
    if (spans.contains(other, span) || spans.contains(span, other) || isLifetime(spans.at(other))) return false;
    const overlap = Math.min(end, spans.endOf(other)) - Math.max(start, spans.startOf(other));
    if (overlap < slice * MATCH) return false;
    const { stalledBy, contended } = spans.at(other);
    if (contended !== undefined && contended < slice * MATCH) return false;
    if (stalledBy === qualifiedName(record)) return true;
    // Without a process id, equal origins may be two replicas of a service.
    const isSurelySameThread = record.origin.pid !== undefined || stalledBy !== undefined;
    // Wherever in its block the slice lay, half of it fell within the other.
    return isSurelySameThread && overlap - (record.duration - slice) >= slice / 2;
  };
}

/** `"GET /orders" ×3 and "tick" were open`. A request counts once, however many blocks were open within it. */
function describeOthers({ spans, name }: Evidence, others: readonly number[]): string {
  const all = new Set(others);
  const outermost = others.filter((other) => !all.has(spans.parentOf(other)));
  const groups = groupBy(outermost, name).sort((a, b) => b.length - a.length);
  const named = groups.slice(0, NAMED_OTHERS);
  const names = named.map(
    (group) => name(group[0] as number) + (group.length > 1 ? ` ×${formatCount(group.length)}` : ""),
  );
  return `${listOf(names, outermost.length - named.flat().length)} ${outermost.length === 1 ? "was" : "were"} open`;
}
