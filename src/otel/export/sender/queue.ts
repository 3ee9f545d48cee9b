import { REMOTE_FLAG } from "../../../model/record.ts";
import { estimateBytes, type OutgoingSpan } from "../outgoing-span.ts";

export interface QueuedSpan {
  /** Increases in the order that spans ended. */
  readonly serial: number;
  readonly span: OutgoingSpan;
  readonly bytes: number;
  next?: QueuedSpan | undefined;
}

const MAX_QUEUE_BYTES = 128 * 2 ** 20;
const MAX_TAKEN_BYTES = 4 * 2 ** 20;

class Fifo {
  first: QueuedSpan | undefined;
  #last: QueuedSpan | undefined;

  add(span: QueuedSpan): void {
    if (this.#last === undefined) this.first = span;
    else this.#last.next = span;
    this.#last = span;
  }

  shift(): QueuedSpan {
    const span = this.first as QueuedSpan;
    this.first = span.next;
    if (this.first === undefined) this.#last = undefined;
    span.next = undefined;
    return span;
  }
}

/** Spans that wait for their request, bounded in number and in bytes. */
export class SpanQueue {
  size = 0;
  lastSerial = 0;
  #bytes = 0;
  readonly #roots = new Fifo();
  readonly #others = new Fifo();

  get oldest(): QueuedSpan | undefined {
    return this.#fifoWithOldest().first;
  }

  add(span: OutgoingSpan): void {
    const isRoot = span.parentId === undefined || (span.flags & REMOTE_FLAG) !== 0;
    const bytes = estimateBytes(span);
    (isRoot ? this.#roots : this.#others).add({ serial: ++this.lastSerial, span, bytes, next: undefined });
    this.size++;
    this.#bytes += bytes;
  }

  /** Removes the oldest spans, about as many as fit in a request, and at least one. */
  take(most: number): QueuedSpan[] {
    const batch: QueuedSpan[] = [];
    let bytes = 0;
    for (let next = this.oldest; next !== undefined && batch.length < most; next = this.oldest) {
      bytes += next.bytes;
      if (bytes > MAX_TAKEN_BYTES && batch.length > 0) break;
      batch.push(this.#shift(this.#fifoWithOldest()));
    }
    return batch;
  }

  /**
   * Drops what is over the bound, and returns how many. Roots go last. The oldest go first, because a parent ends
   * after its children: what stays still has its ancestors.
   */
  trim(most: number): number {
    const before = this.size;
    while (this.size > most || this.#bytes > MAX_QUEUE_BYTES) {
      this.#shift(this.#others.first === undefined ? this.#roots : this.#others);
    }
    return before - this.size;
  }

  #fifoWithOldest(): Fifo {
    const root = this.#roots.first;
    const other = this.#others.first;
    return other === undefined || (root !== undefined && root.serial < other.serial) ? this.#roots : this.#others;
  }

  #shift(fifo: Fifo): QueuedSpan {
    const span = fifo.shift();
    this.size--;
    this.#bytes -= span.bytes;
    return span;
  }
}
