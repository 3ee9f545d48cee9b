import { between, type Instant, type Origin } from "../model/record.ts";
import { type SpanNode, walk } from "../model/tree/tree.ts";
import { LanePool, type Slot } from "./lane-pool.ts";

/** A span on its lane. Times are milliseconds since the `zero` of the lanes. */
export interface PlacedSpan {
  readonly node: SpanNode;
  /** The record's own times, moved by a microsecond at most where rounding would break the nesting. */
  start: number;
  end: number;
  /** How many spans of this lane enclose it. */
  readonly depth: number;
}

/** Spans that nest strictly, as the calls of one thread do. */
export interface Lane {
  /** The thread that all its spans ran in. Absent when threads are flattened. */
  readonly origin: Origin | undefined;
  /** Its place among the lanes of that thread, from 0. A lane that is nested under another has that one's. */
  readonly index: number;
  readonly isNested: boolean;
  /** In start order, each before those that it encloses. Empty if a listener takes them and they cannot change. */
  readonly spans: PlacedSpan[];
}

export interface Lanes {
  /** The earliest start. */
  readonly zero: Instant;
  /** From there to the latest end. */
  readonly duration: number;
  /** Thread by thread, in order of first appearance. */
  readonly lanes: Lane[];
}

export type ThreadMode = "apart" | "flattened";

/** Notified of each change to the lanes. A span that changes or goes is always the last of its depth on its lane. */
export interface LaneListener {
  added(span: PlacedSpan, lane: Lane): void;
  changed(span: PlacedSpan, lane: Lane): void;
  removed(span: PlacedSpan, lane: Lane): void;
}

interface LaneOptions {
  threads?: ThreadMode | undefined;
  /** More updates will come, so nothing may be placed after a span that is still open. */
  isGrowing?: boolean | undefined;
  /** A span's descendants get lanes nested under its own, so that no other span comes between them. */
  nestsLanes?: boolean | undefined;
  listener?: LaneListener | undefined;
}

/** A span that needs a lane, followed by the descendants that nest within it. */
interface Subtree {
  readonly spans: PlacedSpan[];
  /** Those that are still open, outermost first. */
  readonly open: Placement[];
}

interface WaitingSubtree extends Subtree {
  /** The span whose lane this one's is to be nested under. */
  readonly parent: Placement | undefined;
  lane?: FilledLane;
}

interface FilledLane extends Lane, Subtree {
  readonly slot: Slot<FilledLane>;
}

interface Thread {
  readonly origin: Origin | undefined;
  readonly pool: LanePool<FilledLane>;
  /** Found in this update, and not yet on a lane. */
  readonly waiting: WaitingSubtree[];
}

/** A span that may take further children. */
interface Placement {
  readonly span: PlacedSpan;
  readonly thread: Thread;
  holder: WaitingSubtree | FilledLane;
  /** Where the last child that it took ends, and where it ends itself. Infinite for a span that is still growing. */
  freeFrom: number;
  limit: number;
}

// Trace formats round to the microsecond, so spans that merely touch can seem to overlap by that much.
const ROUNDING_MS = 0.001 + 1e-6;

/** The lanes of a tree that is complete. */
export function assignLanes(roots: readonly SpanNode[], threads: ThreadMode = "apart"): Lanes {
  const assigner = new LaneAssigner(earliestStart(roots), { threads });
  assigner.update(roots);
  return { zero: assigner.zero, duration: assigner.duration, lanes: assigner.lanes };
}

/**
 * A span goes under its parent if it fits there. One that overlaps a sibling, sticks out of its parent or ran in
 * another thread goes on the first lane of its thread that is free, and takes its descendants with it.
 */
export class LaneAssigner implements Lanes {
  readonly zero: Instant;
  duration = 0;
  readonly #options: LaneOptions;
  readonly #identify: (origin: Origin) => Origin | undefined;
  readonly #threads = new Map<Origin | undefined, Thread>();
  readonly #lanesWithOpenSpans = new Set<FilledLane>();

  constructor(zero: Instant, options: LaneOptions) {
    this.zero = zero;
    this.#options = options;
    this.#identify = options.threads === "flattened" ? () => undefined : threadIdentifier();
  }

