import { Coverage } from "../../model/intervals.ts";
import { between, type Instant, type SpanRecord } from "../../model/record.ts";
import { spanTreeOf } from "../../model/tree/span-tree.ts";
import { type SpanNode, walk } from "../../model/tree/tree.ts";

/** What one update did to the tree. */
export interface Growth {
  /** The tops of the new subtrees, in start order. */
  readonly added: SpanNode[];
  /** The nodes that were open before it. Some may have ended. */
  readonly wasOpen: SpanNode[];
}

interface OpenBlock {
  readonly node: SpanNode & { record: SpanRecord };
  /** The record that the log fills in. While it is open, the node holds a copy that lasts until now. */
  readonly source: SpanRecord;
  /** What its first `children` children cover, which have all ended. */
  ended: { children: number; coverage: Coverage };
}

/** The tree of a log that is still being written. An update takes time in proportion to what is new or open. */
export class GrowingTree {
  readonly roots: SpanNode[] = [];
  readonly #nodes = new Map<string, SpanNode>();
  readonly #open = new Map<SpanNode, OpenBlock>();
  readonly #missingParents = new Set<string>();

  /**
   * Adds these records, and brings the open blocks up to `now`. Returns nothing if that would change a block that has
   * ended, as when a parent comes after its child. The tree is then invalid, and has to be built anew.
   */
  update(records: readonly SpanRecord[], now: Instant): Growth | undefined {
    const wasOpen = [...this.#open.values()];
    const sources = new Map<SpanRecord, SpanRecord>();
    const added = spanTreeOf(
      records.map((record) => {
        const current = asOf(record, now);
        if (current !== record) sources.set(current, record);
        return current;
      }),
    ).toNodes();
    for (const { node, source } of wasOpen) node.record = asOf(source, now);
    const endsWithinEndedParent = ({ node: { record, parent } }: OpenBlock) =>
      record.status !== "open" && this.#endedEarlier(parent) && record.duration < untilEndOf(parent, record);
    if (wasOpen.some(endsWithinEndedParent)) return undefined;

    const missedBefore = this.#missingParents.size > 0 && records.some((one) => this.#missingParents.has(keyOf(one)));
    if (missedBefore || !added.every((top) => this.#attach(top))) return undefined;
    walk(added, undefined, (node) => {
      const source = sources.get(node.record);
      this.#nodes.set(keyOf(node.record), node);
      if (source !== undefined) this.#open.set(node, { node, source, ended: noneEnded() });
    });
    for (const block of wasOpen) {
      block.node.self = selfTimeOf(block);
      if (block.source.status !== "open") this.#open.delete(block.node);
    }
    return { added, wasOpen: wasOpen.map(({ node }) => node) };
  }

  #attach(top: SpanNode): boolean {
    const { record } = top;
    const parentKey = record.parentId === undefined ? undefined : record.traceId + record.parentId;
    const parent = parentKey === undefined ? undefined : this.#nodes.get(parentKey);
    if (parent === undefined && parentKey !== undefined) this.#missingParents.add(parentKey);
    if (this.#endedEarlier(parent) && untilEndOf(parent, record) > 0) return false;

    const siblings = parent?.children ?? this.roots;
    const index = siblings.findLastIndex((sibling) => between(sibling.record, record) >= 0) + 1;
    siblings.splice(index, 0, top);
    top.parent = parent;
    const open = parent && this.#open.get(parent);
    if (open !== undefined && index < open.ended.children) open.ended = noneEnded();
    return true;
  }

  #endedEarlier(node: SpanNode | undefined): node is SpanNode {
    return node !== undefined && !this.#open.has(node);
  }
}

export function keyOf({ traceId, spanId }: SpanRecord): string {
  return traceId + spanId;
}

function asOf(record: SpanRecord, now: Instant): SpanRecord {
  return record.status === "open" ? { ...record, duration: Math.max(record.duration, between(record, now)) } : record;
}

function untilEndOf({ record }: SpanNode, from: Instant): number {
  return between(from, record) + record.duration;
}

function noneEnded(): OpenBlock["ended"] {
  return { children: 0, coverage: new Coverage() };
}

/** The duration minus the union of the children. It resumes where it stopped, since a root can have 100,000. */
function selfTimeOf(block: OpenBlock): number {
  const { record, children } = block.node;
  // A block can turn out to have ended before some of the children that were counted.
  if (block.ended.coverage.end > record.duration) block.ended = noneEnded();
  const { ended } = block;
  const coverage = Object.assign(new Coverage(), ended.coverage);
  for (let index = ended.children; index < children.length && coverage.end < record.duration; index++) {
    const child = (children[index] as SpanNode).record;
    const from = between(record, child);
    const to = Math.min(from + child.duration, record.duration);
    coverage.add(from, to);
    if (child.status === "open" || to === record.duration || index !== ended.children) continue;
    ended.coverage.add(from, to);
    ended.children++;
  }
  return Math.max(0, record.duration - coverage.length);
}
