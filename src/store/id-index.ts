import type { SpanRecord } from "../model/record.ts";
import { NONE } from "../model/tree/hierarchy.ts";

type Ids = Pick<SpanRecord, "traceId" | "spanId" | "parentId">;

// A row holds its ids as 32-bit words. A parent of all zeros means none, as in OpenTelemetry.
const TRACE = 0;
const SPAN = 4;
const PARENT = 6;
const WORDS = 8;

type Field = typeof SPAN | typeof PARENT;

/** Numbers spans by their ids. A `Map` of a million strings would take three times the memory, and most of the time. */
export class IdIndex {
  size = 0;
  #words = new Int32Array(1024 * WORDS);
  /** An open-addressed table, never more than half full. A slot is a row, then its hash, which spares a look at it. */
  #slots = new Int32Array(2 * 2048).fill(NONE);
  /** That of the last row. The next span is most often in the same trace. */
  #lastTraceId: string | undefined;

  /** The row of the span. A new span gets the next row. */
  add({ traceId, spanId, parentId = "" }: Ids): number {
    const row = this.size;
    if (row * WORDS === this.#words.length) this.#grow();
    const words = this.#words;
    if (traceId !== this.#lastTraceId) this.#put(row * WORDS + TRACE, traceId);
    else for (let at = row * WORDS + TRACE; at < row * WORDS + SPAN; at++) words[at] = words[at - WORDS] as number;
    this.#put(row * WORDS + SPAN, spanId);
    const hash = this.#hashOf(row, SPAN);
    const slot = this.#slotOf(row, SPAN, hash);
    if (this.#slots[slot] !== NONE) return this.#slots[slot] as number;
    this.#put(row * WORDS + PARENT, parentId);
    this.#slots[slot] = row;
    this.#slots[slot + 1] = hash;
    this.#lastTraceId = traceId;
    return this.size++;
  }

  parentOf(row: number): number {
    if (!this.#hasParent(row)) return NONE;
    return this.#slots[this.#slotOf(row, PARENT, this.#hashOf(row, PARENT))] as number;
  }

  /** Both rows must be of one trace. */
  setParent(row: number, parent: number): void {
    this.#words.copyWithin(row * WORDS + PARENT, parent * WORDS + SPAN, parent * WORDS + SPAN + 2);
  }

  traceIdOf(row: number): string {
    return this.#hex(row * WORDS + TRACE, 4);
  }

  spanIdOf(row: number): string {
    return this.#hex(row * WORDS + SPAN, 2);
  }

  parentIdOf(row: number): string | undefined {
    return this.#hasParent(row) ? this.#hex(row * WORDS + PARENT, 2) : undefined;
  }

  #hasParent(row: number): boolean {
    return this.#words[row * WORDS + PARENT] !== 0 || this.#words[row * WORDS + PARENT + 1] !== 0;
  }

  #hashOf(row: number, field: Field): number {
    const words = this.#words;
    let hash = mix(mix(0, words[row * WORDS + field] as number), words[row * WORDS + field + 1] as number);
    for (let i = 0; i < 4; i++) hash = mix(hash, words[row * WORDS + TRACE + i] as number);
    return hash;
  }

  /** The slot that holds, or would hold, the span that a row names in one of its fields. */
  #slotOf(row: number, field: Field, hash: number): number {
    const slots = this.#slots;
    const mask = slots.length - 2;
    const at = row * WORDS;
    for (let slot = hash & mask; ; slot = (slot + 2) & mask) {
      if (slots[slot] === NONE) return slot;
      if (slots[slot + 1] !== hash) continue;
      const other = (slots[slot] as number) * WORDS;
      if (this.#same(other + SPAN, at + field, 2) && this.#same(other + TRACE, at + TRACE, 4)) return slot;
    }
  }

  #same(a: number, b: number, count: number): boolean {
    for (let i = 0; i < count; i++) if (this.#words[a + i] !== this.#words[b + i]) return false;
    return true;
  }

  #put(at: number, hex: string): void {
    for (let from = 0; from < hex.length; from += 8) {
      let word = 0;
      for (let i = from; i < from + 8; i++) {
        const code = hex.charCodeAt(i);
        // The low bits of "a" are 1, and only letters have bit 6.
        word = (word << 4) | ((code & 15) + 9 * (code >> 6));
      }
      this.#words[at + from / 8] = word;
    }
  }

  #hex(at: number, count: number): string {
    for (let i = 0; i < count; i++) scratch.writeInt32BE(this.#words[at + i] as number, i * 4);
    return scratch.toString("hex", 0, count * 4);
  }

  #grow(): void {
    const old = this.#words;
    this.#words = new Int32Array(old.length * 2);
    this.#words.set(old);
    const oldSlots = this.#slots;
    this.#slots = new Int32Array(oldSlots.length * 2).fill(NONE);
    for (let from = 0; from < oldSlots.length; from += 2) {
      const row = oldSlots[from] as number;
      if (row === NONE) continue;
      const hash = oldSlots[from + 1] as number;
      const slot = this.#slotOf(row, SPAN, hash);
      this.#slots[slot] = row;
      this.#slots[slot + 1] = hash;
    }
  }
}

const scratch = Buffer.alloc(16);

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
