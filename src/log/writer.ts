import { closeSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { hostname } from "node:os";
import { performance } from "node:perf_hooks";
import { isMainThread, threadId } from "node:worker_threads";
import type { Attributes } from "@opentelemetry/api";
import { FIGURE, FIGURES } from "../model/figures.ts";
import { packSamples } from "../model/profile/packed-samples.ts";
import type { Sample } from "../model/profile/samples.ts";
import {
  type Instant,
  type LooseMarker,
  type Marker,
  NO_ATTRIBUTES,
  type Origin,
  type SpanRecord,
} from "../model/record.ts";
import { recordedResource, resourceFromVariables } from "../model/resource.ts";
import type { Sink } from "../model/sink.ts";
import { packWaits } from "../model/waits/packed-waits.ts";
import type { BlockWaits } from "../model/waits/table.ts";
import { warnOnce } from "../warn.ts";
import { LOG_FORMAT, LOG_VERSION, type LogEvent } from "./event.ts";
import { watchExit } from "./exit-events.ts";
import { EncodedText, LineBuffer } from "./line-buffer.ts";
import { isAmount, isLink, isOtlpDetails } from "./parse-line.ts";
import { Rotation, type RotationOptions } from "./rotation.ts";
import { watchWorkers } from "./worker-events.ts";

/** Appends every event to a file, each with one write, so that it is safe from a kill and from other writers. */
export function openLog(path: string, rotation?: LogRotation): Sink {
  return new LogSink(path, rotation);
}

export interface LogRotation extends RotationOptions {
  /** Oldest first. Each new file repeats their starts, so that it can be read alone. */
  openBlocks(): readonly SpanRecord[];
}

/** The share of a new file that a writer's repeated starts may fill. */
const REPEATED_SHARE = 1 / 8;
/** A file with less room than this is rotated before a writer opens it. */
const FIRST_LINE_BYTES = 512;

const key = (name: string) => new EncodedText(`,"${name}":`);
const [SPAN, TRACE, PARENT, NAME] = [key("span"), key("trace"), key("parent"), key("name")];
const [WALL, CPU] = [key("wall_ns"), key(FIGURE.cpu.logKey)];
const FIGURE_KEYS = FIGURES.filter(({ field }) => field !== "cpu").map((figure) => ({
  ...figure,
  key: key(figure.logKey),
}));
const STATUS_OK = new EncodedText(',"status":"ok"');
const LINE_END = new EncodedText("}\n");

// Lines are put together by hand: JSON.stringify of an object would cost about as much as the write.
class LogSink implements Sink {
  readonly #path: string;
  #fd: number | undefined;
  readonly #options: LogRotation | undefined;
  /** Unset while the first or last lines of a file are written. */
  #rotation: Rotation | undefined;
  #part = 0;
  #bytesWritten = 0;
  readonly #about =
    field("host", hostname()) +
    resourceFields(resourceFromVariables(process.env, warnOnce)) +
    field("process_start_us", Math.round(performance.timeOrigin * 1e3)) +
    (isMainThread ? field("ppid", process.ppid) + field("logs_exit", true) : "");
  readonly #line = new LineBuffer();
  readonly #prefixes = newLinePrefixes();
  readonly #markersWritten = new WeakMap<SpanRecord, number>();
  #resourceWritten: Attributes | undefined;
  #resourceFields: string | undefined;
  readonly #stopWatchingWorkers = watchWorkers((worker, state) =>
    this.#writeOwn(this.#prefixes.worker, field("worker", worker) + field("state", state)),
  );
  readonly #stopWatchingExit = isMainThread
    ? watchExit((code) => this.#writeOwn(this.#prefixes.exit, field("code", code)))
    : undefined;

  constructor(path: string, options: LogRotation | undefined) {
    this.#path = path;
    this.#options = options;
    try {
      this.#fd = openSync(path, "a");
      const rotation = options && Rotation.of(path, this.#fd, options);
      if (rotation?.isDue(this.#fd, FIRST_LINE_BYTES)) this.#fd = rotation.reopen(this.#fd);
      if (endsMidLine(path, this.#fd)) this.#line.text("\n");
      this.#writeOwn(this.#prefixes.open, this.#about);
      this.#rotation = rotation;
    } catch (error) {
      this.#giveUp(error);
    }
  }

  start(record: SpanRecord): void {
    if (this.#fd === undefined) return;
    this.#catchUpOnResource(record.origin);
    this.#writeStart(record, details(record));
  }

  #writeStart(record: SpanRecord, rest: string): void {
    this.#begin(this.#prefixes.start, record, 0, 0);
    this.#identify(record);
    this.#write(rest);
  }

  marker(record: SpanRecord, marker: Marker, cpu: number | undefined): void {
    if (this.#fd === undefined) return;
    this.#markersWritten.set(record, (this.#markersWritten.get(record) ?? 0) + 1);
    const rest = attributesField(marker.attributes) + field("dropped_attributes", marker.droppedAttributes);
    this.#begin(this.#prefixes.marker, record, marker.offset, cpu);
    this.#line.encoded(NAME).string(marker.name);
    this.#write(rest);
  }

  looseMarker(marker: LooseMarker): void {
    if (this.#fd === undefined) return;
    const rest = attributesField(marker.attributes);
    this.#line.encoded(this.#prefixes.marker).integer(toMicros(marker)).encoded(NAME).string(marker.name);
    this.#write(rest);
  }

  progress(record: SpanRecord, offset: number, cpu: number | undefined): void {
    const { done = Number.NaN, total = Number.NaN } = record.progress ?? {};
    if (this.#fd === undefined || !Number.isFinite(done) || !Number.isFinite(total)) return;
    this.#begin(this.#prefixes.progress, record, offset, cpu);
    this.#write(`,"done":${done},"total":${total}`);
  }

  end(record: SpanRecord): void {
    if (this.#fd === undefined) return;
    this.#catchUpOnResource(record.origin);
    const dropped = record.markers.length > 0 || record.droppedMarkers ? this.#catchUpOnMarkers(record) : 0;
    const rest = details(record) + outcomeFields(record, dropped);
    this.#begin(this.#prefixes.end, record, record.duration, record.cpu);
    this.#identify(record);
    for (const { field, key, unit } of FIGURE_KEYS) {
      const value = record[field];
      if (value !== undefined) this.#line.encoded(key).integer(value > 0 ? Math.round(value * unit.logScale) : 0);
    }
    if (record.status === "ok") this.#line.encoded(STATUS_OK);
    this.#write(rest);
  }

  samples(samples: readonly Sample[]): void {
    if (this.#fd !== undefined) this.#writeBatch(this.#prefixes.samples, packSamples(samples));
  }

  waits(waits: readonly BlockWaits[]): void {
    if (this.#fd !== undefined) this.#writeBatch(this.#prefixes.waits, packWaits(waits));
  }

  close(): void {
    this.#writeOwn(this.#prefixes.close, "");
    this.#release();
  }

  #writeBatch(prefix: EncodedText, batch: object): void {
    this.#writeOwn(prefix, `,${JSON.stringify(batch).slice(1, -1)}`);
  }

  /** What every line about a block starts with. */
  #begin(prefix: EncodedText, record: SpanRecord, wall: number, cpu: number | undefined): void {
    const wallNs = toNanos(wall);
    const timeUs = toMicros(record) + Math.round(wallNs / 1e3);
    this.#line.encoded(prefix).integer(timeUs).encoded(SPAN).id(record.spanId).encoded(WALL).integer(wallNs);
    if (cpu !== undefined) this.#line.encoded(CPU).integer(toNanos(cpu));
  }

  #identify({ traceId, parentId, name }: SpanRecord): void {
    this.#line.encoded(TRACE).id(traceId);
    if (parentId !== undefined) this.#line.encoded(PARENT).id(parentId);
    this.#line.encoded(NAME).string(String(name));
  }

  /** A tracer provider may start before the log is opened, or after. */
  #catchUpOnResource({ resource, schemaUrl }: Origin): void {
    if (resource === undefined || resource === this.#resourceWritten) return;
    this.#resourceWritten = resource;
    this.#resourceFields = resourceFields(resource) + field("schema_url", schemaUrl);
    this.#writeOwn(this.#prefixes.resource, this.#resourceFields);
  }

  /** Writes the markers that were set before the log was opened, or not through us. Returns how many are lost. */
  #catchUpOnMarkers(record: SpanRecord): number {
    const unwritten = record.markers.length + (record.droppedMarkers ?? 0) - (this.#markersWritten.get(record) ?? 0);
    if (unwritten <= 0) return 0;
    const kept = record.markers.slice(0, unwritten);
    for (const marker of kept) this.marker(record, marker, undefined);
    return unwritten - kept.length;
  }

  /** Writes a line that is about no block, with the present time. */
  #writeOwn(prefix: EncodedText, fields: string): void {
    this.#line.encoded(prefix).integer(nowUs());
    this.#write(fields);
  }

  /** Ends the line with these fields, and writes it. */
  #write(rest: string): void {
    const line = this.#line;
    try {
      if (rest !== "") line.text(rest);
      let { bytes, length } = line.encoded(LINE_END);
      if (this.#fd !== undefined && this.#rotation?.isDue(this.#fd, length)) {
        bytes = Buffer.from(bytes.subarray(0, length));
        line.clear();
        this.#moveToNextFile(this.#rotation, this.#options as LogRotation);
      }
      this.#bytesWritten += length;
      // A write falls short on a disk that is filling up. The next one then says why.
      for (let at = 0; at < length && this.#fd !== undefined; ) at += writeSync(this.#fd, bytes, at, length - at);
    } catch (error) {
      this.#giveUp(error);
    }
    line.clear();
  }

  #moveToNextFile(rotation: Rotation, { maxBytes, openBlocks }: LogRotation): void {
    const part = field("part", ++this.#part);
    this.#rotation = undefined;
    this.#writeOwn(this.#prefixes.rotate, part);
    if (this.#fd === undefined) return;
    this.#fd = rotation.reopen(this.#fd);
    this.#writeOwn(this.#prefixes.open, this.#about + part);
    if (this.#resourceFields !== undefined) this.#writeOwn(this.#prefixes.resource, this.#resourceFields);
    this.#bytesWritten = 0;
    for (const record of openBlocks()) {
      if (this.#bytesWritten > maxBytes * REPEATED_SHARE) break;
      this.#writeStart(record, details(record) + field("repeated", true));
    }
    this.#rotation = rotation;
  }

  #giveUp(error: unknown): void {
    const cause = error instanceof Error ? error.message : String(error);
    warnOnce(`cannot write the log ${this.#path} (${cause}). Going on without it.`, `log ${this.#path}`);
    this.#release();
  }

  #release(): void {
    this.#stopWatchingWorkers();
    this.#stopWatchingExit?.();
    try {
      if (this.#fd !== undefined) closeSync(this.#fd);
    } catch {
      // Nothing more will be written either way.
    }
    this.#fd = undefined;
  }
}

/** Each kind of line up to the value of `time_us`, for a new writer. */
function newLinePrefixes() {
  // Not Math.random, which applications seed and tests replace.
  const writer = Buffer.from(crypto.getRandomValues(new Uint8Array(6))).toString("base64url");
  const prefix = (event: LogEvent["event"], format = "") =>
    new EncodedText(
      `{"event":"${event}"${format},"writer":"${writer}","pid":${process.pid},"thread":${threadId},"time_us":`,
    );
  return {
    open: prefix("open", `,"format":"${LOG_FORMAT}","version":${LOG_VERSION}`),
    resource: prefix("resource"),
    start: prefix("start"),
    marker: prefix("marker"),
    progress: prefix("progress"),
    end: prefix("end"),
    samples: prefix("samples"),
    waits: prefix("waits"),
    worker: prefix("worker"),
    rotate: prefix("rotate"),
    close: prefix("close"),
    exit: prefix("exit"),
  };
}

/** Whether an earlier run was cut off in the middle of a line. */
function endsMidLine(path: string, appending: number): boolean {
  const { size } = fstatSync(appending);
  if (size === 0) return false;
  let reading: number | undefined;
  try {
    reading = openSync(path, "r");
    const last = Buffer.alloc(1);
    return readSync(reading, last, 0, 1, size - 1) === 1 && last.toString() !== "\n";
  } catch {
    // The file may be for writing only, and a blank line does no harm.
    return true;
  } finally {
    if (reading !== undefined) closeSync(reading);
  }
}

/** The parts of a description that most blocks lack. An option that makes no sense must not spoil the log. */
function details({ attributes, group, scope, kind, links, otlp, plan }: SpanRecord): string {
  let text = attributesField(attributes);
  if (group !== undefined) text += field("group", group);
  if (scope !== undefined)
    text += field("scope", { name: String(scope.name), version: scope.version, schemaUrl: scope.schemaUrl });
  if (kind && isAmount(kind)) text += field("kind", kind);
  if (links?.length) text += field("links", links.filter(isLink));
  if (otlp !== undefined && isOtlpDetails(otlp)) text += field("otlp", otlp);
  if (plan !== undefined)
    text += field("plan", Object.fromEntries(Object.entries(plan).filter(([, weight]) => isAmount(weight))));
  return text;
}

function outcomeFields({ status, failure, stalledBy, unexportedMarkers }: SpanRecord, droppedMarkers: number): string {
  let text = status === "ok" ? "" : field("status", status) + field("error", failure);
  if (stalledBy !== undefined) text += field("stalled_by", stalledBy);
  if (droppedMarkers > 0) text += field("dropped_markers", droppedMarkers);
  if (unexportedMarkers) text += field("unexported_markers", unexportedMarkers);
  return text;
}

function resourceFields(attributes: Attributes): string {
  const { service, resource } = recordedResource(attributes);
  return field("service", service) + field("resource", resource);
}

function attributesField(attributes: Attributes): string {
  return attributes === NO_ATTRIBUTES ? "" : field("attributes", attributes);
}

function field(key: string, value: unknown): string {
  if (value === undefined) return "";
  const json = JSON.stringify(value);
  // JSON has no NaN or Infinity, and would put null for them.
  return `,"${key}":${json.includes("null") ? JSON.stringify(value, spellOutNonFinite) : json}`;
}

function spellOutNonFinite(_key: string, value: unknown): unknown {
  return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
}

function toNanos(ms: number): number {
  return ms > 0 ? Math.round(ms * 1e6) : 0;
}

function toMicros({ epoch, start }: Instant): number {
  return epoch * 1e3 + Math.round(start * 1e3);
}

function nowUs(): number {
  return Math.round((performance.timeOrigin + performance.now()) * 1e3);
}
