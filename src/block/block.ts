import type { Attributes, Context, Span } from "@opentelemetry/api";
import { Account } from "../cpu/account.ts";
import type { FunctionTable } from "../model/profile/samples.ts";
import {
  type LooseMarker,
  type Marker,
  NO_ATTRIBUTES,
  NO_MARKERS,
  type Origin,
  type SpanRecord,
  type Status,
} from "../model/record.ts";
import type { BlockWaits, Waits } from "../model/waits/table.ts";
import type { CpuMode, Block as PublicBlock, Source } from "./api.ts";
import { Children } from "./children.ts";
import { BLOCK_KEY, EMPTY_CONTEXT, SPAN_KEY } from "./context/keys.ts";
import { Extras } from "./extras.ts";
import { type LocalTrace, newLocalTrace, traceIdIn } from "./local-trace.ts";
import type { ExportClock } from "./span/export-clock.ts";
import { type SpanRef, spanIdOf } from "./span/ids.ts";
import type { Timeline } from "./timeline.ts";

/** What blocks need of the `Ctx` that they belong to: its settings, and its listeners. None of it may throw. */
export interface Session {
  /** Each `Ctx` keeps its current block under its own key in the OpenTelemetry context. */
  readonly key: symbol;
  readonly enabled: boolean;
  readonly cpu: CpuMode;
  /** Whether blocks that the sampler dropped are recorded too. */
  readonly recordsAll: boolean;
  readonly timeline: Timeline;
  started(block: Block, parent: Block | undefined): void;
  marked(block: Block, marker: Marker): void;
  /** `origin` is given for a marker that a worker has set. */
  markedLoosely(marker: LooseMarker, origin?: Origin): void;
  progressed(block: Block): void;
  ended(block: Block): void;
  /** Too many blocks are open. Nothing may hold this one any longer, though it may yet end. */
  evicted(block: Block): void;
  /** What a profile saw in a block, which may have ended, or outside any block. */
  ranFunctions(block: Block | undefined, functions: FunctionTable): void;
  /** What a block has waited for since the last call. */
  waited(block: Block, waits: Waits): void;
  /** Passes the waits of this thread's blocks on to the logs, and from a worker to the main thread. */
  publishWaits(waits: readonly BlockWaits[]): void;
  /** Takes in the blocks that workers have sent so far. */
  catchUp(): void;
  warn(message: string): void;
}

let serials = 0;

/**
 * A block of this thread, or a span that is timed elsewhere and *adopted*. One object is its CPU account, its record,
 * and the OpenTelemetry context of the code inside it.
 */
export class Block extends Account implements SpanRecord, Context {
  /** The nearest ancestor of any `Ctx` that was open as it began. Once it has ended: that was open then. */
  declare parent: Block | undefined;
  readonly serial = ++serials;
  readonly session: Session;
  name: string;
  readonly group: string | undefined;
  readonly source: Source;
  readonly origin: Origin;
  status: Status = "open";
  attributes: Attributes = NO_ATTRIBUTES;
  /** It is in its session's tree. It is not if timing is disabled, or only sampled traces are recorded. */
  isRecorded = false;
  isAdopted = false;

  localTrace!: LocalTrace;
  /** On the local trace's timeline. */
  startedAt = Number.NaN;
  duration = 0;
  self = 0;
  concurrent = false;
  allocated: number | undefined;
  gcPause: number | undefined;
  spanRef: SpanRef = this.serial;
  parentRef: SpanRef | undefined;
  #isParentInTree = false;
  /** Self time is worked out as children come and go, since they may not be retained until it ends. */
  #children: Children | undefined;

  /** With a tracer provider: its span, the clock for that, and its start on that clock. */
  span: Span | undefined;
  exportClock: ExportClock | undefined;
  exportedStart: number | undefined;

  /** Holds the context's other values. The API's own contexts copy a map for each value, a third of a span's cost. */
  #base: Context = EMPTY_CONTEXT;
  /** The host's context at the time that this one went into our own storage. */
  over: Context | undefined;
  /** It was ended by hand, perhaps from elsewhere: whoever still has this context gets `extra.outer` instead. */
  isReleased = false;

  /** What the application sees of it. */
  handle: PublicBlock | undefined;
  /** Its place in the list of open blocks, which lets it leave in constant time. */
  openIndex = -1;
  /** The recorder's row for it. */
  pathNode: unknown;
  extra: Extras<Block> | undefined;

  constructor(session: Session, name: string, group: string | undefined, source: Source, origin: Origin) {
    super();
    this.session = session;
    this.name = name;
    this.group = group;
    this.source = source;
    this.origin = origin;
  }

  /** `extra`, made on first use. */
  extras(): Extras<Block> {
    this.extra ??= new Extras();
    return this.extra;
  }

  /** Gives it a start, in its parent's local trace or in a new one. The parent may have ended. */
  begin(treeParent: Block | undefined, timeline: Timeline, now: number): void {
    this.startedAt = now;
    this.localTrace = treeParent?.localTrace ?? newLocalTrace(timeline, this.serial, now);
    this.parentRef = treeParent?.spanRef;
  }

  /** Makes it count for its parent's self time, and its siblings' overlap. */
  attachTo(treeParent: Block): void {
    if (treeParent === this.parent) this.#isParentInTree = true;
    else this.extras().treeParent = treeParent;
    treeParent.#children ??= new Children();
    treeParent.#children.open(this, this.startedAt - treeParent.startedAt);
  }

