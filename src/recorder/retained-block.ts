import type { Attributes } from "@opentelemetry/api";
import { type LiveRecord, type LocalTrace, traceIdIn } from "../block/live-record.ts";
import { type SpanRef, spanIdOf } from "../block/span/ids.ts";
import { type Marker, measured, type Origin, type SpanRecord, type Status } from "../model/record.ts";

const ABSENT = Number.NaN;

/**
 * An ended block, as the recorder retains it. Once the recorder is full, each is overwritten by a later block, so read
 * it at once. Retaining the records themselves made the garbage collector copy every one, a third of a block's cost.
 */
export class RetainedBlock implements SpanRecord {
  serial!: number;
  localTrace!: LocalTrace;
  name!: string;
  group: string | undefined;
  origin!: Origin;
  status!: Status;
  concurrent!: boolean;
  attributes!: Attributes;
  markers!: readonly Marker[];
  scope: SpanRecord["scope"];
  failure: SpanRecord["failure"];
  kind: SpanRecord["kind"];
  links: SpanRecord["links"];
  droppedMarkers: SpanRecord["droppedMarkers"];
  unexportedMarkers: SpanRecord["unexportedMarkers"];
  stalledBy: string | undefined;
  #spanRef!: SpanRef;
  #parentRef: SpanRef | undefined;
  // V8 overwrites a number in place only in a field that never holds anything else.
  start = ABSENT;
  duration = ABSENT;
  self = ABSENT;
  #cpu = ABSENT;
  #selfCpu = ABSENT;
  #busy = ABSENT;
  #maxSlice = ABSENT;
  #contended = ABSENT;

  copy(record: LiveRecord): this {
    this.serial = record.serial;
    this.localTrace = record.localTrace;
    this.name = record.name;
    this.group = record.group;
    this.origin = record.origin;
    this.status = record.status;
    this.concurrent = record.concurrent;
    this.attributes = record.attributes;
    this.markers = record.markers;
    this.scope = record.scope;
    this.failure = record.failure;
    this.kind = record.kind;
    this.links = record.links;
    this.droppedMarkers = record.droppedMarkers;
    this.unexportedMarkers = record.unexportedMarkers;
    this.#spanRef = record.spanRef;
    this.#parentRef = record.parentRef;
    this.start = record.start;
    this.duration = record.duration;
    this.self = record.self;
    this.#cpu = record.cpu ?? ABSENT;
    this.#selfCpu = record.selfCpu ?? ABSENT;
    this.#busy = record.busy ?? ABSENT;
    this.#maxSlice = record.maxSlice ?? ABSENT;
    this.#contended = record.contended ?? ABSENT;
    this.stalledBy = record.stalledBy;
    return this;
  }

  get isRoot(): boolean {
    return this.localTrace.rootSerial === this.serial;
  }

  get epoch(): number {
    return this.localTrace.anchor.epoch;
  }

  get traceId(): string {
    return traceIdIn(this.localTrace);
  }

  get spanId(): string {
    return spanIdOf(this.#spanRef);
  }

  get parentId(): string | undefined {
    return this.#parentRef === undefined ? undefined : spanIdOf(this.#parentRef);
  }

  get cpu(): number | undefined {
    return measured(this.#cpu);
  }

  get selfCpu(): number | undefined {
    return measured(this.#selfCpu);
  }

  get busy(): number | undefined {
    return measured(this.#busy);
  }

  get maxSlice(): number | undefined {
    return measured(this.#maxSlice);
  }

  get contended(): number | undefined {
    return measured(this.#contended);
  }
}
