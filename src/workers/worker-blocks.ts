import { adoptedBlock, setFigures, timelineUnder } from "../block/adopted.ts";
import type { Block, Session } from "../block/block.ts";
import { endBlock, interruptBlock, recordBlock } from "../block/lifecycle.ts";
import { carrierSourceOf } from "../block/span/carrier-sources.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { functionsOf } from "../model/profile/hotspots.ts";
import { unpackSamples } from "../model/profile/packed-samples.ts";
import { StackTable, samplesByBlock } from "../model/profile/samples.ts";
import type { Origin } from "../model/record.ts";
import { unpackWaits } from "../model/waits/packed-waits.ts";
import { type Batch, type End, processClockShift, type Samples, type Start } from "./messages.ts";

/** Exports the blocks of workers that have no tracer provider of their own. */
export interface WorkerBlockExporter {
  /** Starts a span for the record, and returns the function that ends it. */
  start(record: Block): () => void;
}

/** Of all workers together. The oldest are most likely their outermost blocks. */
const MAX_OPEN = 50_000;
const OLDEST_KEPT = 1000;

/** Follows the workers' blocks in the main thread's records. */
export class WorkerBlocks {
  readonly #open = new Map<string, Block>();
  /** By thread, the blocks that have ended since its last samples. */
  readonly #awaitingSamples = new Map<number, Map<string, Block>>();
  readonly #shift = processClockShift();

  take([thread, ...events]: Batch, fallback: Session | undefined, exporter?: WorkerBlockExporter): void {
    const origin = { pid: process.pid, thread };
    for (const event of events) {
      if (event.event === "samples") {
        this.#addSamples(event, origin, fallback);
        continue;
      }
      if (event.event === "waits") {
        for (const waits of unpackWaits(event, origin)) {
          const span = this.#open.get(waits.spanId);
          span?.session.waited(span, waits);
        }
        continue;
      }
      if (event.event === "marker") {
        const { event: _, ...marker } = event;
        if (fallback?.enabled) fallback.markedLoosely(marker, origin);
        continue;
      }
      const span = this.#open.get(event.spanId);
      if (event.event === "start") {
        this.#start(event, origin, fallback, exporter);
      } else if (span !== undefined && event.event === "end") {
        this.#end(span, event);
      } else if (span !== undefined) {
        span.extras().progress = event.progress;
        span.session.progressed(span);
      }
    }
  }

  interrupt(thread: number): void {
    this.#awaitingSamples.delete(thread);
    for (const [spanId, span] of [...this.#open].reverse()) {
      if (span.origin.thread !== thread) continue;
      this.#open.delete(spanId);
      interruptBlock(span);
    }
  }

  #start(start: Start, origin: Origin, fallback?: Session, exporter?: WorkerBlockExporter) {
    const { traceId, spanId, parentId, name, group, scope, plan, attributes, at, toExport } = start;
    const parent = this.#open.get(parentId ?? "") ?? carrierSourceOf(parentId);
    const session = parent?.session ?? fallback;
    if (!session?.enabled) return;
    if (parent?.origin.thread !== origin.thread) parent?.expectLateChildren();
    const timeline = timelineUnder(parent, session);
    const monotonic = at - this.#shift;
    const startedAt = timeline.isReal ? monotonic : timeline.now() - (monotonicNow() - monotonic);
    const source = scope === undefined ? "block" : "span";
    const record = adoptedBlock({ session, name, group, source, origin, parent, startedAt });
    record.identify(traceId, spanId, parentId);
    record.attributes = attributes;
    Object.assign(record.extras(), { scope, plan }, toExport);
    recordBlock(record, parent);
    this.#open.set(spanId, record);
    if (toExport !== undefined) record.extras().onEnd = exporter?.start(record);
    if (this.#open.size > MAX_OPEN) this.#evictOldest();
  }

  /** Only the worker could tell a slow block from one that will never end, so these are cut short. */
  #evictOldest(): void {
    for (const [spanId, span] of [...this.#open].slice(OLDEST_KEPT, OLDEST_KEPT + MAX_OPEN / 10)) {
      this.#open.delete(spanId);
      interruptBlock(span);
      span.session.evicted(span);
    }
  }

  #addSamples(packed: Samples, origin: Origin, fallback: Session | undefined): void {
    const ended = this.#awaitingSamples.get(origin.thread);
    this.#awaitingSamples.delete(origin.thread);
    for (const [spanId, samples] of samplesByBlock(unpackSamples(packed, origin, new StackTable()))) {
      const span = spanId === undefined ? undefined : (this.#open.get(spanId) ?? ended?.get(spanId));
      (span?.session ?? fallback)?.ranFunctions(span, functionsOf(samples));
    }
  }

  #end(span: Block, end: End): void {
    const { spanId, name, attributes, duration, status, isSampled } = end;
    this.#open.delete(spanId);
    const { thread } = span.origin;
    if (isSampled)
      this.#awaitingSamples.set(thread, (this.#awaitingSamples.get(thread) ?? new Map()).set(spanId, span));
    if (span.status !== "open") return;
    const { failure, markers, droppedMarkers, unexportedMarkers } = end;
    Object.assign(span, { name, attributes });
    Object.assign(span.extras(), { failure, markers, droppedMarkers, unexportedMarkers });
    setFigures(span, end);
    endBlock(span, status === "interrupted" ? status : undefined, span.startedAt + duration);
  }
}
