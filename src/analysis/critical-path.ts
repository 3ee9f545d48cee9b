import type { Interval } from "../model/intervals.ts";
import { NONE } from "../model/tree/hierarchy.ts";
import { type SpanTree, spanTreeOfNodes } from "../model/tree/span-tree.ts";
import { type SpanNode, walk } from "../model/tree/tree.ts";
import { plausibleStart } from "../model/tree/truncated-starts.ts";

// The critical path of a root is the chain of spans that its end waited for, as far as timing can tell. Walk back from
// the end: take the child that ended last, and go on from that child's start. What no child covers is a span's own time.

/** A sibling that overlaps the next by under this share of their parent still counts as having come before it. */
const TOLERATED_OVERLAP = 0.01;
/** Less than this is what is left over from subtracting doubles, not a time. */
const NOISE_MS = 1e-7;

/**
 * Reports each span's own segments, its last one first. A root's segments and its descendants' tile its duration.
 * Returns a 1 for each span that is on a critical path, be it only through its children.
 */
export function traceCriticalPaths(
  spans: SpanTree,
  onSegment: (span: number, from: number, to: number) => void,
): Uint8Array {
  const isCritical = new Uint8Array(spans.size);
  // The part of each span that is on the path. Clock skew and work that outlives its parent make it less than the whole.
  const [froms, tos] = [new Float64Array(spans.size), new Float64Array(spans.size)];
  for (let span = 0; span < spans.size; span++) {
    if (spans.parentOf(span) === NONE) {
      isCritical[span] = 1;
      tos[span] = spans.durationOf(span);
    }
    if (isCritical[span] === 0) continue;

    const [from, to] = [froms[span] as number, tos[span] as number];
    const tolerance = (to - from) * TOLERATED_OVERLAP;
    let reached = to;
    for (const { child, offset, start, end } of clippedChildren(spans, span, from, to)) {
      if (start > reached - NOISE_MS || end - reached >= tolerance) continue;
      if (reached - end > NOISE_MS) onSegment(span, end, reached);
      isCritical[child] = 1;
      froms[child] = start - offset;
      tos[child] = Math.min(end, reached) - offset;
      reached = start;
    }
    if (reached - from > NOISE_MS) onSegment(span, from, reached);
  }
  return isCritical;
}

/** The children within `[from, to]` of their parent, the last to end first. Of two that end together, the longer. */
function clippedChildren(spans: SpanTree, parent: number, from: number, to: number) {
  const clipped = [];
  let latestEnd = Number.NEGATIVE_INFINITY;
  for (const child of spans.childrenOf(parent)) {
    const offset = plausibleStart(spans, child, spans.between(parent, child), latestEnd);
    latestEnd = Math.max(latestEnd, offset + spans.durationOf(child));
    const [start, end] = [Math.max(offset, from), Math.min(offset + spans.durationOf(child), to)];
    if (end - start > NOISE_MS) clipped.push({ child, offset, start, end });
  }
  return clipped.sort((a, b) => (Math.abs(b.end - a.end) > NOISE_MS ? b.end - a.end : a.start - b.start));
}

/**
 * The nodes that are on the critical path of their root, each with its own segments in time order, in milliseconds
 * from its start. A node whose time on the path is all its children's has none.
 */
export function criticalSegments(roots: readonly SpanNode[]): Map<SpanNode, Interval[]> {
  const segments: Interval[][] = [];
  const isCritical = traceCriticalPaths(spanTreeOfNodes(roots), (span, from, to) => {
    segments[span] ??= [];
    segments[span].push([from, to]);
  });
  const byNode = new Map<SpanNode, Interval[]>();
  let span = 0;
  walk(roots, undefined, (node) => {
    if (isCritical[span] === 1) byNode.set(node, segments[span]?.reverse() ?? []);
    span++;
  });
  return byNode;
}
