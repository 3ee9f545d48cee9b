import { performance } from "node:perf_hooks";
import { threadId } from "node:worker_threads";
import type { Attributes } from "@opentelemetry/api";
import { nonFiniteAsText } from "../model/escape.ts";
import { FIGURE, FIGURES } from "../model/figures.ts";
import { packSamples } from "../model/profile/packed-samples.ts";
import type { Sample } from "../model/profile/samples.ts";
import { type Instant, type LooseMarker, type Marker, NO_ATTRIBUTES, type SpanRecord } from "../model/record.ts";
import type { Sink } from "../model/sink.ts";
import { packWaits } from "../model/waits/packed-waits.ts";
import type { BlockWaits } from "../model/waits/table.ts";
import { LINE_START, LOG_FORMAT, LOG_VERSION, type LogEvent } from "./event.ts";
import { EncodedText, LineBuffer } from "./line-buffer.ts";
import { isAmount, isLink, isOtlpDetails } from "./rules.ts";

const key = (name: string) => new EncodedText(`,"${name}":`);
const [SPAN, TRACE, PARENT, NAME] = [key("span"), key("trace"), key("parent"), key("name")];
const [WALL, CPU] = [key("wall_ns"), key(FIGURE.cpu.logKey)];
const OTHER_FIGURES = FIGURES.filter(({ field }) => field !== "cpu").map(({ field, logKey, unit }) => {
  return { field, key: key(logKey), scale: unit.logScale };
});
const STATUS_OK = new EncodedText(field("status", "ok"));
const LINE_END = new EncodedText("}\n");

/**
 * Turns a thread's blocks into the lines of the log, for a file or for the main thread. The log's scanner expects this
 * order of keys. A parameter `fields` takes further keys, as `field` makes them.
 */
export abstract class EventEncoder implements Sink {
  protected readonly buffer = new LineBuffer();
  // Not Math.random, which applications seed and tests replace.
  readonly #id = Buffer.from(crypto.getRandomValues(new Uint8Array(6))).toString("base64url");
  readonly #start = new EncodedText(this.#prefix("start"));
  readonly #marker = new EncodedText(this.#prefix("marker"));
  readonly #progress = new EncodedText(this.#prefix("progress"));
  readonly #end = new EncodedText(this.#prefix("end"));
  readonly #markersWritten = new WeakMap<SpanRecord, number>();

  /** A line has been added to `buffer`. */
  protected abstract onLine(): void;

  start(record: SpanRecord): void {
    this.writeStart(record, "");
  }

  marker(record: SpanRecord, marker: Marker, cpu: number | undefined): void {
    this.#markersWritten.set(record, (this.#markersWritten.get(record) ?? 0) + 1);
    const rest = attributesField(marker.attributes) + field("dropped_attributes", marker.droppedAttributes);
    this.#beginLine(this.#marker, record, marker.offset, cpu).encoded(NAME).string(marker.name);
    this.#endLine(rest);
  }

  looseMarker(marker: LooseMarker): void {
    this.writeEvent("marker", field("name", marker.name) + attributesField(marker.attributes), toMicros(marker));
  }

  progress(record: SpanRecord, offset: number, cpu: number | undefined): void {
    const { done = Number.NaN, total = Number.NaN } = record.progress ?? {};
    if (!Number.isFinite(done) || !Number.isFinite(total)) return;
    this.#beginLine(this.#progress, record, offset, cpu);
    this.#endLine(`,"done":${done},"total":${total}`);
  }

  end(record: SpanRecord): void {
    this.writeEnd(record, "");
  }

  samples(samples: readonly Sample[]): void {
    this.writeEvent("samples", `,${JSON.stringify(packSamples(samples)).slice(1, -1)}`);
  }

  waits(waits: readonly BlockWaits[]): void {
    this.writeEvent("waits", `,${JSON.stringify(packWaits(waits)).slice(1, -1)}`);
  }

  protected writeStart(record: SpanRecord, fields: string): void {
    const rest = details(record) + fields;
    this.#beginLine(this.#start, record, 0, 0);
    this.#identify(record);
    this.#endLine(rest);
  }