  get lanes(): Lane[] {
    return [...this.#threads.values()].flatMap(({ pool }) => pool.list());
  }

  /**
   * Reads the records of the open spans again, and places these new nodes with their descendants. They must be in
   * start order. The work is in proportion to what is new or open, not to what was placed before.
   */
  update(added: readonly SpanNode[]): void {
    const wasOpen = new Map<SpanNode | undefined, Placement>();
    for (const lane of this.#lanesWithOpenSpans) this.#updateOpenSpans(lane, wasOpen);
    // A lane only grows at its end, so the innermost parent must take its children first.
    const depthOf = ({ parent }: SpanNode) => wasOpen.get(parent)?.span.depth ?? -1;
    for (const top of wasOpen.size === 0 ? added : added.toSorted((a, b) => depthOf(b) - depthOf(a))) {
      walk([top], wasOpen.get(top.parent), (node, parent) => this.#place(node, parent));
    }
    for (const thread of this.#threads.values()) this.#pack(thread);
  }

  #updateOpenSpans(lane: FilledLane, wasOpen: Map<SpanNode | undefined, Placement>): void {
    const chain = lane.open.splice(0);
    for (const [depth, placement] of chain.entries()) {
      const { span } = placement;
      const { record } = span.node;
      const childrenEnd = chain[depth + 1]?.span.start ?? placement.freeFrom;
      span.end = Math.max(between(this.zero, record) + record.duration, childrenEnd);
      placement.limit = this.#limitOf(span.node, span.end);
      wasOpen.set(span.node, placement);
    }
    const outlives = chain.findIndex(({ limit }, depth) => limit > (chain[depth - 1]?.limit ?? limit) + ROUNDING_MS);
    if (outlives > 0) this.#moveOff(lane, chain.splice(outlives)[0] as Placement, wasOpen);

    let child: Placement | undefined;
    for (const placement of chain.toReversed()) {
      const { span } = placement;
      span.end = Math.max(span.end, child?.span.end ?? span.end);
      placement.limit = Math.max(placement.limit, span.end);
      placement.freeFrom = child?.limit ?? placement.freeFrom;
      this.duration = Math.max(this.duration, span.end);
      this.#options.listener?.changed(span, lane);
      child = placement;
    }
    for (const placement of chain) if (placement.limit === Infinity) lane.open.push(placement);
    this.#reserve(lane, (chain[0] as Placement).limit);
  }

  /** For a span that has outlived its parent. It was open, so all that follows it on the lane is within it. */
  #moveOff(lane: FilledLane, { span: head }: Placement, wasOpen: Map<SpanNode | undefined, Placement>): void {
    const spans = lane.spans.splice(lane.spans.lastIndexOf(head));
    for (const span of spans.toReversed()) this.#options.listener?.removed(span, lane);
    const parent = wasOpen.get(head.node.parent) as Placement;
    parent.freeFrom = head.start;
    // A parent with no room left makes the head take another lane.
    const moved = new Map<SpanNode | undefined, Placement>([[head.node.parent, { ...parent, freeFrom: Infinity }]]);
    for (const { node } of spans) {
      const placement = this.#place(node, moved.get(node.parent));
      moved.set(node, placement);
      if (wasOpen.has(node)) wasOpen.set(node, placement);
    }
  }

  #place(node: SpanNode, parent: Placement | undefined): Placement {
    const thread = this.#threadOf(node.record.origin);
    const start = between(this.zero, node.record);
    const span = { node, start, end: start + node.record.duration, depth: 0 };
    const fits =
      parent?.thread === thread &&
      start >= parent.freeFrom - ROUNDING_MS &&
      this.#limitOf(node, span.end) <= parent.limit + ROUNDING_MS;
    const holder = fits ? parent.holder : this.#enqueue(thread, start, parent);
    if (fits) {
      span.start = Math.min(Math.max(start, parent.freeFrom), parent.limit);
      span.end = Math.min(Math.max(span.end, span.start), parent.limit);
      span.depth = parent.span.depth + 1;
      parent.freeFrom = this.#limitOf(node, span.end);
    }
    const placement: Placement = { span, thread, holder, freeFrom: span.start, limit: this.#limitOf(node, span.end) };
    if (placement.limit === Infinity) holder.open.push(placement);
    this.#append(span, holder);
    return placement;
  }

  /** A child that starts after its parent's end is not nested, since it would keep the parent's lane taken till then. */
  #enqueue(thread: Thread, start: number, parent: Placement | undefined): WaitingSubtree {
    const isNested = this.#options.nestsLanes && parent?.thread === thread && start < parent.limit;
    const subtree = { spans: [], open: [], parent: isNested ? parent : undefined };
    thread.waiting.push(subtree);
    return subtree;
  }

  #pack({ origin, pool: topPool, waiting }: Thread): void {
    const newLane = (slot: Slot<FilledLane>): FilledLane => {
      const above = slot.pool.above?.lane;
      return { origin, index: above?.index ?? slot.index, isNested: above !== undefined, slot, spans: [], open: [] };
    };
    const headOf = ({ spans }: Subtree) => spans[0] as PlacedSpan;
    for (const subtree of waiting.splice(0).sort((a, b) => headOf(a).start - headOf(b).start)) {
      const head = headOf(subtree);
      const lane = (poolBelow(subtree.parent) ?? topPool).take(head.start + ROUNDING_MS, newLane);
      const { freeFrom } = lane.slot;
      subtree.lane = lane;
      for (const span of subtree.spans.splice(0)) {
        span.start = Math.max(span.start, freeFrom);
        span.end = Math.max(span.end, span.start);
        this.#append(span, lane);
      }
      for (const placement of subtree.open) {
        placement.holder = lane;
        placement.freeFrom = Math.max(placement.freeFrom, freeFrom);
        lane.open.push(placement);
      }
      this.#reserve(lane, this.#limitOf(head.node, head.end));
    }
  }

