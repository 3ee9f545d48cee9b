import { between, type SpanRecord } from "../record.ts";
import { type Hierarchy, hierarchyOf, NONE, type NumberedSpans } from "./hierarchy.ts";
import { type SpanNode, walk } from "./tree.ts";

/** Spans by row, in any order. */
export interface SpanSource extends NumberedSpans {
  at(row: number): SpanRecord;
}

/**
 * Spans in their hierarchy, numbered depth first with siblings in start order: a span's descendants are the numbers
 * that follow it. With numbers, what is worked out for each of a million spans fits in a typed array.
 */
export class SpanTree {
  readonly size: number;
  readonly #source: SpanSource;
  readonly #hierarchy: Hierarchy;
  readonly #rows: Int32Array;
  readonly #parents: Int32Array;
  readonly #roots: Int32Array;
  readonly #lastDescendants: Int32Array;

  constructor(source: SpanSource, hierarchy = hierarchyOf(source)) {
    const { order, parents } = hierarchy;
    this.size = order.length;
    this.#source = source;
    this.#hierarchy = hierarchy;
    this.#rows = order;
    this.#parents = new Int32Array(this.size);
    this.#roots = new Int32Array(this.size);
    this.#lastDescendants = new Int32Array(this.size);
    for (let span = 0; span < this.size; span++) {
      // The parent is the previous span or one of its ancestors.
      let parent = span - 1;
      while (parent !== NONE && order[parent] !== parents[this.rowOf(span)]) parent = this.parentOf(parent);
      this.#parents[span] = parent;
      this.#roots[span] = parent === NONE ? span : this.rootOf(parent);
    }
    const last = this.#lastDescendants;
    for (let span = this.size - 1; span >= 0; span--) {
      last[span] ||= span;
      if (this.parentOf(span) !== NONE) last[this.parentOf(span)] ||= last[span] as number;
    }
  }

  /** Read its fields, and do not spread it: a stored span has getters. */
  at(span: number): SpanRecord {
    return this.#source.at(this.rowOf(span));
  }

  /** Its number in the source. */
  rowOf(span: number): number {
    return this.#rows[span] as number;
  }

  parentOf(span: number): number {
    return this.#parents[span] as number;
  }

  rootOf(span: number): number {
    return this.#roots[span] as number;
  }

