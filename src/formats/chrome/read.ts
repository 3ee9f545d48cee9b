import type { Attributes } from "@opentelemetry/api";
import {
  type Instant,
  type Marker,
  NO_ATTRIBUTES,
  type Origin,
  type SpanRecord,
  type Status,
} from "../../model/record.ts";
import { isText, take } from "../../model/record-attributes.ts";
import { readCpuProfile } from "../cpuprofile/read.ts";
import { derivedIds } from "../derived-ids.ts";
import { needHeap } from "../input/heap.ts";
import type { ReaderOutput } from "../input/reader.ts";
import { BracketCounter } from "../json/brackets.ts";
import { type Fields, isFields, objectsAt, textAt, wrong } from "../json/fields.ts";
import { asAttribute } from "../otlp/values.ts";
import { processOfName, threadOfName } from "./names.ts";
import { ProfileAssembler } from "./profiles.ts";
import { type Point, type Slice, type Thread, Track } from "./slices.ts";

/** The phases that we read, by their `ph`. `S` and `F` are the older spelling of `b` and `e`. */
const PHASES = new Map<unknown, { role: "slice" | "begin" | "end" | "instant"; isAsync?: true }>([
  ["X", { role: "slice" }],
  ["B", { role: "begin" }],
  ["E", { role: "end" }],
  ["i", { role: "instant" }],
  ["I", { role: "instant" }],
  ["R", { role: "instant" }],
  ["b", { role: "begin", isAsync: true }],
  ["S", { role: "begin", isAsync: true }],
  ["e", { role: "end", isAsync: true }],
  ["F", { role: "end", isAsync: true }],
  ["n", { role: "instant", isAsync: true }],
]);
/** What the operating system's profiler and tracer recorded. */
const UNREAD_SECTIONS = ["samples", "systemTraceEvents"];
const EVENTS_PER_HEAP_CHECK = 4096;

/** Reads the Trace Event Format. Its events come in any order and name no parents, so spans come only at the end. */
export class ChromeReader {
  readonly #output: ReaderOutput;
  readonly #tracks = new Map<string, Track>();
  readonly #threads = new Map<string, Thread>();
  readonly #processNames = new Map<string, string>();
  readonly #origins = new Map<string, Origin>();
  readonly #profiles = new ProfileAssembler();
  #lastTime = Number.NEGATIVE_INFINITY;
  #events = 0;

  constructor(output: ReaderOutput) {
    this.#output = output;
  }

  /** The object form of the format, as opposed to a bare list of events. */
  document(trace: Fields): void {
    for (const event of objectsAt(trace, "traceEvents")) this.event(event);
    for (const key of UNREAD_SECTIONS) {
      if ((trace[key] as { length?: number } | null)?.length) this.#output.warn(`skipped the trace's "${key}"`);
    }
  }

  event(event: Fields): void {
    if (++this.#events % EVENTS_PER_HEAP_CHECK === 0) needHeap();
    if (this.#profiles.add(event, this.#threadOf)) return;
    const phase = PHASES.get(event.ph);
    if (event.ph === "M") this.#metadata(event);
    else if (phase !== undefined) this.#add(event, phase.role, phase.isAsync ?? false);
    else if (Object.keys(event).length > 0) this.#output.warn("skipped an event that is not a span, such as a counter");
  }

  finish(): void {
    for (const profile of this.#profiles.finish(this.#output.warn)) {
      readCpuProfile(profile, this.#output, this.#originOf(profile.thread));
    }
    for (const [key, track] of this.#tracks) {
      for (let ends = track.pairEdges(); ends > 0; ends--) this.#output.warn("skipped an end that has no start");
      const records: SpanRecord[] = [];
      track.nest<SpanRecord>(
        this.#lastTime,
        (slice, parent) => {
          if (records.length % EVENTS_PER_HEAP_CHECK === EVENTS_PER_HEAP_CHECK - 1) needHeap();
          const record = this.#recordOf(slice, parent, `${key} ${records.length}`);
          records.push(record);
          return record;
        },
        (instant, parent) => this.#mark(instant, parent),
      );
      this.#tracks.delete(key);
      for (const record of records) this.#output.span(record);
    }
  }

  #metadata(event: Fields): void {
    const name = isFields(event.args) && isText(event.args.name) ? event.args.name : "";
    if (event.name === "process_name") this.#processNames.set(labelAt(event, "pid"), name);
    if (event.name === "thread_name") this.#threadOf(event).name = name;
  }

  #add(event: Fields, role: "slice" | "begin" | "end" | "instant", isAsync: boolean): void {
    const [name, thread, attributes] = [textAt(event, "name"), this.#threadOf(event), attributesOf(event)];
    const time = microsAt(event, "ts");
    if (time === undefined) throw wrong(event, "ts", MICROSECONDS);
    const duration = microsAt(event, "dur");
    const point = { name, thread, time, cpuTime: microsAt(event, "tts"), attributes };
    this.#lastTime = Math.max(this.#lastTime, time + Math.max(0, duration ?? 0));
    // The scope of an instant can be its process, or the whole trace.
    if (role === "instant" && (event.s === "p" || event.s === "g")) {
      this.#mark(point, undefined);
      return;
    }
    const key = isAsync ? asyncKeyOf(event, thread) : keyOf(thread);
    const track = this.#tracks.get(key) ?? new Track(isAsync);
    this.#tracks.set(key, track);
    if (role === "instant") track.instants.push(point);
    else if (role !== "slice") track.edges.push(Object.assign(point, { isBegin: role === "begin" }));
    else track.slices.push({ name, thread, start: time, duration, cpu: microsAt(event, "tdur"), attributes });
  }

  readonly #threadOf = (event: Fields): Thread => {
    const unnamed = { pid: labelAt(event, "pid"), tid: labelAt(event, "tid"), name: "" };
    const thread = this.#threads.get(keyOf(unnamed)) ?? unnamed;
    if (thread === unnamed) this.#threads.set(keyOf(thread), thread);
    return thread;
  };

  #recordOf(slice: Slice, parent: SpanRecord | undefined, place: string): SpanRecord {
    const { name, start, duration = this.#lastTime - start, cpu, attributes } = slice;
    if (duration < 0) this.#output.warn("a span ends before it starts, and is shown with no length");
    const { traceId, spanId } = derivedIds(`${place} ${parent?.spanId} ${start} ${duration} ${name}`);
    const { status = slice.duration === undefined ? "interrupted" : "ok", message } = takeOutcome(attributes);
    const instant = instantAt(start);
    return {
      traceId: parent?.traceId ?? traceId,
      spanId,
      parentId: parent?.spanId,
      name,
      origin: this.#originOf(slice.thread),
      epoch: instant.epoch,
      start: instant.start,
      duration: toMs(Math.max(0, duration)),
      cpu: cpu === undefined || cpu < 0 ? undefined : toMs(cpu),
      status,
      failure: message === undefined ? undefined : { type: "", message },
      attributes: Object.keys(attributes).length > 0 ? attributes : NO_ATTRIBUTES,
      markers: [],
    };
  }

  #mark({ name, time, attributes }: Point, span: SpanRecord | undefined): void {
    if (span === undefined) this.#output.looseMarker({ name, attributes, ...instantAt(time) });
    else (span.markers as Marker[]).push({ name, attributes, offset: toMs(time - (span.epoch + span.start) * 1e3) });
  }

