import { GCProfiler, getHeapStatistics } from "node:v8";

/** Asking for the collections costs about 40 µs, so it is done only where one is likely, or would matter. */
const LONG_INTERVAL_MS = 2;
const LARGE_GROWTH = 256 * 1024;

/** What one interval between two readings took. */
export interface HeapUse {
  bytes: number;
  /** The time for which the collector stopped the thread. */
  pause: number;
}

/** Measures allocation: how much the heap in use has grown, plus what collections have freed meanwhile. */
export class HeapMeter {
  readonly #profiler = new GCProfiler();
  /** One object for every reading, since the meter would otherwise measure itself. */
  readonly #use: HeapUse = { bytes: 0, pause: 0 };
  #used: number;
  #readAt: number;

  constructor(now: number) {
    this.#profiler.start();
    this.#used = usedBytes();
    this.#readAt = now;
  }

  /** Since the last reading. The result holds until the next one. */
  read(now: number): HeapUse {
    const use = this.#use;
    const used = usedBytes();
    use.bytes = used - this.#used;
    use.pause = 0;
    this.#used = used;
    if (use.bytes < 0 || use.bytes >= LARGE_GROWTH || now - this.#readAt >= LONG_INTERVAL_MS) this.#addCollections();
    this.#readAt = now;
    return use;
  }

  stop(): void {
    this.#profiler.stop();
  }

  #addCollections(): void {
    const use = this.#use;
    const { statistics } = this.#profiler.stop();
    this.#profiler.start();
    for (const { beforeGC, afterGC, cost } of statistics) {
      use.bytes += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
      use.pause += cost / 1000;
    }
    // The sweeper, on another thread, corrects the heap's size after a collection.
    use.bytes = Math.max(0, use.bytes);
    this.#used = usedBytes();
  }
}

function usedBytes(): number {
  return getHeapStatistics().used_heap_size;
}
