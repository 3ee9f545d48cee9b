import type { FrameSource } from "../../layout/flame-layout.ts";
import { between } from "../../model/record.ts";
import type { SpanNode } from "../../model/tree/tree.ts";
import type { FrameTest } from "./bar-style.ts";
import { type Bar, barOf, barRows, enclosingFrame } from "./bars.ts";
import type { BarRow, Chart } from "./chart.ts";

export type Direction = "up" | "down" | "left" | "right";

/** The parent, the first child, or the previous or next sibling, whichever lane it is on. */
export function relativeOf(chart: Chart, bar: Bar, direction: Direction): Bar | undefined {
  if (direction === "up") return parentOf(chart, bar);
  if (direction === "down") return barIn(chart, childrenOf(chart, bar)[0]);
  const siblings = childrenOf(chart, parentOf(chart, bar));
  return barIn(chart, siblings[siblings.indexOf(bar.frame.source) + (direction === "left" ? -1 : 1)]);
}

export function parentOf(chart: Chart, { row, frame }: Bar): Bar | undefined {
  if ("record" in frame.source) return barIn(chart, frame.source.parent);
  const above = rowAt(chart, row, -1);
  return above && { row: above, frame: enclosingFrame(above, frame) };
}

/** From left to right. With no bar, the roots. */
function childrenOf(chart: Chart, bar: Bar | undefined): readonly FrameSource[] {
  const sourcesIn = (row: BarRow | undefined) => row?.frames.map(({ source }) => source) ?? [];
  const rows = barRows(chart);
  if (bar === undefined && chart.zero === undefined) return sourcesIn(rows[0]);
  if (bar === undefined) {
    const roots = (rows.flatMap(sourcesIn) as SpanNode[]).filter(({ parent }) => parent === undefined);
    return roots.sort((a, b) => between(b.record, a.record));
  }
  const { source } = bar.frame;
  if ("record" in source) return source.children;
  const children = new Set<FrameSource>(source.children);
  return sourcesIn(rowAt(chart, bar.row, 1)).filter((other) => children.has(other));
}

/** A block's family is its ancestors, its siblings and its descendants, also those that are yet to start. */
export function familyTest(block: SpanNode): FrameTest {
  const ancestors = new Set<SpanNode>();
  for (let at = block.parent; at !== undefined; at = at.parent) ancestors.add(at);
  // Caching each parent's answer keeps a deep tree linear.
  const isWithin = new Map([[block, true]]);
  const isAtOrBelowBlock = (node: SpanNode | undefined) => {
    const unknown: SpanNode[] = [];
    let at = node;
    for (; at !== undefined && !isWithin.has(at); at = at.parent) unknown.push(at);
    const answer = at !== undefined && isWithin.get(at) === true;
    for (const parent of unknown) isWithin.set(parent, answer);
    return answer;
  };
  return ({ source }) => {
    const node = source as SpanNode;
    if (node.record.traceId !== block.record.traceId) return false;
    return node.parent === block.parent || ancestors.has(node) || isAtOrBelowBlock(node.parent);
  };
}

function barIn(chart: Chart, source: FrameSource | undefined): Bar | undefined {
  return source && barOf(chart, source);
}

function rowAt(chart: Chart, row: BarRow, offset: number): BarRow | undefined {
  const rows = barRows(chart);
  return rows[rows.indexOf(row) + offset];
}
