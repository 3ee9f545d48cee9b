/** A stale value is recomputed only after this many times as long as it last took. */
const BACKOFF_FACTOR = 10;

/** Caches one value that is costly to compute. */
export class Memo<T> {
  #last: { keys: readonly unknown[]; version: number; value: T; backoffUntil: number } | undefined;

  /**
   * A change of `keys` makes the value wrong, so it is recomputed at once. A change of `version` only makes it stale, so
   * a running program cannot keep the page busy with it.
   */
  get(keys: readonly unknown[], version: number, compute: () => T): T {
    const last = this.#last;
    const began = performance.now();
    const isSame = last !== undefined && keys.every((key, index) => key === last.keys[index]);
    if (isSame && (version === last.version || began < last.backoffUntil)) return last.value;
    const value = compute();
    const ended = performance.now();
    this.#last = { keys, version, value, backoffUntil: ended + (ended - began) * BACKOFF_FACTOR };
    return value;
  }
}
