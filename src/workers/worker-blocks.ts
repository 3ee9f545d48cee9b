import { adoptedBlock, timelineUnder } from "../block/adopted.ts";
import type { Block, Session } from "../block/block.ts";
import { endBlock, interruptBlock, recordBlock } from "../block/lifecycle.ts";
import { OpenLimit } from "../block/open-limit.ts";
import { carrierSourceOf } from "../block/span/carrier-sources.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { decodeFigures, looseMarkerOf, markerOf } from "../log/decode.ts";
import type { LogEvent } from "../log/event.ts";
import { functionsOf } from "../model/profile/hotspots.ts";
import { unpackSamples } from "../model/profile/packed-samples.ts";
import { StackTable, samplesByBlock } from "../model/profile/samples.ts";
import { NO_ATTRIBUTES, type Origin } from "../model/record.ts";
import { unpackWaits } from "../model/waits/packed-waits.ts";
import { type ChannelEvent, processClockShift } from "./channel.ts";

/** Exports the blocks of workers that have no tracer provider of their own. */
export interface WorkerBlockExporter {
  /** Starts a span for the block, and returns the function that ends it. */
  start(block: Block): () => void;
}

/** Of all workers together. */
const MAX_OPEN = 50_000;

/** Turns the workers' events into adopted blocks of the main thread. */
export class WorkerBlocks {
  readonly #open = new Map<string, Block>();
  readonly #limit = new OpenLimit(MAX_OPEN);
  /** By thread, the blocks that have ended since its last samples. */
  readonly #awaitingSamples = new Map<number, Map<string, Block>>();
  readonly #shift = processClockShift();

  receive(lines: string, fallback: Session | undefined, exporter?: WorkerBlockExporter): void {
    const events = lines.split("\n").map((line): ChannelEvent => JSON.parse(line));
    const origin = { pid: process.pid, thread: events[0]?.thread ?? 0 };
    for (const event of events) {
      if (event.event === "start") this.#start(event, origin, fallback, exporter);
      else if (event.event === "end") this.#end(event);
      else if (event.event === "samples") this.#addSamples(event, origin, fallback);
      else if (event.event === "progress") this.#progress(event);
      else if (event.event === "waits") this.#addWaits(event, origin);
      else if (event.event === "marker") this.#addMarker(event, origin, fallback);
    }
  }

  interrupt(thread: number): void {
    this.#awaitingSamples.delete(thread);
    for (const [spanId, block] of [...this.#open].reverse()) {
      if (block.origin.thread !== thread) continue;
      this.#open.delete(spanId);
      interruptBlock(block);
    }
  }

  #start(event: ChannelEvent<"start">, origin: Origin, fallback?: Session, exporter?: WorkerBlockExporter): void {
    const { name, group, scope, kind, links, plan } = event;
    const parent = this.#open.get(event.parent ?? "") ?? carrierSourceOf(event.parent);
    const session = parent?.session ?? fallback;
    if (!session?.enabled) return;
    if (parent?.origin.thread !== origin.thread) parent?.expectLateChildren();
    const timeline = timelineUnder(parent, session);
    const monotonic = event.process_ms - this.#shift;
    const startedAt = timeline.isReal ? monotonic : timeline.now() - (monotonicNow() - monotonic);
    const source = scope === undefined ? "block" : "span";
    const block = adoptedBlock({ session, name, group, source, origin, parent, startedAt });
    block.identify(event.trace, event.span, event.parent);
    block.attributes = event.attributes ?? NO_ATTRIBUTES;
    Object.assign(block.extras(), { scope, kind, links, plan });
    recordBlock(block, parent);
    this.#open.set(event.span, block);
    if (event.export) block.extras().onEnd = exporter?.start(block);
    this.#limit.trim(this.#open, evict);
  }

  #progress({ span, done, total }: LogEvent<"progress">): void {
    const block = this.#open.get(span);
    if (block === undefined) return;
    block.extras().progress = { done, total };
    block.session.progressed(block);
  }

  #addMarker(event: LogEvent<"marker">, origin: Origin, fallback: Session | undefined): void {
    if (event.span !== undefined) this.#open.get(event.span)?.extras().addMarker(markerOf(event));
    else if (fallback?.enabled) fallback.markedLoosely(looseMarkerOf(event), origin);
  }

  #addWaits(event: LogEvent<"waits">, origin: Origin): void {
    for (const waits of unpackWaits(event, origin)) {
      const block = this.#open.get(waits.spanId);
      block?.session.waited(block, waits);
    }
  }

  #addSamples(event: LogEvent<"samples">, origin: Origin, fallback: Session | undefined): void {
    const ended = this.#awaitingSamples.get(origin.thread);
    this.#awaitingSamples.delete(origin.thread);
    for (const [spanId, samples] of samplesByBlock(unpackSamples(event, origin, new StackTable()))) {
      const block = spanId === undefined ? undefined : (this.#open.get(spanId) ?? ended?.get(spanId));
      (block?.session ?? fallback)?.ranFunctions(block, functionsOf(samples));
    }
  }

  #end(event: ChannelEvent<"end">): void {
    const { span, thread, status } = event;
    const block = this.#open.get(span);
    if (block === undefined) return;
    this.#open.delete(span);
    if (event.profiled)
      this.#awaitingSamples.set(thread, (this.#awaitingSamples.get(thread) ?? new Map()).set(span, block));
    if (block.status !== "open") return;
    block.name = event.name;
    block.attributes = event.attributes ?? NO_ATTRIBUTES;
    decodeFigures(event, block);
    const extra = block.extras();
    extra.failure = event.error;
    extra.stalledBy = event.stalled_by;
    extra.unexportedMarkers = event.unexported_markers;
    if (event.dropped_markers) extra.droppedMarkers = (extra.droppedMarkers ?? 0) + event.dropped_markers;
    endBlock(block, status === "interrupted" ? status : undefined, block.startedAt + event.wall_ns / 1e6);
  }
}

/** Only the worker could tell a slow block from one that will never end, so an evicted one is interrupted. */
function evict(block: Block): void {
  interruptBlock(block);
  block.session.evicted(block);
}
