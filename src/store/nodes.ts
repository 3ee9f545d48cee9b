import type { SpanRecord } from "../model/record.ts";
import { type Hierarchy, NONE } from "../model/tree/hierarchy.ts";
import type { SpanNode } from "../model/tree/tree.ts";
import type { SpanTable } from "./span-table.ts";

interface Source {
  hierarchy: Hierarchy;
  recordOf(row: number): SpanRecord;
}

const NO_CHILDREN: SpanNode[] = [];

/** A node that makes its record anew when it is asked for it. It takes an eighth of the memory of one that keeps it. */
class RowNode implements SpanNode {
  readonly #source: Source;
  readonly #row: number;
  parent: RowNode | undefined;
  children = NO_CHILDREN;

  constructor(source: Source, row: number, parent: RowNode | undefined) {
    this.#source = source;
    this.#row = row;
    this.parent = parent;
  }

  get record(): SpanRecord {
    return this.#source.recordOf(this.#row);
  }

  get self(): number {
    return this.#source.hierarchy.self[this.#row] as number;
  }

  get concurrent(): boolean {
    return this.#source.hierarchy.concurrent[this.#row] === 1;
  }
}

/** The roots of a tree that leaves its records in the table, for outputs that look at each block only in passing. */
export function treeOverTable(table: SpanTable, hierarchy: Hierarchy): SpanNode[] {
  let last: { row: number; record: SpanRecord } | undefined;
  const source: Source = {
    hierarchy,
    recordOf(row) {
      if (last?.row !== row) last = { row, record: table.record(row) };
      return last.record;
    },
  };
  const { order, parents } = hierarchy;
  const childCounts = new Int32Array(table.size);
  for (const row of order) if (parents[row] !== NONE) (childCounts[parents[row] as number] as number)++;

  const roots: SpanNode[] = [];
  const nodes = new Array<RowNode>(table.size);
  for (const row of order) {
    const above = parents[row] as number;
    const parent = above === NONE ? undefined : nodes[above];
    const node = new RowNode(source, row, parent);
    // An array that grows by `push` keeps room for 16 more.
    if (childCounts[row] !== 0) node.children = new Array(childCounts[row] as number);
    if (parent === undefined) roots.push(node);
    else parent.children[parent.children.length - (childCounts[above] as number)--] = node;
    nodes[row] = node;
  }
  return roots;
}
