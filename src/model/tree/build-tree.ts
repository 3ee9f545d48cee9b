import { between, type SpanRecord } from "../record.ts";
import { type Hierarchy, hierarchyOf, NONE } from "./hierarchy.ts";
import type { SpanNode } from "./tree.ts";

/** The roots, in start order. A span given twice counts once; an orphan is a root, and so is the first of a cycle. */
export function buildTree(records: Iterable<SpanRecord>): SpanNode[] {
  const { distinct, traces } = numberRecords(records);
  const recordOf = (span: number) => distinct[span] as SpanRecord;
  const hierarchy = hierarchyOf({
    size: distinct.length,
    parentOf(span) {
      const { traceId, parentId } = recordOf(span);
      return parentId === undefined ? NONE : (traces.get(traceId)?.get(parentId) ?? NONE);
    },
    between: (from, to) => between(recordOf(from), recordOf(to)),
    durationOf: (span) => recordOf(span).duration,
    startsOnMillisecond: (span) => Number.isInteger(recordOf(span).start),
  });
  return treeOf(hierarchy, recordOf);
}

/** The roots of a hierarchy, with a node for each span. */
export function treeOf({ order, parents, self, concurrent }: Hierarchy, recordOf: (span: number) => SpanRecord) {
  const roots: SpanNode[] = [];
  const nodes = new Array<SpanNode>(parents.length);
  for (const span of order) {
    const record = recordOf(span);
    const parent = parents[span] === NONE ? undefined : nodes[parents[span] as number];
    const node: SpanNode = {
      record,
      parent,
      children: [],
      self: record.self ?? (self[span] as number),
      concurrent: record.concurrent === true || concurrent[span] === 1,
    };
    nodes[span] = node;
    (parent?.children ?? roots).push(node);
  }
  return roots;
}

function numberRecords(records: Iterable<SpanRecord>) {
  const distinct: SpanRecord[] = [];
  const traces = new Map<string, Map<string, number>>();
  for (const record of records) {
    let spans = traces.get(record.traceId);
    if (spans === undefined) {
      spans = new Map();
      traces.set(record.traceId, spans);
    }
    if (!spans.has(record.spanId)) spans.set(record.spanId, distinct.push(record) - 1);
  }
  return { distinct, traces };
}
