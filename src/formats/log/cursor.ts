const [QUOTE, ZERO] = [0x22, 0x30];

/** The value of two lower-case hex digits, by their bytes in big-endian order. -1 for any other bytes. */
const HEX_PAIRS = new Int16Array(0x10000).fill(-1);
for (let value = 0; value < 256; value++) {
  HEX_PAIRS[Buffer.from(value.toString(16).padStart(2, "0")).readUInt16BE()] = value;
}

/** Text of eight bytes or more, which is compared eight bytes at a time. */
export class Literal {
  readonly length: number;
  readonly words: Float64Array;

  constructor(text: string) {
    const bytes = Buffer.from(text);
    this.length = bytes.length;
    // The last word overlaps the one before it.
    const wordAt = (_: unknown, index: number) => bytes.readDoubleLE(Math.min(8 * index, bytes.length - 8));
    this.words = Float64Array.from({ length: Math.ceil(bytes.length / 8) }, wordAt);
  }
}

/** Reads JSON values from bytes without making strings. Past the end, or at anything unexpected, `isValid` turns false. */
export class Cursor {
  readonly bytes: Buffer;
  readonly view: DataView;
  at = 0;
  isValid = true;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /** Moves past the literal, if it comes next. */
  skip({ words, length }: Literal): boolean {
    const { at, view } = this;
    const last = words.length - 1;
    if (at + length > this.bytes.length || view.getFloat64(at + length - 8, true) !== words[last]) return false;
    for (let i = 0; i < last; i++) if (view.getFloat64(at + 8 * i, true) !== words[i]) return false;
    this.at = at + length;
    return true;
  }

  expect(literal: Literal): this {
    if (!this.skip(literal)) this.isValid = false;
    return this;
  }

  /** A safe integer that is not negative. */
  integer(): number {
    const { bytes, at: from } = this;
    let at = from;
    let value = 0;
    for (; at < bytes.length; at++) {
      const digit = (bytes[at] as number) - ZERO;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    if (at === from || (at > from + 1 && bytes[from] === ZERO) || value > Number.MAX_SAFE_INTEGER) this.isValid = false;
    this.at = at;
    return value;
  }

  /** Reads hex digits into `words[from]` up to `words[to]`, and then the closing quote. */
  hex(words: Int32Array, from: number, to: number): void {
    const { view, bytes } = this;
    const end = this.at + 8 * (to - from);
    if (end >= bytes.length || bytes[end] !== QUOTE) {
      this.isValid = false;
      return;
    }
    for (let word = from, at = this.at; word < to; word++, at += 8) {
      const first = view.getInt32(at);
      const second = view.getInt32(at + 4);
      const high = ((HEX_PAIRS[first >>> 16] as number) << 8) | (HEX_PAIRS[first & 0xffff] as number);
      const low = ((HEX_PAIRS[second >>> 16] as number) << 8) | (HEX_PAIRS[second & 0xffff] as number);
      if ((high | low) < 0) this.isValid = false;
      words[word] = (high << 16) | low;
    }
    this.at = end + 1;
  }

  /** A hash of the bytes up to the next quote, from `offset` bytes ahead. It does not move. */
  hashToQuote(offset: number): number {
    const { bytes } = this;
    let hash = 0;
    for (let at = this.at + offset; at < bytes.length && bytes[at] !== QUOTE; at++) {
      hash = (hash * 31 + (bytes[at] as number)) | 0;
    }
    return hash;
  }
}
