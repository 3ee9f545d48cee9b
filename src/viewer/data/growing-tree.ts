import { between, type Instant, type SpanRecord } from "../../model/record.ts";
import { hierarchyOf, NONE } from "../../model/tree/hierarchy.ts";
import { spanTreeOf } from "../../model/tree/span-tree.ts";
import { type SpanNode, walk } from "../../model/tree/tree.ts";

/** What one update did to the tree. */
export interface Growth {
  /** The tops of the new subtrees, in start order. */
  readonly added: SpanNode[];
  /** The nodes that were open before it. Some may have ended. */
  readonly wasOpen: SpanNode[];
}

/** A block that was open when it joined the tree. */
class OpenNode implements SpanNode {
  /** The record that the log fills in. While it is open, `record` is a copy that lasts until now. */
  readonly source: SpanRecord;
  record: SpanRecord;
  parent: SpanNode | undefined;
  children: SpanNode[] = [];
  concurrent: boolean;
  #self: number | undefined;

  constructor(source: SpanRecord, { record, concurrent }: SpanNode) {
    this.source = source;
    this.record = record;
    this.concurrent = concurrent;
  }

  /** Lazy, since a root can have 100,000 children, and few updates need its self time. */
  get self(): number {
    this.#self ??= selfTimeOf(this);
    return this.#self;
  }

  advance(now: Instant): void {
    this.record = asOf(this.source, now);
    this.#self = undefined;
  }
}

/** The tree of a log that is still being written. An update takes time in proportion to what is new or open. */
export class GrowingTree {
  readonly #nodes = new Map<string, SpanNode>();
  readonly #open = new Set<OpenNode>();
  readonly #missingParents = new Set<string>();

  /**
   * Adds these records, and brings the open blocks up to `now`. Returns nothing if that would change a block that has
   * ended, as when a parent comes after its child. The tree is then invalid, and has to be built anew.
   */
  update(records: readonly SpanRecord[], now: Instant): Growth | undefined {
    const wasOpen = [...this.#open];
    const spans = spanTreeOf(records.map((record) => asOf(record, now)));
    const sources = new Map(records.filter(isOpen).map((record) => [keyOf(record), record]));
    const added = spans.toNodes((span) => {
      const node = spans.nodeOf(span);
      return isOpen(node.record) ? new OpenNode(sources.get(keyOf(node.record)) as SpanRecord, node) : node;
    });
    for (const node of wasOpen) node.advance(now);
    const endsWithinEndedParent = ({ record, parent }: SpanNode) =>
      !isOpen(record) && this.#endedEarlier(parent) && record.duration < untilEndOf(parent, record);
    if (wasOpen.some(endsWithinEndedParent)) return undefined;

    const missedBefore = this.#missingParents.size > 0 && records.some((one) => this.#missingParents.has(keyOf(one)));
    if (missedBefore || !added.every((top) => this.#attach(top))) return undefined;
    walk(added, undefined, (node) => {
      this.#nodes.set(keyOf(node.record), node);
      if (node instanceof OpenNode) this.#open.add(node);
    });
    for (const node of wasOpen) if (!isOpen(node.record)) this.#open.delete(node);
    return { added, wasOpen };
  }

  #attach(top: SpanNode): boolean {
    const { record } = top;
    const parentKey = record.parentId === undefined ? undefined : record.traceId + record.parentId;
    const parent = parentKey === undefined ? undefined : this.#nodes.get(parentKey);
    if (parent === undefined && parentKey !== undefined) this.#missingParents.add(parentKey);
    if (this.#endedEarlier(parent) && untilEndOf(parent, record) > 0) return false;

    parent?.children.splice(
      parent.children.findLastIndex((sibling) => between(sibling.record, record) >= 0) + 1,
      0,
      top,
    );
    top.parent = parent;
    return true;
  }

  #endedEarlier(node: SpanNode | undefined): node is SpanNode {
    return node !== undefined && !this.#open.has(node as OpenNode);
  }
}

export function keyOf({ traceId, spanId }: SpanRecord): string {
  return traceId + spanId;
}

function isOpen({ status }: SpanRecord): boolean {
  return status === "open";
}

function asOf(record: SpanRecord, now: Instant): SpanRecord {
  return isOpen(record) ? { ...record, duration: Math.max(record.duration, between(record, now)) } : record;
}

function untilEndOf({ record }: SpanNode, from: Instant): number {
  return between(from, record) + record.duration;
}

function selfTimeOf({ record, children }: SpanNode): number {
  const at = (span: number) => (span === 0 ? record : (children[span - 1] as SpanNode).record);
  const { self } = hierarchyOf({
    size: children.length + 1,
    parentOf: (span) => (span === 0 ? NONE : 0),
    between: (from, to) => between(at(from), at(to)),
    durationOf: (span) => at(span).duration,
    startsOnMillisecond: (span) => Number.isInteger(at(span).start),
  });
  return self[0] as number;
}
