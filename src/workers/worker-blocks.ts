import type { BlockHost } from "../block/block-host.ts";
import { LiveRecord } from "../block/live-record.ts";
import { AdoptedSpan } from "../block/span/adopted-span.ts";
import { type CarrierSource, carrierSourceOf } from "../block/span/carrier-sources.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { functionsOf } from "../model/profile/hotspots.ts";
import { unpackSamples } from "../model/profile/packed-samples.ts";
import { StackTable, samplesByBlock } from "../model/profile/samples.ts";
import type { Origin, Status } from "../model/record.ts";
import { type Batch, type End, processClockShift, type Samples, type Start } from "./messages.ts";

/** Exports the blocks of workers that have no tracer provider of their own. */
export interface WorkerBlockExporter {
  /** Starts a span for the record, and returns the function that ends it. */
  start(record: LiveRecord): () => void;
}

/** Of all workers together. The oldest are most likely their outermost blocks. */
const MAX_OPEN = 50_000;
const OLDEST_KEPT = 1000;

/** Follows the workers' blocks in the main thread's records. */
export class WorkerBlocks {
  readonly #open = new Map<string, AdoptedSpan>();
  /** By thread, the blocks that have ended since its last samples. */
  readonly #awaitingSamples = new Map<number, Map<string, AdoptedSpan>>();
  readonly #shift = processClockShift();

  take([thread, ...events]: Batch, fallback: BlockHost | undefined, exporter?: WorkerBlockExporter): void {
    const origin = { pid: process.pid, thread };
    for (const event of events) {
      if (event.event === "samples") {
        this.#addSamples(event, origin, fallback);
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
        span.record.progress = event.progress;
        span.blockHost.progressed(span.record);
      }
    }
  }

  interrupt(thread: number): void {
    this.#awaitingSamples.delete(thread);
    for (const [spanId, span] of [...this.#open].reverse()) {
      if (span.record.origin.thread !== thread) continue;
      this.#open.delete(spanId);
      span.interrupt();
    }
  }

  #start(start: Start, origin: Origin, fallback?: BlockHost, exporter?: WorkerBlockExporter) {
    const { traceId, spanId, parentId, name, group, scope, plan, attributes, at, toExport } = start;
    const parent: CarrierSource | undefined = this.#open.get(parentId ?? "") ?? carrierSourceOf(parentId);
    const blockHost = parent?.blockHost ?? fallback;
    if (!blockHost?.enabled) return;
    if (parent?.record.origin.thread !== origin.thread) parent?.record.expectLateChildren();
    const timeline = parent?.record.localTrace.timeline ?? blockHost.timeline;
    const monotonic = at - this.#shift;
    const startedAt = timeline.isReal ? monotonic : timeline.now() - (monotonicNow() - monotonic);
    const source = scope === undefined ? "block" : "span";
    const record = new LiveRecord(name, group, source, origin, parent?.record, timeline, startedAt);
    record.identify(traceId, spanId, parentId);
    record.attributes = attributes;
    if (scope !== undefined) record.scope = scope;
    if (plan !== undefined) record.plan = plan;
    Object.assign(record, toExport);
    const span = new AdoptedSpan(blockHost, record, parent?.record);
    this.#open.set(spanId, span);
    if (toExport !== undefined) span.onEnd = exporter?.start(record);
    if (this.#open.size > MAX_OPEN) this.#letGoOfOldest();
  }

  /** Only the worker could tell a slow block from one that will never end, so these are cut short. */
  #letGoOfOldest(): void {
    for (const [spanId, span] of [...this.#open].slice(OLDEST_KEPT, OLDEST_KEPT + MAX_OPEN / 10)) {
      this.#open.delete(spanId);
      span.interrupt();
      span.blockHost.letGo(span.record);
    }
  }

  #addSamples(packed: Samples, origin: Origin, fallback: BlockHost | undefined): void {
    const ended = this.#awaitingSamples.get(origin.thread);
    this.#awaitingSamples.delete(origin.thread);
    for (const [spanId, samples] of samplesByBlock(unpackSamples(packed, origin, new StackTable()))) {
      const span = spanId === undefined ? undefined : (this.#open.get(spanId) ?? ended?.get(spanId));
      (span?.blockHost ?? fallback)?.ranFunctions(span?.record, functionsOf(samples));
    }
  }

  #end(span: AdoptedSpan, { event, spanId, duration, status, isSampled, ...outcome }: End): void {
    this.#open.delete(spanId);
    const { thread } = span.record.origin;
    if (isSampled)
      this.#awaitingSamples.set(thread, (this.#awaitingSamples.get(thread) ?? new Map()).set(spanId, span));
    if (span.record.status !== "open") return;
    Object.assign(span.record, outcome);
    span.end(span.record.startedAt + duration, status as Exclude<Status, "open">);
  }
}
