import { unpackSamples } from "../model/profile/packed-samples.ts";
import { StackTable } from "../model/profile/samples.ts";
import { byOffset, type Marker, markerKey, NO_MARKERS, type Origin, type SpanRecord } from "../model/record.ts";
import type { Sink } from "../model/sink.ts";
import { unpackWaits } from "../model/waits/packed-waits.ts";
import { endRecord, instantAt, looseMarkerOf, markerOf, openRecord, toMs } from "./decode.ts";
import type { LogEvent } from "./event.ts";

/** One opening of the log by one thread. */
export interface LogWriter {
  readonly id: string;
  /** It has no host if the writer's first line is not in the file. */
  readonly origin: Origin;
  /** It said that it stopped, its worker has exited, or a later process has its pid. A killed process says nothing. */
  closed: boolean;
  /** The time of its latest line. */
  lastLineUs: number;
  /** By span id, oldest first. */
  readonly openBlocks: Map<string, SpanRecord>;
}

interface Writer extends LogWriter {
  /** The time of its latest line about a block or its profile, or of its worker's exit. */
  lastSeenUs: number;
  process: Process;
  /** Of a rotated log: the latest part that it began in the input, and the latest that it announced. */
  part: number;
  nextPart: number;
  /** The thread ids of the workers that it said it started. */
  readonly workers: number[];
  /** Its `samples` and `waits` lines by event and time, so that those of a file that is given twice count once. */
  readonly batches: Set<string>;
  /** Markers of blocks whose start has not been pushed, by span id. */
  readonly orphanMarkers: Map<string, LogEvent<"marker">[]>;
  /** What the files before this one left unfinished. */
  readonly earlier: { blocks: SpanRecord[]; markers: Map<string, LogEvent<"marker">[]> };
}

interface Process {
  readonly startUs: number | undefined;
  readonly writers: Writer[];
  /** Its latest `resource` line. */
  resource?: LogEvent<"resource">;
}

/**
 * Turns the lines of a log back into records, one line at a time, and makes the calls to a sink that the writers' sinks got.
 * Only open blocks are kept here.
 */
export class LogReplay {
  readonly #sink: Sink;
  readonly #writers = new Map<string, Writer>();
  readonly #latestProcesses = new Map<string, Process>();
  readonly #stacks = new StackTable();

  constructor(sink: Sink) {
    this.#sink = sink;
  }

  get writers(): ReadonlyMap<string, LogWriter> {
    return this.#writers;
  }

  push(event: LogEvent): void {
    const writer = this.#writers.get(event.writer) ?? this.#addWriter(event);
    if (event.time_us > writer.lastLineUs) writer.lastLineUs = event.time_us;
    if (event.event === "open") this.#open(writer, event);
    else if (event.event === "resource") setProcessResource(writer.process, event);
    else if (event.event === "rotate") writer.nextPart = Math.max(writer.nextPart, event.part);
    else if (event.event === "worker") followWorker(writer, event);
    else if (event.event === "close") writer.closed = true;
    else if (event.event !== "exit") this.#pushActivity(writer, event);
  }

  #pushActivity(writer: Writer, event: LogEvent<"start" | "end" | "marker" | "progress" | "samples" | "waits">): void {
    if (event.time_us > writer.lastSeenUs) writer.lastSeenUs = event.time_us;
    if (event.event === "start" && event.repeated && writer.openBlocks.has(event.span)) return;
    if (event.event === "start") writer.openBlocks.set(event.span, this.#start(writer, event));
    else if (event.event === "end") this.#end(writer, event);
    else if (event.event === "marker") this.#marker(writer, event);
    else if (event.event === "progress") this.#progress(writer, event);
    else this.#batch(writer, event);
  }

  /** Takes a block in place of its `start` and `end` lines, and sets its origin and markers. The sink gets only its end. */
  pushWhole(writerId: string, endUs: number, record: SpanRecord): void {
    const writer = this.#writers.get(writerId) as Writer;
    if (endUs > writer.lastLineUs) writer.lastLineUs = endUs;
    if (endUs > writer.lastSeenUs) writer.lastSeenUs = endUs;
    record.origin = writer.origin;
    record.markers = takeOrphanMarkers(writer, record)?.map(markerOf).sort(byOffset) ?? NO_MARKERS;
    this.#sink.end?.(record);
  }

