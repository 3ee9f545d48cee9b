/** The latest items, up to a number. */
export class RingBuffer<T> {
  #limit: number;
  #items: T[] = [];
  /** The index of the oldest item, which moves on once the buffer is full. */
  #oldest = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get limit(): number {
    return this.#limit;
  }

  get isFull(): boolean {
    return this.#items.length >= this.#limit;
  }

  /** Returns the items that no longer fit. */
  resize(limit: number): T[] {
    if (limit === this.#limit) return [];
    this.#items = this.list();
    this.#oldest = 0;
    this.#limit = limit;
    return this.#items.splice(0, Math.max(0, this.#items.length - limit));
  }

  /** The item that the next one will evict. */
  get nextEvicted(): T | undefined {
    return this.#items.length < this.#limit ? undefined : this.#items[this.#oldest];
  }

  add(item: T): void {
    if (this.#items.length < this.#limit) {
      this.#items.push(item);
      return;
    }
    if (this.#limit === 0) return;
    this.#items[this.#oldest] = item;
    this.skip();
  }

  /** Keeps that item, as the latest. */
  skip(): void {
    if (++this.#oldest === this.#limit) this.#oldest = 0;
  }

  /** Oldest first. */
  list(): T[] {
    return this.#items.slice(this.#oldest).concat(this.#items.slice(0, this.#oldest));
  }

  keep(isWanted: (item: T, index: number) => boolean): void {
    this.#items = this.list().filter(isWanted);
    this.#oldest = 0;
  }
}
