import { ATTRIBUTE } from "../attribute-names.ts";
import type { FunctionTable } from "../profile/samples.ts";
import { type Failure, NO_ATTRIBUTES, type SpanRecord } from "../record.ts";
import { OTHER } from "../summary.ts";
import type { WaitTable } from "../waits/table.ts";

/** The markers of one name on one call path. Divide the sums by `count` for their means. */
export interface MergedMarker {
  name: string;
  count: number;
  /** The sums of the times since the root began, and since the block began. */
  at: number;
  offset: number;
}

export type PathName = Pick<SpanRecord, "name" | "group" | "origin">;

/** A shorter wait for the thread is not worth a reader's attention. */
const LEAST_CONTENDED_MS = 50;
const MAX_MARKER_NAMES = 1000;
const SUMS = ["count", "errors", "open", "interrupted", "timedOut", "untimed", "total", "self", "contended"] as const;

/** The totals of all blocks that were reached by the same names from a root: one row of the merged tree. */
export class CallPath {
  readonly name: string;
  readonly group: string | undefined;
  readonly thread: number;
  /** Only spans that were read from a file have one. */
  readonly service: string | undefined;
  /** How long after its parent the first of these blocks began. It places the row among its parent's markers. */
  readonly offset: number;
  /** In order of first appearance. */
  children: CallPath[] = [];
  markers: Map<string, MergedMarker> | undefined;
  /** How many blocks there were. The next five count those that failed, are open, and so on. */
  count = 0;
  errors = 0;
  open = 0;
  interrupted = 0;
  timedOut = 0;
  untimed = 0;
  concurrent = false;
  isLifetime = false;
  total = 0;
  self = 0;
  cpu: number | undefined;
  /** With the setting `allocations`: in bytes, and with their children's. */
  allocated: number | undefined;
  /** The contended time of only those blocks for which `isMostlyContended` holds, and the latest block to stall one. */
  contended = 0;
  stalledBy: string | undefined;
  /** The latest one. */
  failure: Failure | undefined;
  /** With a profile: what ran while these blocks themselves, and none below them, held the thread. */
  functions: FunctionTable | undefined;
  /** With the setting `waits`: what these blocks waited for in their self time. */
  waits: WaitTable | undefined;

  constructor(name: string, group: string | undefined, thread: number, offset: number, service?: string) {
    this.name = name;
    this.group = group;
    this.thread = thread;
    this.offset = offset;
    this.service = service;
  }

  /** `sinceRoot` is how long after its root the block began. */
  add(record: SpanRecord, self: number, concurrent: boolean, sinceRoot: number): void {
    this.count++;
    this.total += record.duration;
    this.self += self;
    if (record.cpu !== undefined) this.cpu = (this.cpu ?? 0) + record.cpu;
    if (record.allocated !== undefined) this.allocated = (this.allocated ?? 0) + record.allocated;
    if (concurrent) this.concurrent = true;
    if (isMostlyContended(record)) {
      this.contended += record.contended as number;
      this.stalledBy = record.stalledBy ?? this.stalledBy;
    }
    if (record.status !== "ok") this.#addStatus(record);
    if (record.attributes !== NO_ATTRIBUTES) {
      if (record.attributes[ATTRIBUTE.timedOut] === true) this.timedOut++;
      if (record.attributes[ATTRIBUTE.untimed] === true) this.untimed++;
      this.isLifetime ||= isLifetime(record);
    }
    if (record.markers.length === 0) return;
    for (const { name, offset } of record.markers) this.#addMarker(name, sinceRoot + offset, offset);
  }

  /** Adds the totals of another path, but not its children. */
  absorb(other: CallPath): void {
    for (const key of SUMS) this[key] += other[key];
    if (other.cpu !== undefined) this.cpu = (this.cpu ?? 0) + other.cpu;
    if (other.allocated !== undefined) this.allocated = (this.allocated ?? 0) + other.allocated;
    this.concurrent ||= other.concurrent;
    this.isLifetime ||= other.isLifetime;
    this.stalledBy = other.stalledBy ?? this.stalledBy;
    this.failure = other.failure ?? this.failure;
    if (other.functions !== undefined) this.functions = other.functions.addTo(this.functions);
    if (other.waits !== undefined) this.waits = other.waits.addTo(this.waits);
    for (const { name, at, offset, count } of other.markers?.values() ?? []) this.#addMarker(name, at, offset, count);
  }

  #addStatus({ status, failure }: SpanRecord): void {
    if (status === "error") this.errors++;
    else if (status === "open") this.open++;
    else this.interrupted++;
    this.failure = failure ?? this.failure;
  }

  #addMarker(wanted: string, at: number, offset: number, count = 1): void {
    this.markers ??= new Map();
    const name = this.markers.size < MAX_MARKER_NAMES || this.markers.has(wanted) ? wanted : OTHER;
    const merged = this.markers.get(name) ?? { name, count: 0, at: 0, offset: 0 };
    merged.count += count;
    merged.at += at;
    merged.offset += offset;
    this.markers.set(name, merged);
  }
}

/**
 * Whether other work held the thread for most of a block's wait. A block that is still open is left out: one that
 * lives as long as its server is open during all the work, and is not waiting for any of it.
 */
export function isMostlyContended(record: SpanRecord): boolean {
  const { contended = 0, duration, busy = 0, status } = record;
  return (
    contended >= LEAST_CONTENDED_MS && contended > (duration - busy) / 2 && status !== "open" && !isLifetime(record)
  );
}

/** The block is open for as long as its process or thread lives, and so is not held up by the requests that it serves. */
export function isLifetime({ attributes }: SpanRecord): boolean {
  return attributes[ATTRIBUTE.run] !== undefined;
}

/** Siblings merge when this is equal. */
export function mergeKey({ name, group, origin }: PathName): string {
  const { thread, service } = origin;
  const isPlain = group === undefined && thread === 0 && service === undefined && name.charCodeAt(0) !== 0;
  return isPlain ? name : `\0${thread} ${service?.length} ${group?.length} ${service}${group}${name}`;
}
