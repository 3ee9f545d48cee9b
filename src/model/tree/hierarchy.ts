import { Coverage } from "../intervals.ts";
import { compareEqualStarts, plausibleStart } from "./truncated-starts.ts";

/** Spans known by number, from 0. Working on numbers lets a million spans be arranged without an object for each. */
export interface NumberedSpans {
  readonly size: number;
  /** `NONE` for a root or an orphan. */
  parentOf(span: number): number;
  /** The milliseconds from the start of one span to the start of another. */
  between(from: number, to: number): number;
  durationOf(span: number): number;
  startsOnMillisecond(span: number): boolean;
}

/** Where each span stands among the others. All but `order` are indexed by span. */
export interface Hierarchy {
  /** Every span, each followed by its descendants, and siblings in start order. */
  readonly order: Int32Array;
  readonly parents: Int32Array;
  /** The duration minus the union of the children's intervals. */
  readonly self: Float64Array;
  /** 1 for a span that overlaps a sibling. */
  readonly concurrent: Uint8Array;
}

export const NONE = -1;

// Trace formats round to the microsecond, so siblings that merely touch can seem to overlap by that much.
const ROUNDING_MS = 0.001;

/** A cycle of parents is cut at its earliest span, which becomes a root. */
export function hierarchyOf(spans: NumberedSpans): Hierarchy {
  const { size } = spans;
  const parents = new Int32Array(size);
  for (let span = 0; span < size; span++) parents[span] = spans.parentOf(span);
  cutCycles(spans, parents);

  const hierarchy = {
    order: new Int32Array(size),
    parents,
    self: new Float64Array(size),
    concurrent: new Uint8Array(size),
  };
  const childrenOf = groupByParent(spans, parents);
  const waiting = Array.from(childrenOf(NONE)).reverse();
  for (let span = waiting.pop(), place = 0; span !== undefined; span = waiting.pop()) {
    const children = childrenOf(span);
    hierarchy.order[place++] = span;
    measure(spans, span, children, hierarchy);
    for (let i = children.length - 1; i >= 0; i--) waiting.push(children[i] as number);
  }
  return hierarchy;
}

function cutCycles(spans: NumberedSpans, parents: Int32Array): void {
  const visitedFrom = new Int32Array(parents.length).fill(NONE);
  for (let first = 0; first < parents.length; first++) {
    let span = first;
    for (; span !== NONE && visitedFrom[span] === NONE; span = parents[span] as number) visitedFrom[span] = first;
    // Reaching a span that this same walk up the parents has visited means a cycle.
    if (span === NONE || visitedFrom[span] !== first) continue;
    let earliest = span;
    for (let member = parents[span] as number; member !== span; member = parents[member] as number) {
      if (spans.between(earliest, member) < 0) earliest = member;
    }
    parents[earliest] = NONE;
  }
}

const NO_CHILDREN = new Int32Array(0);

/** A counting sort, which puts all the children of a span side by side in one array. */
function groupByParent(spans: NumberedSpans, parents: Int32Array): (parent: number) => Int32Array {
  const bounds = new Int32Array(parents.length + 2);
  for (let span = 0; span < parents.length; span++) (bounds[(parents[span] as number) + 1] as number)++;
  for (let i = 1; i < bounds.length; i++) (bounds[i] as number) += bounds[i - 1] as number;
  const grouped = new Int32Array(parents.length);
  for (let span = parents.length - 1; span >= 0; span--) {
    grouped[--(bounds[(parents[span] as number) + 1] as number)] = span;
  }
  return (parent) => {
    const from = bounds[parent + 1];
    const to = bounds[parent + 2];
    return from === to ? NO_CHILDREN : inStartOrder(spans, grouped.subarray(from, to));
  };
}

function inStartOrder(spans: NumberedSpans, siblings: Int32Array): Int32Array {
  const compare = (a: number, b: number) => spans.between(b, a) || compareEqualStarts(spans, a, b);
  for (let i = 1; i < siblings.length; i++) {
    if (compare(siblings[i - 1] as number, siblings[i] as number) <= 0) continue;
    // An array's sort is quick on what is nearly in order, and a typed array's is not.
    siblings.set(Array.from(siblings).sort(compare));
    break;
  }
  return siblings;
}

/**
 * Works out self time from complete spans. Blocks that are timed in this process keep a running figure instead, since
 * their children may no longer be retained when they end.
 */
function measure(spans: NumberedSpans, span: number, children: Int32Array, { self, concurrent }: Hierarchy): void {
  const duration = spans.durationOf(span);
  const coverage = new Coverage();
  let latest = NONE;
  let latestEnd = Number.NEGATIVE_INFINITY;
  for (let i = 0; i < children.length; i++) {
    const child = children[i] as number;
    const from = plausibleStart(spans, child, spans.between(span, child), latestEnd);
    const to = from + spans.durationOf(child);
    coverage.add(from, Math.min(to, duration));
    if (from < latestEnd - ROUNDING_MS) concurrent[latest] = concurrent[child] = 1;
    if (to <= latestEnd) continue;
    latest = child;
    latestEnd = to;
  }
  self[span] = Math.max(0, duration - coverage.length);
}
