import { noOmissions } from "../model/omissions.ts";
import { functionsOf } from "../model/profile/hotspots.ts";
import { type Sample, samplesByBlock } from "../model/profile/samples.ts";
import type { SpanRecord } from "../model/record.ts";
import type { Recording } from "../model/recording.ts";
import { withService } from "../model/services.ts";
import { type Summary, SummaryTable } from "../model/summary.ts";
import { treeOf } from "../model/tree/build-tree.ts";
import { type CallPath, mergeKey } from "../model/tree/call-path.ts";
import { type Hierarchy, NONE } from "../model/tree/hierarchy.ts";
import { openAncestors, type PathNode, PathTree, wasOpenAt } from "../model/tree/path-tree.ts";
import type { SpanNode } from "../model/tree/tree.ts";
import { formatCount } from "../report/text/wording.ts";
import { treeOverTable } from "../store/nodes.ts";
import type { SpanTable } from "../store/span-table.ts";
import { InputError } from "./input/errors.ts";
import { collectGarbageSooner, hasHeapFor, heapAdvice } from "./input/heap.ts";

// What the hungriest output takes of the heap for each of these. A row is a name or a call path with its totals.
const BYTES_PER_BLOCK = 2000;
const BYTES_PER_STREAMED_BLOCK = 500;
const BYTES_PER_MARKER = 500;
const BYTES_PER_ROW = 1500;

const MANY_BLOCKS = 200_000;
const ROWS_PER_HEAP_CHECK = 1024;

interface Choices {
  /** Whether the markers and samples outside any block are wanted. */
  keepsOutside: boolean;
  /** The only blocks retained are the first root of each name, which place the loose markers. */
  totalsOnly: boolean;
  streaming: boolean;
}

export function recordingOfTable(
  table: SpanTable,
  hierarchy: Hierarchy,
  { keepsOutside, totalsOnly, streaming }: Choices,
): Recording {
  const omitted = noOmissions();
  const looseMarkers = keepsOutside ? table.looseMarkers : [];
  let markers = looseMarkers.length;
  for (const span of hierarchy.order) {
    const { droppedMarkers = 0, unexportedMarkers = 0 } = table.detailsOf(span);
    markers += table.detailsOf(span).markers.length;
    omitted.markers += droppedMarkers;
    omitted.unexportedMarkers += unexportedMarkers;
  }
  const bytes = markers * BYTES_PER_MARKER;
  if (!hasHeapFor(bytes)) throw tooMany(`${formatCount(markers)} markers are too many to show`, bytes);
  const inBlocks = samplesByRow(table, hierarchy);
  const outside = keepsOutside ? table.samples.filter(({ spanId }) => spanId === undefined) : [];
  let roots: SpanNode[] | undefined;
  return {
    tree() {
      roots ??= nodesOf(
        table,
        totalsOnly ? { ...hierarchy, order: firstRoots(table, hierarchy) } : hierarchy,
        streaming,
      );
      return roots;
    },
    paths: () => pathsOf(table, hierarchy, inBlocks),
    summary: () => summaryOf(table, hierarchy),
    looseMarkers,
    omitted,
    outsideBlocks: outside.length > 0 ? functionsOf(outside) : undefined,
    samples: table.samples.length > 0 ? [...inBlocks.values(), outside].flat() : undefined,
  };
}

/** The samples of the blocks that the filters have kept. */
function samplesByRow(table: SpanTable, { order }: Hierarchy): Map<number, Sample[]> {
  const bySpanId = samplesByBlock(table.samples);
  const byRow = new Map<number, Sample[]>();
  for (const row of bySpanId.size === 0 ? [] : order) {
    const samples = bySpanId.get(table.ids.idsOf(row).spanId);
    if (samples !== undefined) byRow.set(row, samples);
  }
  return byRow;
}

function nodesOf(table: SpanTable, hierarchy: Hierarchy, streaming: boolean): SpanNode[] {
  const { length } = hierarchy.order;
  const bytes = length * (streaming ? BYTES_PER_STREAMED_BLOCK : BYTES_PER_BLOCK);
  if (!hasHeapFor(bytes)) throw tooMany(`${formatCount(length)} blocks are too many to take one by one`, bytes);
  if (!streaming) return treeOf(hierarchy, (span) => table.record(span));
  if (length > MANY_BLOCKS) collectGarbageSooner();
  return treeOverTable(table, hierarchy);
}

/** Call it as each name or call path is added, with how many there are by now. */
function checkRoomForRows(rows: number): void {
  if (rows % ROWS_PER_HEAP_CHECK !== 0 || hasHeapFor(rows * BYTES_PER_ROW)) return;
  throw tooMany(`over ${formatCount(rows)} different names are too many to list`, rows * BYTES_PER_ROW);
}

function tooMany(problem: string, bytes: number): InputError {
  return new InputError(`${problem}. Choose some with --name, --trace or --min-duration. ${heapAdvice(bytes)}`);
}

function firstRoots(table: SpanTable, { order, parents }: Hierarchy): Int32Array {
  const firsts = new Map<string, number>();
  for (const span of order) {
    if (parents[span] !== NONE) continue;
    const key = mergeKey(table.labelOf(span));
    if (!firsts.has(key)) firsts.set(key, span);
  }
  return Int32Array.from(firsts.values());
}

function pathsOf(
  table: SpanTable,
  { order, parents, self, concurrent }: Hierarchy,
  samples: Map<number, Sample[]>,
): CallPath[] {
  const tree = new PathTree();
  const pathNodes = new Array<PathNode>(table.size);
  const parentOf = (span: number) => (parents[span] === NONE ? undefined : parents[span]);
  let rows = 0;
  // A whole record for each ancestor would take most of the time on a deep trace.
  const timingOf = (span: number) => ({ status: table.labelOf(span).status, duration: table.durationOf(span) });
  const placeUnder = (above: PathNode, span: number, record: SpanRecord) => {
    const parent = parentOf(span);
    const wasOpen = (other: number) => wasOpenAt(table.between(other, span), timingOf(other), record);
    return tree.place(above, record, table.between(parent ?? span, span), openAncestors(parent, parentOf, wasOpen));
  };
  let root = NONE;
  for (const span of order) {
    const record = table.recordWithoutIds(span);
    const parent = parents[span] as number;
    if (parent === NONE) root = span;
    const above = parent === NONE ? tree.top : (pathNodes[parent] as PathNode).current;
    const pathNode = above.child(record) ?? placeUnder(above, span, record);
    if (pathNode.path.count === 0) checkRoomForRows(++rows);
    pathNode.path.add(record, self[span] as number, concurrent[span] === 1, table.between(root, span));
    for (const { stack, time } of samples.get(span) ?? []) pathNode.path.ownFunctions().add(stack, time);
    pathNodes[span] = pathNode;
  }
  return tree.roots();
}

function summaryOf(table: SpanTable, { order, self }: Hierarchy): Summary {
  const summary = new SummaryTable();
  let rows = 0;
  const namesServices = hasSeveralServices(table, order);
  for (const span of order) {
    const record = table.recordWithoutIds(span);
    const name = namesServices ? withService(record.name, record.origin.service) : record.name;
    if (record.status === "open") continue;
    const stats = summary.statsFor(name, record.group);
    if (stats.count === 0) checkRoomForRows(++rows);
    stats.add(record, self[span] as number);
  }
  return summary.read();
}

function hasSeveralServices(table: SpanTable, spans: Int32Array): boolean {
  const serviceOf = (span: number) => table.labelOf(span).origin.service;
  return spans.some((span) => serviceOf(span) !== serviceOf(spans[0] as number));
}
