import { noOmissions, type Omissions } from "./omissions.ts";
import type { FunctionTable, Sample } from "./profile/samples.ts";
import type { LooseMarker, SpanRecord } from "./record.ts";
import type { Summary } from "./summary.ts";
import { Aggregator, type Ancestry } from "./tree/aggregator.ts";
import type { CallPath } from "./tree/call-path.ts";
import { NONE } from "./tree/hierarchy.ts";
import type { PathNode } from "./tree/path-tree.ts";
import { type SpanTree, spanTreeOf } from "./tree/span-tree.ts";
import type { SpanNode } from "./tree/tree.ts";
import type { BlockWaits } from "./waits/table.ts";

/** What every renderer takes. Each view is worked out only when it is asked for. */
export interface Recording {
  /** The retained blocks, one by one: by number, and as objects. */
  spans(): SpanTree;
  tree(): SpanNode[];
  /** Every block, with repeats merged. */
  paths(): CallPath[];
  /** Every ended block. */
  summary(): Summary;
  readonly looseMarkers: readonly LooseMarker[];
  readonly omitted: Omissions;
  /** From a log: the pids of the processes with open blocks that were still running when it was read. */
  readonly running?: readonly number[] | undefined;
  /** With a profile: what ran outside any block. What ran in blocks is in `paths()`, as each path's `functions`. */
  readonly outsideBlocks?: FunctionTable | undefined;
  /** With a profile that was read from a file: its call stacks, block by block. They share one `StackTable`. */
  readonly samples?: readonly Sample[] | undefined;
  /** With waits that were read from a file: block by block. Their sums are in `paths()`, as each path's `waits`. */
  readonly waits?: readonly BlockWaits[] | undefined;
}

/** Called after a span has been added to its row. */
export type OnAdd = (row: PathNode, span: number) => void;

/** A recording of exactly these records. */
export function recordingOf(records: Iterable<SpanRecord>): Recording {
  return recordingOfSpans(spanTreeOf(records));
}

/** `onAdd` can add to a call path what is kept apart from the spans, such as a profile. */
export function recordingOfSpans(spans: SpanTree, onAdd?: OnAdd): Recording & { markerCount: number } {
  const omitted = noOmissions();
  let markerCount = 0;
  for (let span = 0; span < spans.size; span++) {
    const { markers, droppedMarkers = 0, unexportedMarkers = 0 } = spans.at(span);
    markerCount += markers.length;
    omitted.markers += droppedMarkers;
    omitted.unexportedMarkers += unexportedMarkers;
  }
  let roots: SpanNode[] | undefined;
  return {
    spans: () => spans,
    tree: () => (roots ??= spans.toNodes()),
    // The limits save the memory of the half that is not wanted.
    paths: () => aggregate(spans, new Aggregator({ maxNames: 0 }), onAdd).paths.roots(),
    summary: () => aggregate(spans, new Aggregator({ maxPaths: 0 }), onAdd).summary.read(),
    looseMarkers: [],
    omitted,
    markerCount,
  };
}

/** Places and adds every span of a tree. */
export function aggregate(spans: SpanTree, totals: Aggregator, onAdd?: OnAdd): Aggregator {
  const ancestry: Ancestry<number> = {
    parentOf: (span) => (spans.parentOf(span) === NONE ? undefined : spans.parentOf(span)),
    recordOf: (span) => spans.at(span),
  };
  // The span's ancestors and their rows, outermost first.
  const [ancestors, rows] = [[NONE], [totals.paths.top]];
  for (let span = 0, depth = 0; span < spans.size; span++) {
    while (ancestors[depth] !== spans.parentOf(span)) depth--;
    const record = spans.at(span);
    const above = (rows[depth] as PathNode).current;
    const row = above.child(record) ?? totals.place(above, span, ancestry);
    totals.add(row, record, spans.selfOf(span), spans.isConcurrent(span), spans.between(spans.rootOf(span), span));
    onAdd?.(row, span);
    ancestors[++depth] = span;
    rows[depth] = row;
  }
  return totals;
}