  /** Ends the open blocks of a writer that is gone as interrupted, at its last activity. */
  interrupt(writerId: string): void {
    const writer = this.#writers.get(writerId);
    if (writer === undefined) return;
    writer.closed = true;
    this.#endOpenBlocks(writer, "interrupted");
  }

  /** Innermost first. */
  #endOpenBlocks(writer: Writer, status: "open" | "interrupted", untilUs = Number.NEGATIVE_INFINITY): void {
    // The main thread lives for as long as any of its workers does.
    const threads = writer.origin.thread === 0 ? writer.process.writers : [writer];
    const lastSeen = instantAt(threads.reduce((last, { lastSeenUs }) => Math.max(last, lastSeenUs), untilUs));
    keepForLaterFiles(writer);
    const blocks = writer.earlier.blocks.splice(0);
    const { markers } = writer.earlier;
    for (const record of blocks.toReversed()) {
      this.#addOrphanMarkers(record, markers.get(record.spanId));
      const micros = Math.round((lastSeen.epoch - record.epoch + lastSeen.start - record.start) * 1e3);
      record.duration = Math.max(record.duration, micros / 1e3);
      record.status = status;
      this.#sink.end?.(record);
    }
    for (const { spanId } of blocks) markers.delete(spanId);
    for (const event of [...markers.values()].flat()) this.#sink.looseMarker?.(looseMarkerOf(event));
    markers.clear();
  }

  /** The next line is another file's. That may be an earlier or a later part of the same log, or a copy of it. */
  endFile(): void {
    for (const writer of this.#writers.values()) keepForLaterFiles(writer);
  }

  /**
   * No more lines will come. A writer's blocks stay open if it went on in a file that was not read, or if
   * `runningUntilUs` gives a time at which it still ran. Otherwise they were interrupted.
   */
  finish(runningUntilUs?: (writer: LogWriter) => number | undefined): void {
    for (const writer of this.#writers.values()) {
      const hasOpenBlocks = writer.openBlocks.size + writer.earlier.blocks.length > 0;
      const isCut = writer.nextPart > writer.part;
      const untilUs = isCut ? writer.lastLineUs : hasOpenBlocks ? runningUntilUs?.(writer) : undefined;
      if (untilUs === undefined) this.interrupt(writer.id);
      else this.#endOpenBlocks(writer, "open", untilUs);
    }
  }

  #addWriter(event: LogEvent): Writer {
    const writer: Writer = {
      id: event.writer,
      origin: { service: undefined, host: undefined, pid: event.pid, thread: event.thread },
      closed: false,
      openBlocks: new Map(),
      lastLineUs: 0,
      lastSeenUs: Number.NEGATIVE_INFINITY,
      part: 0,
      nextPart: 0,
      process: { startUs: undefined, writers: [] },
      workers: [],
      batches: new Set(),
      orphanMarkers: new Map(),
      earlier: { blocks: [], markers: new Map() },
    };
    writer.process.writers.push(writer);
    this.#writers.set(writer.id, writer);
    return writer;
  }

  /** Where the parts of a log come newest first, this follows the writer's other lines. */
  #open(writer: Writer, event: LogEvent<"open">): void {
    const { pid, host, process_start_us } = event;
    const { resource } = writer.process;
    if (process_start_us !== undefined && writer.process.startUs === undefined) {
      writer.process = this.#processOf(`${pid}@${host}`, process_start_us);
      writer.process.writers.push(writer);
    }
    writer.origin.host = host;
    writer.part = Math.max(writer.part, event.part ?? 0);
    setResource(writer.origin, resource ?? writer.process.resource ?? event);
  }

  #processOf(address: string, startUs: number): Process {
    const process: Process = { startUs, writers: [] };
    const latest = this.#latestProcesses.get(address);
    if (latest?.startUs === startUs) return latest;
    for (const writer of latest?.writers ?? []) writer.closed = true;
    this.#latestProcesses.set(address, process);
    return process;
  }

  #start(writer: Writer, event: LogEvent<"start" | "end">): SpanRecord {
    const record = openRecord(event, writer.origin);
    this.#sink.start?.(record, event.parent === undefined ? undefined : writer.openBlocks.get(event.parent));
    for (const marker of takeOrphanMarkers(writer, record) ?? []) this.#addMarker(record, marker);
    return record;
  }

  #end(writer: Writer, event: LogEvent<"end">): void {
    const record = writer.openBlocks.get(event.span) ?? this.#start(writer, event);
    writer.openBlocks.delete(event.span);
    endRecord(record, event);
    this.#sink.end?.(record);
  }

  #marker(writer: Writer, event: LogEvent<"marker">): void {
    const { span } = event;
    const record = span === undefined ? undefined : writer.openBlocks.get(span);
    if (record !== undefined) this.#addMarker(record, event);
    else if (span === undefined) this.#sink.looseMarker?.(looseMarkerOf(event));
    else if (!writer.orphanMarkers.get(span)?.push(event)) writer.orphanMarkers.set(span, [event]);
  }

  #addMarker(record: SpanRecord, event: LogEvent<"marker">): void {
    const marker = markerOf(event);
    if (record.markers === NO_MARKERS) record.markers = [marker];
    else (record.markers as Marker[]).push(marker);
    record.duration = Math.max(record.duration, marker.offset);
    this.#sink.marker?.(record, marker, toMs(event.cpu_ns));
  }

  #addOrphanMarkers(record: SpanRecord, events: readonly LogEvent<"marker">[] | undefined): void {
    if (events === undefined) return;
    const known = new Set(record.markers.map(markerKey));
    for (const event of events) if (!known.has(keyOf(event))) this.#addMarker(record, event);
    (record.markers as Marker[]).sort(byOffset);
  }

  #batch({ origin, batches }: Writer, event: LogEvent<"samples" | "waits">): void {
    const key = `${event.event} ${event.time_us}`;
    if (batches.has(key)) return;
    batches.add(key);
    if (event.event === "waits") this.#sink.waits?.(unpackWaits(event, origin));
    else this.#sink.samples?.(unpackSamples(event, origin, this.#stacks));
  }

  #progress(writer: Writer, { span, done, total, wall_ns, cpu_ns }: LogEvent<"progress">): void {
    const record = writer.openBlocks.get(span);
    if (record === undefined) return;
    record.progress = { done, total };
    record.duration = Math.max(record.duration, wall_ns / 1e6);
    this.#sink.progress?.(record, wall_ns / 1e6, toMs(cpu_ns));
  }
}