  #append(span: PlacedSpan, holder: Subtree | FilledLane): void {
    const { listener, isGrowing } = this.#options;
    if (span.end > this.duration) this.duration = span.end;
    if (listener !== undefined && "index" in holder) {
      listener.added(span, holder);
      // The listener has made its own copy, and a million spans are too many to hold twice.
      if (!isGrowing) return;
    }
    holder.spans.push(span);
  }

  /** Takes the lane for as long as its outermost span lasts. */
  #reserve(lane: FilledLane, limit: number): void {
    lane.slot.reserveUntil(limit);
    if (limit === Infinity) this.#lanesWithOpenSpans.add(lane);
    else this.#lanesWithOpenSpans.delete(lane);
  }

  #limitOf({ record }: SpanNode, end: number): number {
    return this.#options.isGrowing && record.status === "open" ? Infinity : end;
  }

  #threadOf(spanOrigin: Origin): Thread {
    const origin = this.#identify(spanOrigin);
    let thread = this.#threads.get(origin);
    if (thread === undefined) {
      thread = { origin, pool: new LanePool(), waiting: [] };
      this.#threads.set(origin, thread);
    }
    return thread;
  }
}

/** There is none for a parent that has no lane yet, as when clock skew puts its child's start first. */
function poolBelow(parent: Placement | undefined): LanePool<FilledLane> | undefined {
  if (parent === undefined) return undefined;
  const { holder, span } = parent;
  return ("slot" in holder ? holder : holder.lane)?.slot.poolBelow(span.depth);
}

export function earliestStart(roots: readonly SpanNode[]): Instant {
  // Clocks differ between hosts, so a child can start before every root.
  let earliest: Instant = roots[0]?.record ?? { epoch: 0, start: 0 };
  walk(roots, undefined, ({ record }) => {
    if (between(earliest, record) < 0) earliest = record;
  });
  return { epoch: earliest.epoch, start: earliest.start };
}

/** Maps all origins of one thread to one of them: two files about the same thread each bring their own. */
export function threadIdentifier(): (origin: Origin) => Origin {
  const byIdentity = new Map<Origin, Origin>();
  const byKey = new Map<string, Origin>();
  return (origin) => {
    let known = byIdentity.get(origin);
    if (known === undefined) {
      const key = JSON.stringify([origin.service, origin.host, origin.pid, origin.thread]);
      known = byKey.get(key) ?? origin;
      byKey.set(key, known);
      byIdentity.set(origin, known);
    }
    return known;
  };
}
