/** The oldest are never evicted: they are most likely the program's outermost spans. */
const OLDEST_KEPT = 1000;
/** A sweep lists all open spans, so it is not made for each one that opens. */
const OPENINGS_PER_SWEEP = 1000;

/** The eviction policy for open spans, which keeps those that are never ended from filling the memory. */
export class OpenLimit {
  readonly #max: number;
  #openingsOverLimit = 0;

  constructor(max: number) {
    this.#max = max;
  }

  /** Call it for each span that opens past the limit. Returns those to evict now. */
  excess<T>(oldestFirst: () => readonly T[]): T[] {
    if (++this.#openingsOverLimit % OPENINGS_PER_SWEEP !== 0) return [];
    const open = oldestFirst();
    return open.slice(OLDEST_KEPT, OLDEST_KEPT + Math.max(0, open.length - this.#max));
  }

  /** Call it after each addition to a map of open spans. */
  trim<Key, Value>(open: Map<Key, Value>, onEvict?: (value: Value) => void): void {
    if (open.size <= this.#max) return;
    for (const [key, value] of this.excess(() => [...open])) {
      open.delete(key);
      onEvict?.(value);
    }
  }
}
