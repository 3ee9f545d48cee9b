import { formatCount } from "../model/count.ts";
import { functionsOf } from "../model/profile/hotspots.ts";
import { addSample } from "../model/profile/samples.ts";
import type { SpanRecord } from "../model/record.ts";
import { type Recording, recordingOfSpans } from "../model/recording.ts";
import { mergeKey } from "../model/tree/call-path.ts";
import { NONE } from "../model/tree/hierarchy.ts";
import type { SpanTree } from "../model/tree/span-tree.ts";
import type { SpanNode } from "../model/tree/tree.ts";
import { addWaits } from "../model/waits/table.ts";
import type { SpanTable } from "../store/span-table.ts";
import { InputError } from "./input/errors.ts";
import { collectGarbageSooner, hasHeapFor, heapAdvice } from "./input/heap.ts";

// The most heap that any output takes for each of these. A row is a name or a call path with its totals.
const BYTES_PER_BLOCK = 2000;
const BYTES_PER_STREAMED_BLOCK = 500;
const BYTES_PER_MARKER = 500;
const BYTES_PER_ROW = 1500;

const MANY_BLOCKS = 200_000;
const ROWS_PER_HEAP_CHECK = 1024;

interface Choices {
  /** Whether the markers and samples outside any block are wanted. */
  keepsOutside: boolean;
  /** The only blocks in `tree()` are the first root of each name, which place the loose markers. */
  totalsOnly: boolean;
  streaming: boolean;
}

/** The recording of what was read from files. Each view throws `InputError` if it would not fit in the heap. */
export function recordingOfTable(table: SpanTable, spans: SpanTree, choices: Choices): Recording {
  const { keepsOutside, totalsOnly, streaming } = choices;
  const looseMarkers = keepsOutside ? table.looseMarkers : [];
  const inBlocks = bySpan(table.samples, spans);
  const waits = bySpan(table.waits, spans);
  const outside = keepsOutside ? table.samples.filter(({ spanId }) => spanId === undefined) : [];
  let rows = 0;
  const { markerCount, ...recording } = recordingOfSpans(spans, ({ path, stats, isOverflow }, span) => {
    if (span === 0) rows = 0;
    if ((path.count === 1 || stats?.count === 1) && ++rows % ROWS_PER_HEAP_CHECK === 0) {
      checkHeap(rows * BYTES_PER_ROW, `over ${formatCount(rows)} different names are too many to list`);
    }
    if (inBlocks.size + waits.size === 0 || isOverflow) return;
    for (const ofBlock of waits.get(span) ?? []) addWaits(path, ofBlock);
    for (const { stack, time } of inBlocks.get(span) ?? []) addSample(path, stack, time);
  });
  const markers = markerCount + looseMarkers.length;
  checkHeap(markers * BYTES_PER_MARKER, `${formatCount(markers)} markers are too many to show`);
  let roots: SpanNode[] | undefined;
  return {
    ...recording,
    spans: () => checkHeapForEach(spans, BYTES_PER_STREAMED_BLOCK),
    tree: () => (roots ??= nodesOf(table, totalsOnly ? firstRoots(spans) : spans, streaming)),
    looseMarkers,
    outsideBlocks: outside.length > 0 ? functionsOf(outside) : undefined,
    samples: table.samples.length > 0 ? [...inBlocks.values(), outside].flat() : undefined,
    waits: table.waits.length > 0 ? [...waits.values()].flat() : undefined,
  };
}

/** The samples or waits of the blocks that the filters have kept. */
function bySpan<T extends { spanId: string | undefined }>(items: readonly T[], spans: SpanTree): Map<number, T[]> {
  const bySpanId = new Map<string | undefined, T[]>();
  for (const item of items) if (!bySpanId.get(item.spanId)?.push(item)) bySpanId.set(item.spanId, [item]);
  const kept = new Map<number, T[]>();
  for (let span = 0; span < spans.size && bySpanId.size > 0; span++) {
    const own = bySpanId.get(spans.at(span).spanId);
    if (own !== undefined) kept.set(span, own);
  }
  return kept;
}

function firstRoots(spans: SpanTree): SpanTree {
  const seen = new Set<string>();
  return spans.filter((span) => spans.parentOf(span) === NONE && seen.size < seen.add(mergeKey(spans.at(span))).size);
}

function nodesOf(table: SpanTable, spans: SpanTree, streaming: boolean): SpanNode[] {
  checkHeapForEach(spans, streaming ? BYTES_PER_STREAMED_BLOCK : BYTES_PER_BLOCK);
  if (!streaming) return spans.toNodes((span) => spans.nodeOf(span, table.record(spans.rowOf(span))));
  if (spans.size > MANY_BLOCKS) collectGarbageSooner();
  const noChildren: SpanNode[] = [];
  let last: { span: number; record: SpanRecord } | undefined;

  /** It makes its record anew when it is asked for it, and so takes an eighth of the memory. */
  class StreamedNode implements SpanNode {
    readonly #span: number;
    parent: SpanNode | undefined;
    children = noChildren;

    constructor(span: number) {
      this.#span = span;
    }

    get record(): SpanRecord {
      if (last?.span !== this.#span) last = { span: this.#span, record: table.record(spans.rowOf(this.#span)) };
      return last.record;
    }

    get self(): number {
      return spans.selfOf(this.#span);
    }

    get concurrent(): boolean {
      return spans.isConcurrent(this.#span);
    }
  }
  return spans.toNodes((span) => new StreamedNode(span));
}

function checkHeapForEach(spans: SpanTree, bytes: number): SpanTree {
  checkHeap(spans.size * bytes, `${formatCount(spans.size)} blocks are too many to take one by one`);
  return spans;
}

function checkHeap(bytes: number, problem: string): void {
  if (hasHeapFor(bytes)) return;
  throw new InputError(`${problem}. Choose some with --name, --trace or --min-duration. ${heapAdvice(bytes)}`);
}