/** An exit stops the writers of that worker, and of all workers below it. */
function followWorker({ process, workers }: Writer, { worker, state, time_us }: LogEvent<"worker">): void {
  if (state === "started") workers.push(worker);
  // A set visits what is added to it.
  const exited = new Set(state === "exited" ? [worker] : []);
  for (const thread of exited) {
    for (const writer of process.writers) {
      if (writer.origin.thread !== thread) continue;
      for (const below of writer.workers) exited.add(below);
      if (!writer.closed) writer.lastSeenUs = Math.max(writer.lastSeenUs, time_us);
      writer.closed = true;
    }
  }
}

function takeOrphanMarkers({ orphanMarkers }: Writer, record: SpanRecord): LogEvent<"marker">[] | undefined {
  if (orphanMarkers.size === 0) return undefined;
  const { spanId } = record;
  const markers = orphanMarkers.get(spanId);
  orphanMarkers.delete(spanId);
  return markers;
}

function keepForLaterFiles({ openBlocks, orphanMarkers, earlier }: Writer): void {
  for (const record of openBlocks.values()) earlier.blocks.push(record);
  for (const [span, events] of orphanMarkers) {
    const before = earlier.markers.get(span) ?? [];
    const known = new Set(before.map(keyOf));
    earlier.markers.set(span, [...before, ...events.filter((event) => !known.has(keyOf(event)))]);
  }
  openBlocks.clear();
  orphanMarkers.clear();
}

const keyOf = (event: LogEvent<"marker">) => markerKey(markerOf(event));

function setProcessResource(process: Process, event: LogEvent<"resource">): void {
  process.resource = event;
  for (const { origin } of process.writers) setResource(origin, event);
}

function setResource(origin: Origin, { service, resource, schema_url }: LogEvent<"open" | "resource">): void {
  Object.assign(origin, { service, resource, schemaUrl: schema_url });
}
