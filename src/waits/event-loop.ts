import { performance } from "node:perf_hooks";

/** What became ready during a shorter run of callbacks was not delayed by much, whenever that was. */
const LONG_BATCH_MS = 10;

/**
 * Tells since when a callback could have run. The event loop polls, and then calls back all that it found ready: a
 * *batch*. The system does not say when each of them became ready, only that it was not so at the poll before.
 */
export class EventLoop {
  readonly #timing = performance.nodeTiming;
  #iteration: number | undefined;
  #idleTime = 0;
  #batchStart = 0;
  #readySince = 0;

  /** Call it in the middle of a batch whose start was not seen. */
  restart(now: number): void {
    this.#idleTime = this.#timing.idleTime;
    this.#batchStart = this.#readySince = now;
    this.#iteration = this.#timing.uvMetricsInfo?.loopCount;
  }

  /** Call it as each callback from the event loop begins. */
  readySince(now: number): number {
    const { idleTime, uvMetricsInfo } = this.#timing;
    // Before Node 22.8 there is no count, so each callback is a batch of its own.
    const iteration = uvMetricsInfo?.loopCount;
    const hasSlept = idleTime !== this.#idleTime;
    if (hasSlept || iteration === undefined || iteration !== this.#iteration) {
      this.#readySince = !hasSlept && now - this.#batchStart >= LONG_BATCH_MS ? this.#batchStart : now;
      this.#batchStart = now;
      this.#iteration = iteration;
      this.#idleTime = idleTime;
    }
    return this.#readySince;
  }
}
