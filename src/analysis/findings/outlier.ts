import { formatCount } from "../../model/count.ts";
import type { SpanRecord } from "../../model/record.ts";
import { NONE } from "../../model/tree/hierarchy.ts";
import type { SpanTree } from "../../model/tree/span-tree.ts";
import { type Evidence, enoughByPath, excerpt, listOf, type Occurrence, totalOf } from "./evidence.ts";

const LEAST_REPEATS = 10;
/** An outlier takes this many times the median, and is this many interquartile ranges past the third quartile. */
const TIMES_MEDIAN = 4;
const RANGES = 3;
/** A smaller excess is jitter: the scheduler or a garbage collection adds as much to any block. */
const LEAST_EXCESS_MS = 10;
/** Where a larger share is slow, there are two kinds of work, and neither is an exception. */
const MOST_OUTLIERS = 0.2;
const LISTED_OUTLIERS = 3;
const LISTED_ATTRIBUTES = 3;
/** How many of the usual calls an outlier's attributes are compared with, and the share of them that may match. */
const SAMPLE_SIZE = 32;
const MOST_MATCHES = 0.25;
/** A client's port is new for each connection, and says nothing of the request. */
const EPHEMERAL_KEYS = ["client.port", "network.peer.port", "net.peer.port"];

/** The repeats of one call path. */
interface Distribution {
  count: number;
  first: number;
  median: number;
  /** The slowest first. */
  outliers: number[];
  /** Some of the others, spread evenly over their durations. */
  sample: number[];
}

/** The slowest few of a call path's many repeats. The time at stake is what they took beyond the median. */
export function findOutliers(evidence: Evidence): Occurrence[] {
  const { spans } = evidence;
  const findings: Occurrence[] = [];
  /** The spans that a finding lists, and whether it has attributes to know each by. */
  const listed = new Map<number, boolean>();
  for (const repeats of repeatsByPath(evidence)) {
    const distribution = distributionOf(spans, repeats);
    if (distribution === undefined) continue;
    const { outliers, median, sample } = distribution;
    const isComparable = comparableTo(evidence, median);
    const cases = outliers
      .map((span) => ({ span, time: spans.durationOf(span) - spans.durationOf(median) }))
      .filter(({ span, time }) => isComparable(span) && !isStalled(spans.at(span), time));
    const [kept] = enoughByPath(evidence, cases, { mayOverlap: true });
    if (kept === undefined) continue;

    const slowest = outliers.slice(0, LISTED_OUTLIERS);
    const hasAttributes = (span: number) => distinctAttributes(spans, span, sample).length > 0;
    // A slow block makes its ancestors slow too, so their finding may list the same cases already.
    const isNew = (span: number) => {
      const ancestorHasAttributes = listedAncestor(spans, span, listed);
      return ancestorHasAttributes === undefined || (!ancestorHasAttributes && hasAttributes(span));
    };
    if (!slowest.some(isNew)) continue;
    for (const span of slowest) listed.set(span, hasAttributes(span));
    const describe = () => describeOutliers(evidence, distribution);
    findings.push({ span: slowest[0] as number, time: totalOf(kept), spans: () => outliers, describe });
  }
  return findings;
}

/** The ended spans of each path that has many and a long one among them, a parent's path before its children's. */
function repeatsByPath({ spans, paths, totals }: Evidence): Iterable<number[]> {
  const repeats = new Map<number, number[]>();
  for (const { path, count, longest } of totals.values()) {
    if (count >= LEAST_REPEATS && spans.durationOf(longest) > LEAST_EXCESS_MS) repeats.set(path, []);
  }
  for (let span = 0; span < spans.size && repeats.size > 0; span++) {
    const ofPath = repeats.get(paths.pathOf(span));
    if (ofPath === undefined) continue;
    const { status } = spans.at(span);
    if (status === "ok" || status === "error") ofPath.push(span);
  }
  return repeats.values();
}

