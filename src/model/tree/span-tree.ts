import { between, type SpanRecord } from "../record.ts";
import { NONE } from "./hierarchy.ts";
import { type SpanNode, walk } from "./tree.ts";

/**
 * The spans of a tree, numbered in the order of `walk`: a span's descendants are the numbers that follow it. With
 * numbers, what is worked out for each of a million spans fits in a typed array.
 */
export class SpanTree {
  readonly size: number;
  readonly #records: SpanRecord[] = [];
  readonly #parents: number[] = [];
  readonly #roots: number[] = [];
  readonly #lastDescendants: Int32Array;

  constructor(roots: readonly SpanNode[]) {
    walk(roots, NONE, ({ record }, parent) => {
      const span = this.#records.push(record) - 1;
      this.#parents.push(parent);
      this.#roots.push(parent === NONE ? span : this.rootOf(parent));
      return span;
    });
    this.size = this.#records.length;
    const last = Int32Array.from(this.#records.keys());
    for (let span = this.size - 1; span > 0; span--) {
      const parent = this.parentOf(span);
      if (parent !== NONE) last[parent] = Math.max(last[parent] as number, last[span] as number);
    }
    this.#lastDescendants = last;
  }

  at(span: number): SpanRecord {
    return this.#records[span] as SpanRecord;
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
    return between(this.at(from), this.at(to));
  }

  /** In milliseconds since the first root began. */
  startOf(span: number): number {
    return this.between(0, span);
  }

  endOf(span: number): number {
    return this.startOf(span) + this.durationOf(span);
  }

  startsOnMillisecond(span: number): boolean {
    return Number.isInteger(this.at(span).start);
  }

  durationOf(span: number): number {
    return this.at(span).duration;
  }
}
