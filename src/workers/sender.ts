import { BroadcastChannel } from "node:worker_threads";
import type { Block } from "../block/block.ts";
import { registered } from "../block/otel-globals.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { EventEncoder } from "../log/encoder.ts";
import type { Sample } from "../model/profile/samples.ts";
import type { LooseMarker } from "../model/record.ts";
import { atExit } from "../shutdown/at-exit.ts";
import { CHANNEL, poll, processClockShift } from "./channel.ts";

const MAX_BATCH_BYTES = 32 * 1024;

/**
 * Sends a worker's events to the main thread, when the worker yields or a root ends. So a message that the worker
 * posts after a root has ended arrives after all of that root's blocks.
 */
export class ThreadSender extends EventEncoder {
  readonly #channel = new BroadcastChannel(CHANNEL);
  readonly #shift = processClockShift();
  readonly #isProfiled: () => boolean;
  #isFlushQueued = false;

  constructor(isProfiled: () => boolean) {
    super();
    this.#isProfiled = isProfiled;
    // A broadcast reaches the other workers too, and would be queued without end where there is no listener.
    this.#channel.onmessage = () => {};
    this.#channel.unref();
    atExit(() => this.#flush());
  }

  override start(block: Block): void {
    const { timeline, isUnsampled } = block.localTrace;
    const at = (timeline.isReal ? block.startedAt : monotonicNow()) + this.#shift;
    this.writeStart(block, `,"process_ms":${at},"export":${!registered()?.trace && !isUnsampled}`);
    // The worker may now compute for as long as it lives.
    if (block.isRoot) this.#flush();
  }

  override end(block: Block): void {
    this.writeEnd(block, this.#isProfiled() ? ',"profiled":true' : "");
    if (block.isRoot) this.#flush();
  }

  override looseMarker(marker: LooseMarker): void {
    super.looseMarker(marker);
    this.#flush();
  }

  override samples(samples: readonly Sample[]): void {
    super.samples(samples);
    this.#flush();
  }

  protected onLine(): void {
    if (this.buffer.length >= MAX_BATCH_BYTES) this.#flush();
    if (this.#isFlushQueued) return;
    this.#isFlushQueued = true;
    process.nextTick(() => {
      this.#isFlushQueued = false;
      this.#flush();
    });
  }

  #flush(): void {
    const { bytes, length } = this.buffer;
    if (length === 0) return;
    this.#channel.postMessage(bytes.toString("utf8", 0, length - 1));
    this.buffer.clear();
    while (poll(this.#channel) !== undefined);
  }
}
