import { BroadcastChannel, threadId } from "node:worker_threads";
import type { Block } from "../block/block.ts";
import { registered } from "../block/otel-globals.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { packSamples } from "../model/profile/packed-samples.ts";
import type { Sample } from "../model/profile/samples.ts";
import type { LooseMarker } from "../model/record.ts";
import type { Sink } from "../model/sink.ts";
import { packWaits } from "../model/waits/packed-waits.ts";
import type { BlockWaits } from "../model/waits/table.ts";
import { atExit } from "../shutdown/at-exit.ts";
import { type Batch, CHANNEL, type Message, poll, processClockShift } from "./messages.ts";

const MAX_BATCH = 256;

/**
 * Hands a worker's blocks to the main thread, when the worker yields or a root ends. So whoever hears from the worker
 * after a root has ended finds all its blocks.
 */
export class ThreadSender implements Sink<Block> {
  readonly #channel = new BroadcastChannel(CHANNEL);
  readonly #shift = processClockShift();
  readonly #isSampling: () => boolean;
  #batch: Batch = [threadId];
  #isFlushQueued = false;

  constructor(isSampling: () => boolean) {
    this.#isSampling = isSampling;
    // A broadcast reaches the other workers too, and would pile up where nobody listens.
    this.#channel.onmessage = () => {};
    this.#channel.unref();
    atExit(() => this.#flush());
  }

  start(record: Block): void {
    const { traceId, spanId, parentId, name, group, scope, plan, attributes } = record;
    const { localTrace, startedAt, kind, links } = record;
    const at = (localTrace.timeline.isReal ? startedAt : monotonicNow()) + this.#shift;
    const toExport = registered()?.trace === undefined && !localTrace.isUnsampled ? { kind, links } : undefined;
    this.#add({ event: "start", traceId, spanId, parentId, name, group, scope, plan, attributes, at, toExport });
    // The worker may now compute for as long as it lives.
    if (record.isRoot) this.#flush();
  }

  looseMarker(marker: LooseMarker): void {
    this.#add({ event: "marker", ...marker });
    this.#flush();
  }

  progress({ spanId, progress }: Block): void {
    this.#add({ event: "progress", spanId, progress });
  }

  end(record: Block): void {
    const { spanId, name, duration, cpu, selfCpu, busy, maxSlice, status, failure, attributes } = record;
    const { contended, stalledBy, markers, droppedMarkers, unexportedMarkers } = record;
    const figures = { duration, cpu, selfCpu, busy, maxSlice, contended, stalledBy, droppedMarkers, unexportedMarkers };
    this.#add({
      event: "end",
      spanId,
      name,
      status,
      failure,
      attributes,
      markers,
      ...figures,
      allocated: record.allocated,
      gcPause: record.gcPause,
      isSampled: this.#isSampling(),
    });
    if (record.isRoot) this.#flush();
  }

  samples(samples: readonly Sample[]): void {
    this.#add({ event: "samples", ...packSamples(samples) });
    this.#flush();
  }

  waits(waits: readonly BlockWaits[]): void {
    this.#add({ event: "waits", ...packWaits(waits) });
  }

  #add(event: Message): void {
    if (this.#batch.push(event) > MAX_BATCH) this.#flush();
    if (this.#isFlushQueued) return;
    this.#isFlushQueued = true;
    process.nextTick(() => {
      this.#isFlushQueued = false;
      this.#flush();
    });
  }

  #flush(): void {
    if (this.#batch.length === 1) return;
    this.#channel.postMessage(JSON.stringify(this.#batch));
    this.#batch = [threadId];
    while (poll(this.#channel) !== undefined);
  }
}