/** `undefined` without outliers. */
function distributionOf(spans: SpanTree, repeats: readonly number[]): Distribution | undefined {
  const count = repeats.length;
  if (count < LEAST_REPEATS) return undefined;
  // A typed array sorts much faster than the spans do, and most paths have no outliers.
  const durations = new Float64Array(repeats.map((span) => spans.durationOf(span))).sort();
  const quantile = (share: number) => durations[Math.round(share * (count - 1))] as number;
  const [q1, median, q3] = [quantile(0.25), quantile(0.5), quantile(0.75)];
  const limit = Math.max(median * TIMES_MEDIAN, median + LEAST_EXCESS_MS, q3 + RANGES * (q3 - q1));
  const usual = durations.findLastIndex((duration) => duration <= limit) + 1;
  if (usual === count || count - usual > count * MOST_OUTLIERS) return undefined;
  const byDuration = repeats.toSorted((a, b) => spans.durationOf(a) - spans.durationOf(b));
  const spanAt = (share: number, among = count) => byDuration[Math.round(share * (among - 1))] as number;
  const size = Math.min(usual, SAMPLE_SIZE);
  return {
    count,
    first: repeats[0] as number,
    median: spanAt(0.5),
    outliers: byDuration.slice(usual).reverse(),
    sample: Array.from({ length: size }, (_, index) => spanAt(index / (size - 1), usual)),
  };
}

/** A name such as `HTTP GET` covers many operations. Two blocks whose children have nothing in common are two of them. */
function comparableTo({ spans, paths }: Evidence, typical: number): (span: number) => boolean {
  const usual = new Set(spans.childrenOf(typical).map((child) => paths.pathOf(child)));
  return (span) => {
    const children = spans.childrenOf(span);
    return usual.size === 0 || children.length === 0 || children.some((child) => usual.has(paths.pathOf(child)));
  };
}

/** Whether a block was slow because other work held the thread. */
function isStalled({ stalledBy, contended = 0 }: SpanRecord, excess: number): boolean {
  return stalledBy !== undefined && contended >= excess / 2;
}

function listedAncestor(spans: SpanTree, span: number, listed: ReadonlyMap<number, boolean>): boolean | undefined {
  let ancestor = spans.parentOf(span);
  while (ancestor !== NONE && !listed.has(ancestor)) ancestor = spans.parentOf(ancestor);
  return listed.get(ancestor);
}

function describeOutliers({ spans, name, duration }: Evidence, distribution: Distribution): string {
  const { count, first, median, outliers, sample } = distribution;
  const hasSeveralTraces = spans.at(0).traceId !== spans.at(spans.size - 1).traceId;
  const each = outliers.slice(0, LISTED_OUTLIERS).map((span) => {
    const record = spans.at(span);
    // The attributes of a stall's victim are not why it was slow.
    const facts = isStalled(record, record.duration - spans.durationOf(median))
      ? [`stalled by "${excerpt(record.stalledBy as string)}"`]
      : distinctAttributes(spans, span, sample).slice(0, LISTED_ATTRIBUTES);
    // Caches are cold then, and modules still to be loaded.
    if (span === first) facts.push("the first call");
    if (hasSeveralTraces) facts.push(`trace ${record.traceId}`);
    return duration(record.duration) + (facts.length > 0 ? ` (${facts.join(", ")})` : "");
  });
  return (
    `${formatCount(outliers.length)} of ${formatCount(count)} calls of ${name(median)} took far longer ` +
    `than the median of ${duration(spans.durationOf(median))}: ${listOf(each, outliers.length - each.length)}`
  );
}

/** `key=value` for each attribute whose value is rare in the sample. Text first: a URL says more than a size. */
function distinctAttributes(spans: SpanTree, span: number, sample: readonly number[]): string[] {
  const usual = sample.map((other) => spans.at(other).attributes);
  const isRare = (key: string, value: unknown) =>
    usual.filter((attributes) => String(attributes[key]) === String(value)).length <= usual.length * MOST_MATCHES;
  return Object.entries(spans.at(span).attributes)
    .filter(([key, value]) => !key.startsWith("spanwatch.") && !EPHEMERAL_KEYS.includes(key) && isRare(key, value))
    .sort(([, a], [, b]) => Number(typeof b === "string") - Number(typeof a === "string"))
    .map(([key, value]) => `${excerpt(key)}=${excerpt(String(value))}`);
}