  /** Until it ends: its parent in the tree, if that was open as it began. */
  get openedIn(): Block | undefined {
    return this.#isParentInTree ? this.parent : this.extra?.treeParent;
  }

  /** Takes the ids of the real span. A root also takes its trace, and the parent that it has elsewhere. */
  identify(traceId: string, spanId: string | undefined, parentId: string | undefined): void {
    this.spanRef = spanId ?? this.serial;
    if (!this.isRoot) return;
    this.localTrace.traceId = traceId;
    this.parentRef = parentId;
  }

  /** From now on, children may be reported late and out of order, as a worker's are. */
  expectLateChildren(): void {
    if (this.status !== "open") return;
    this.#children ??= new Children();
    this.#children.expectLate();
  }

  get expectsLateChildren(): boolean {
    return this.#children?.expectsLate === true;
  }

  /** Brings `duration` and `self` up to `now`. */
  advance(now: number): void {
    const duration = Math.max(0, now - this.startedAt);
    this.duration = duration;
    this.self = this.#children === undefined ? duration : Math.max(0, duration - this.#children.covered(duration));
  }

  /** Whoever holds its context holds the block, so it drops its links to ended blocks. Those could chain without end. */
  finish(now: number, status: Exclude<Status, "open">): void {
    this.advance(now);
    this.status = status;
    const treeParent = this.openedIn;
    if (treeParent !== undefined) treeParent.#children?.close(now - treeParent.startedAt);
    this.#isParentInTree = false;
    this.#children = this.stall = undefined;
    this.parent = nearestOpen(this.parent);
    const { extra } = this;
    if (extra === undefined) return;
    extra.treeParent = undefined;
    extra.enclosing &&= nearestCurrent(extra.enclosing, this.session) ?? null;
    extra.startedIn &&= null;
  }

  /** As a context, it has the values of this one, but for its own. */
  inherit(outer: Context): void {
    if (!(outer instanceof Block)) this.#base = outer;
    else if (outer.session === this.session && (this.span !== undefined || outer.span === undefined)) {
      this.#base = outer.#base;
    } else this.#base = outer.#asPlainContext();
  }

  getValue(key: symbol): unknown {
    if (this.isReleased) return effectiveContext(this).getValue(key);
    if (key === SPAN_KEY && this.span !== undefined) return this.span;
    return key === this.session.key || key === BLOCK_KEY ? this : this.#base.getValue(key);
  }

  setValue(key: symbol, value: unknown): Context {
    return this.#asPlainContext().setValue(key, value);
  }

  deleteValue(key: symbol): Context {
    return this.#asPlainContext().deleteValue(key);
  }

  #asPlainContext(): Context {
    if (this.isReleased) return effectiveContext(this);
    const plain = this.#base.setValue(this.session.key, this).setValue(BLOCK_KEY, this);
    return this.span === undefined ? plain : plain.setValue(SPAN_KEY, this.span);
  }

  get epoch(): number {
    return this.localTrace.anchor.epoch;
  }

  get start(): number {
    return this.startedAt + this.localTrace.anchor.shift;
  }

  get isRoot(): boolean {
    return this.localTrace.rootSerial === this.serial;
  }

  get traceId(): string {
    return traceIdIn(this.localTrace);
  }

  get spanId(): string {
    this.spanRef = spanIdOf(this.spanRef);
    return this.spanRef;
  }

  get parentId(): string | undefined {
    return this.parentRef === undefined ? undefined : spanIdOf(this.parentRef);
  }

  get markers() {
    return this.extra?.markers ?? NO_MARKERS;
  }

  get droppedMarkers() {
    return this.extra?.droppedMarkers;
  }

  get unexportedMarkers() {
    return this.extra?.unexportedMarkers;
  }

  get stalledBy() {
    return this.extra?.stalledBy;
  }

  get failure() {
    return this.extra?.failure;
  }

  get kind() {
    return this.extra?.kind;
  }

  get links() {
    return this.extra?.links;
  }

  get scope() {
    return this.extra?.scope;
  }

  get otlp() {
    return this.extra?.otlp;
  }

  get plan() {
    return this.extra?.plan;
  }

  get progress() {
    return this.extra?.progress;
  }
}

export function nearestOpen(block: Block | undefined): Block | undefined {
  let candidate = block;
  while (candidate !== undefined && candidate.status !== "open") candidate = candidate.parent;
  return candidate;
}

/** This block, or the nearest one around it, that can be the session's current block. */
export function nearestCurrent(block: Block | null | undefined, session: Session): Block | undefined {
  let candidate = block;
  while (candidate && (candidate.status !== "open" || candidate.session !== session || candidate.isAdopted)) {
    candidate = around(candidate);
  }
  return candidate ?? undefined;
}

/** The open block of the same session that is around this one in the program's flow, whatever its parent is. */
export function enclosingOf(block: Block): Block | undefined {
  return nearestCurrent(around(block), block.session);
}

function around({ extra, parent }: Block): Block | null | undefined {
  return extra?.enclosing === undefined ? parent : extra.enclosing;
}

/** The context itself, or the one that replaces it if it is a released block. */
export function effectiveContext(context: Context): Context {
  let current = context;
  while (current instanceof Block && current.isReleased) current = current.extra?.outer ?? EMPTY_CONTEXT;
  return current;
}