  protected writeEnd(record: SpanRecord, fields: string): void {
    const dropped = record.markers.length > 0 || record.droppedMarkers ? this.#writeMissedMarkers(record) : 0;
    const rest = details(record) + outcome(record, dropped) + fields;
    const line = this.#beginLine(this.#end, record, record.duration, record.cpu);
    this.#identify(record);
    for (const { field, key, scale } of OTHER_FIGURES) {
      const value = record[field];
      if (value !== undefined) line.encoded(key).integer(scaled(value, scale));
    }
    if (record.status === "ok") line.encoded(STATUS_OK);
    this.#endLine(rest);
  }

  /** For a line that is about no block. */
  protected writeEvent(event: LogEvent["event"], fields: string, timeUs = nowUs()): void {
    this.#endLine(this.#prefix(event) + timeUs + fields);
  }

  /** A line up to the value of `time_us`. */
  #prefix(event: LogEvent["event"]): string {
    const format = event === "open" ? field("format", LOG_FORMAT) + field("version", LOG_VERSION) : "";
    return `${LINE_START}${event}"${format},"writer":"${this.#id}","pid":${process.pid},"thread":${threadId},"time_us":`;
  }

  /** What every line about a block starts with. */
  #beginLine(prefix: EncodedText, record: SpanRecord, wall: number, cpu: number | undefined): LineBuffer {
    const wallNs = scaled(wall, 1e6);
    const timeUs = toMicros(record) + Math.round(wallNs / 1e3);
    const line = this.buffer.encoded(prefix).integer(timeUs);
    line.encoded(SPAN).id(record.spanId).encoded(WALL).integer(wallNs);
    return cpu === undefined ? line : line.encoded(CPU).integer(scaled(cpu, FIGURE.cpu.unit.logScale));
  }

  #identify({ traceId, parentId, name }: SpanRecord): void {
    this.buffer.encoded(TRACE).id(traceId);
    if (parentId !== undefined) this.buffer.encoded(PARENT).id(parentId);
    this.buffer.encoded(NAME).string(String(name));
  }

  #endLine(rest: string): void {
    if (rest !== "") this.buffer.text(rest);
    this.buffer.encoded(LINE_END);
    this.onLine();
  }

  /** Writes the markers that were set before the log was opened, or not through us. Returns how many are lost. */
  #writeMissedMarkers(record: SpanRecord): number {
    const unwritten = record.markers.length + (record.droppedMarkers ?? 0) - (this.#markersWritten.get(record) ?? 0);
    if (unwritten <= 0) return 0;
    const kept = record.markers.slice(0, unwritten);
    for (const marker of kept) this.marker(record, marker, undefined);
    return unwritten - kept.length;
  }
}

function outcome({ status, failure, stalledBy, unexportedMarkers }: SpanRecord, droppedMarkers: number): string {
  let text = status === "ok" ? "" : field("status", status) + field("error", failure);
  if (stalledBy !== undefined) text += field("stalled_by", stalledBy);
  if (droppedMarkers > 0) text += field("dropped_markers", droppedMarkers);
  if (unexportedMarkers) text += field("unexported_markers", unexportedMarkers);
  return text;
}

/** The parts of a description that most blocks lack. An invalid option must not make the line invalid. */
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

function attributesField(attributes: Attributes): string {
  return attributes === NO_ATTRIBUTES ? "" : field("attributes", attributes);
}

/** A key and its value, after a comma. Nothing for `undefined`. */
export function field(key: string, value: unknown): string {
  if (value === undefined) return "";
  const json = JSON.stringify(value);
  return `,"${key}":${json.includes("null") ? JSON.stringify(value, nonFiniteAsText) : json}`;
}

function scaled(value: number, scale: number): number {
  return value > 0 ? Math.round(value * scale) : 0;
}

function toMicros({ epoch, start }: Instant): number {
  return epoch * 1e3 + Math.round(start * 1e3);
}

function nowUs(): number {
  return Math.round((performance.timeOrigin + performance.now()) * 1e3);
}