  /** Lanes of one thread share an origin. Where no name tells which thread is the main one, the first is. */
  #originOf({ pid, tid, name }: Thread): Origin {
    const main = this.#origins.get(`${pid} 0`);
    const own = this.#origins.get(`${pid} tid ${tid}`);
    if (own !== undefined) return own;
    const thread = threadOfName(name) ?? (main === undefined && name === "" ? 0 : wholeNumber(tid) || 1);
    const process = { pid: wholeNumber(pid), ...processOfName(this.#processNames.get(pid) ?? "") };
    const origin = this.#origins.get(`${pid} ${thread}`) ?? { ...process, thread };
    this.#origins.set(`${pid} ${thread}`, origin).set(`${pid} tid ${tid}`, origin);
    return origin;
  }
}

/**
 * A program that is killed leaves its list of events open, and the format allows for that. This closes the list
 * after its last whole event. It gives `undefined` for any other JSON.
 */
export function closeChromeTrace(json: string): { json: string; isEventLost: boolean } | undefined {
  const list = /^\[|"traceEvents"\s*:\s*\[/.exec(json);
  if (list === null) return undefined;
  const next = /[\s,]*/y;
  let end = list.index + list[0].length;
  for (let events = 0; ; events++) {
    next.lastIndex = end;
    next.test(json);
    const eventEnd = json[next.lastIndex] === "{" ? new BracketCounter().endIn(json, next.lastIndex) : undefined;
    if (events === 0 && !/"ph"\s*:/.test(json.slice(end, eventEnd ?? end))) return undefined;
    if (eventEnd === undefined) break;
    end = eventEnd;
  }
  const isEventLost = next.lastIndex < json.length && json[next.lastIndex] !== "]";
  return { json: json.slice(0, end) + (list.index === 0 ? "]" : "]}"), isEventLost };
}

const MICROSECONDS = "a number of microseconds";

function microsAt(event: Fields, key: string): number | undefined {
  const value = event[key];
  if (value == null) return undefined;
  const micros = typeof value === "string" && value.trim() !== "" ? Number(value) : value;
  if (typeof micros === "number" && Math.abs(micros) <= Number.MAX_SAFE_INTEGER) return micros;
  throw wrong(event, key, MICROSECONDS);
}

/** Some tools name their processes and threads in place of numbering them. */
function labelAt(event: Fields, key: string): string {
  const value = event[key] ?? "";
  if (typeof value === "object") throw wrong(event, key, "a number or a string");
  return String(value);
}

function attributesOf({ args, cat }: Fields): Attributes {
  const entries = Object.entries({ category: cat || undefined, ...(isFields(args) ? args : {}) });
  return Object.fromEntries(entries.flatMap(([key, value]) => (value == null ? [] : [[key, asAttribute(value)]])));
}

/** Our own export has these among the `args` of a block that failed or did not end. */
function takeOutcome(attributes: Attributes): { status: Status | undefined; message: string | undefined } {
  const isOutcome = (value: unknown) => value === "error" || value === "interrupted" || value === "open";
  const status = "category" in attributes ? undefined : take(attributes, "status", isOutcome);
  return { status, message: status && take(attributes, "error", isText) };
}

function keyOf({ pid, tid }: Thread): string {
  return `${pid} ${tid}`;
}

/** An id is local to its process unless it is `id2.global`, and to its `scope` if it has one. */
function asyncKeyOf({ cat, id, id2, scope }: Fields, { pid }: Thread): string {
  const key = JSON.stringify([isFields(id2) && "global" in id2 ? null : pid, cat, id ?? id2]);
  return scope == null ? key : key + JSON.stringify(scope);
}

function wholeNumber(text: string): number | undefined {
  return /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

function instantAt(micros: number): Instant {
  const epoch = Math.floor(micros / 1e3);
  return { epoch, start: toMs(micros - epoch * 1e3) };
}

/** Rounded to the nanosecond. */
function toMs(micros: number): number {
  return Math.round(micros * 1e3) / 1e6;
}