  /** In start order. */
  childrenOf(span: number): number[] {
    const children: number[] = [];
    for (let child = span + 1; this.contains(span, child); child = (this.#lastDescendants[child] as number) + 1) {
      children.push(child);
    }
    return children;
  }

  /** A span contains itself and its descendants. */
  contains(span: number, other: number): boolean {
    return other >= span && other <= (this.#lastDescendants[span] as number);
  }

  /** The milliseconds from the start of one span to the start of another. */
  between(from: number, to: number): number {
    return this.#source.between(this.rowOf(from), this.rowOf(to));
  }

  /** In milliseconds since the first root began. */
  startOf(span: number): number {
    return this.between(0, span);
  }

  endOf(span: number): number {
    return this.startOf(span) + this.durationOf(span);
  }

  startsOnMillisecond(span: number): boolean {
    return this.#source.startsOnMillisecond(this.rowOf(span));
  }

  durationOf(span: number): number {
    return this.#source.durationOf(this.rowOf(span));
  }

  /** What it is in the whole tree, whatever has been filtered or hidden since. */
  selfOf(span: number): number {
    return this.#hierarchy.self[this.rowOf(span)] as number;
  }

  isConcurrent(span: number): boolean {
    return this.#hierarchy.concurrent[this.rowOf(span)] === 1;
  }

  /** Only the spans that pass, which are tested in order. One whose parent does not pass becomes a root. */
  filter(isKept: (span: number) => boolean): SpanTree {
    const { self, concurrent, parents } = this.#hierarchy;
    const part = { self, concurrent: concurrent.slice(), parents: parents.slice() };
    const rootRows = new Int32Array(this.#source.size).fill(NONE);
    const rows = this.#rows.filter((_, span) => isKept(span));
    for (const row of rows) {
      rootRows[row] = rootRows[parents[row] as number] ?? NONE;
      if (rootRows[row] !== NONE) continue;
      rootRows[row] = row;
      part.parents[row] = NONE;
      part.concurrent[row] = 0;
    }
    // The sort is stable, so each new root is followed by its descendants, in their order.
    const byStart = (a: number, b: number) => this.#source.between(b, a) || a - b;
    rows.set(Array.from(rows).sort((a, b) => byStart(rootRows[a] as number, rootRows[b] as number)));
    return new SpanTree(this.#source, { ...part, order: rows });
  }

  /** Without some spans. Their children take their place. */
  hide(isHidden: (span: number) => boolean): SpanTree {
    const parents = this.#hierarchy.parents.slice();
    const hidden = new Uint8Array(this.#source.size);
    for (const [span, row] of this.#rows.entries()) {
      const parent = parents[row] as number;
      if (hidden[parent] === 1) parents[row] = parents[parent] as number;
      hidden[row] = Number(isHidden(span));
    }
    const order = this.#rows.filter((row) => hidden[row] === 0);
    return new SpanTree(this.#source, { ...this.#hierarchy, order, parents });
  }

  /** The roots of the same tree as objects, for outputs that keep something for each span. */
  toNodes(nodeOf = (span: number) => this.nodeOf(span)): SpanNode[] {
    const roots: SpanNode[] = [];
    const nodes = new Array<SpanNode>(this.size);
    for (let span = this.size - 1; span >= 0; span--) {
      const node = nodeOf(span);
      // `map` makes an array of the exact size, while one that grows by `push` keeps room for 16 more.
      if (this.contains(span, span + 1)) node.children = this.childrenOf(span).map((child) => nodes[child] as SpanNode);
      for (const child of node.children) child.parent = node;
      nodes[span] = node;
      if (this.parentOf(span) === NONE) roots.push(node);
    }
    return roots.reverse();
  }

  nodeOf(span: number, record = this.at(span)): SpanNode {
    return { record, parent: undefined, children: [], self: this.selfOf(span), concurrent: this.isConcurrent(span) };
  }
}

/** A span given twice counts once; an orphan is a root, and so is the first of a cycle. */
export function spanTreeOf(records: Iterable<SpanRecord>): SpanTree {
  const distinct: SpanRecord[] = [];
  const traces = new Map<string, Map<string | undefined, number>>();
  for (const record of records) {
    const rows = traces.get(record.traceId) ?? new Map();
    traces.set(record.traceId, rows);
    if (!rows.has(record.spanId)) rows.set(record.spanId, distinct.push(record) - 1);
  }
  const parents = distinct.map(({ traceId, parentId }) => traces.get(traceId)?.get(parentId) ?? NONE);
  return treeOfRecords(distinct, parents);
}

/** The spans are numbered in the order of `walk`. */
export function spanTreeOfNodes(roots: readonly SpanNode[]): SpanTree {
  const [records, parents]: [SpanRecord[], number[]] = [[], []];
  walk(roots, NONE, ({ record }, parent) => {
    parents.push(parent);
    return records.push(record) - 1;
  });
  return treeOfRecords(records, parents, Int32Array.from(records.keys()));
}

function treeOfRecords(records: readonly SpanRecord[], parents: readonly number[], order?: Int32Array): SpanTree {
  const at = (row: number) => records[row] as SpanRecord;
  const source: SpanSource = {
    size: records.length,
    at,
    parentOf: (row) => parents[row] as number,
    between: (from, to) => between(at(from), at(to)),
    durationOf: (row) => at(row).duration,
    startsOnMillisecond: (row) => Number.isInteger(at(row).start),
  };
  const hierarchy = hierarchyOf(source);
  // What was measured as the block ran includes the children that are no longer retained.
  for (const [row, { self, concurrent }] of records.entries()) {
    if (self !== undefined) hierarchy.self[row] = self;
    if (concurrent) hierarchy.concurrent[row] = 1;
  }
  return new SpanTree(source, { ...hierarchy, order: order ?? hierarchy.order });
}
