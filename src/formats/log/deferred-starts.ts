/** A `start` line that has been checked, and is parsed only if its block's end does not follow. */
export interface DeferredStart {
  readonly writer: string;
  /** The words of its span id. */
  readonly high: number;
  readonly low: number;
  readonly bytes: Buffer;
  readonly from: number;
}

const MAX_RECENT = 16;
/** A start keeps its chunk of the file in memory, so old ones are released after each so many bytes. */
const SWEEP_BYTES = 4 * 2 ** 20;

/** The starts that wait for their end. An end repeats its start, so most are never needed. */
export class DeferredStarts {
  readonly #release: (start: DeferredStart) => void;
  /** Most blocks end among the latest few, and a `Map` that each one passed through would churn the heap. */
  readonly #recent: DeferredStart[] = [];
  /** The others by `hashOf` their id: since the last sweep, and from before it. All three are oldest first. */
  #young = new Map<number, DeferredStart>();
  #old = new Map<number, DeferredStart>();
  #bytesSinceSweep = 0;

  constructor(release: (start: DeferredStart) => void) {
    this.#release = release;
  }

  add(start: DeferredStart): void {
    if (this.#recent.push(start) > MAX_RECENT) this.#index(this.#recent.shift() as DeferredStart);
  }

  take(writer: string, high: number, low: number): DeferredStart | undefined {
    const recent = this.#recent;
    for (let at = recent.length - 1; at >= 0; at--) {
      if (!isOf(recent[at], writer, high, low)) continue;
      return at === recent.length - 1 ? recent.pop() : recent.splice(at, 1)[0];
    }
    const hash = hashOf(high, low);
    const starts = this.#young.has(hash) ? this.#young : this.#old;
    const start = starts.get(hash);
    return isOf(start, writer, high, low) && starts.delete(hash) ? start : undefined;
  }

  onRead(bytes: number): void {
    this.#bytesSinceSweep += bytes;
    if (this.#bytesSinceSweep < SWEEP_BYTES) return;
    for (const start of this.#old.values()) this.#release(start);
    [this.#old, this.#young, this.#bytesSinceSweep] = [this.#young, new Map(), 0];
  }

  releaseAll(): void {
    for (const start of [...this.#old.values(), ...this.#young.values(), ...this.#recent]) this.#release(start);
  }

  #index(start: DeferredStart): void {
    const hash = hashOf(start.high, start.low);
    if (this.#young.has(hash)) this.#release(start);
    else this.#young.set(hash, start);
  }
}

function isOf(start: DeferredStart | undefined, writer: string, high: number, low: number): boolean {
  return start?.high === high && start.low === low && start.writer === writer;
}

function hashOf(high: number, low: number): number {
  return Math.imul(high, 31) ^ low;
}
