import type { SpanRecord } from "../model/record.ts";
import { NONE } from "../model/tree/hierarchy.ts";

// A row holds its ids as 32-bit words. A parent of all zeros means none, as in OpenTelemetry.
export const TRACE = 0;
export const SPAN = 4;
export const PARENT = 6;
export const ID_WORDS = 8;

type Field = typeof SPAN | typeof PARENT;

// A slot holds a row plus one, and above it some bits of the hash, which rule out most other rows unread.
const ROW_MASK = 2 ** 25 - 1;
// The first probes stay in a window that all spans of a trace share, and which is therefore in the CPU's cache.
const LOCAL_PROBES = 6;
const WINDOW = 32;

/** Numbers spans by their ids. A `Map` of a million strings would take three times the memory, and most of the time. */
export class IdIndex {
  size = 0;
  words = new Int32Array(1024 * ID_WORDS);
  /** Open addressing, never more than half full. */
  #slots = new Int32Array(2048);

  /** The row of the span with the ids of `words`, a single row. A new span gets the next row. */
  add(words: Int32Array): number {
    const row = this.size;
    if (row * ID_WORDS === this.words.length) this.#grow();
    for (let i = 0; i < ID_WORDS; i++) this.words[row * ID_WORDS + i] = words[i] as number;
    const known = this.#find(row, SPAN);
    return known === NONE ? this.size++ : known;
  }

  parentOf(row: number): number {
    return hasParent(this.words, row) ? this.#find(row, PARENT) : NONE;
  }

  /** Both rows must be of one trace. */
  setParent(row: number, parent: number): void {
    this.words.copyWithin(row * ID_WORDS + PARENT, parent * ID_WORDS + SPAN, parent * ID_WORDS + SPAN + 2);
  }

  /** The span that a row names in one of its fields. If that is its own id and a new one, it enters the row. */
  #find(row: number, field: Field): number {
    const { words } = this;
    const slots = this.#slots;
    const at = row * ID_WORDS;
    let traceHash = 0;
    for (let i = TRACE; i < SPAN; i++) traceHash = mix(traceHash, words[at + i] as number);
    const hash = mix(mix(traceHash, words[at + field] as number), words[at + field + 1] as number);
    for (let probe = 0; ; probe++) {
      const slot =
        (probe < LOCAL_PROBES ? traceHash + ((hash + probe) & (WINDOW - 1)) : hash + probe) & (slots.length - 1);
      const entry = slots[slot] as number;
      if (entry === 0) {
        if (field === SPAN) slots[slot] = (hash & ~ROW_MASK) | (row + 1);
        return NONE;
      }
      if (((entry ^ hash) & ~ROW_MASK) !== 0) continue;
      const other = (entry & ROW_MASK) - 1;
      if (this.#same(other * ID_WORDS + SPAN, at + field, 2) && this.#same(other * ID_WORDS, at, 4)) return other;
    }
  }

  #same(a: number, b: number, count: number): boolean {
    for (let i = 0; i < count; i++) if (this.words[a + i] !== this.words[b + i]) return false;
    return true;
  }

  #grow(): void {
    this.words = grown(this.words, this.size);
    this.#slots = new Int32Array((2 * this.words.length) / ID_WORDS);
    for (let row = 0; row < this.size; row++) this.#find(row, SPAN);
  }
}

/** A larger copy of a full array of rows. Growing fast saves copies, and pages that are never written take no memory. */
export function grown<Rows extends Int32Array | Float64Array>(full: Rows, rows: number): Rows {
  const larger = new (full.constructor as new (length: number) => Rows)(full.length * (rows < 2 ** 20 ? 4 : 2));
  larger.set(full);
  return larger;
}

const scratch = { words: new Int32Array(ID_WORDS), bytes: Buffer.alloc(16) };

/** A span's ids as a single row, which the next call overwrites. */
export function idWordsOf({ traceId, spanId, parentId = "" }: SpanRecord): Int32Array {
  putHex(traceId, TRACE, SPAN);
  putHex(spanId, SPAN, PARENT);
  putHex(parentId, PARENT, ID_WORDS);
  return scratch.words;
}

function putHex(hex: string, from: number, to: number): void {
  for (let at = from, digit = 0; at < to; at++) {
    let word = 0;
    for (const end = Math.min(digit + 8, hex.length); digit < end; digit++) {
      const code = hex.charCodeAt(digit);
      // The low bits of "a" are 1, and only letters have bit 6.
      word = (word << 4) | ((code & 15) + 9 * (code >> 6));
    }
    scratch.words[at] = word;
  }
}

export function hexOf(words: Int32Array, row: number, from: number, count: number): string {
  for (let i = 0; i < count; i++) scratch.bytes.writeInt32BE(words[row * ID_WORDS + from + i] as number, i * 4);
  return scratch.bytes.toString("hex", 0, count * 4);
}

export function hasParent(words: Int32Array, row: number): boolean {
  return words[row * ID_WORDS + PARENT] !== 0 || words[row * ID_WORDS + PARENT + 1] !== 0;
}

function mix(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}
