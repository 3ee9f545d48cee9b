const INITIAL_SIZE = 4096;
const LONGEST_NUMBER = 32;
const MAX_BYTES_PER_CHARACTER = 3;
const [QUOTE, BACKSLASH, ZERO] = [0x22, 0x5c, 0x30];
/** The two bytes of each number from 00 to 99. */
const DIGIT_PAIRS = Int32Array.from({ length: 100 }, (_, n) => (ZERO + Math.floor(n / 10)) | ((ZERO + (n % 10)) << 8));

/** Text that many lines hold, encoded once, in words that can be copied four bytes at a time. */
export class EncodedText {
  readonly length: number;
  readonly words: Int32Array;

  constructor(text: string) {
    const bytes = Buffer.from(`${text}\0\0\0`);
    this.length = bytes.length - 3;
    this.words = Int32Array.from({ length: bytes.length >> 2 }, (_, index) => bytes.readInt32LE(index * 4));
  }
}

/** Builds lines of JSON as UTF-8. Joining strings instead makes a logged block 1.5 times as slow: see `logged` in the call benchmark. */
export class LineBuffer {
  bytes = Buffer.alloc(INITIAL_SIZE);
  length = 0;
  #view = viewOf(this.bytes);

  clear(): void {
    this.length = 0;
    if (this.bytes.length > 16 * INITIAL_SIZE) this.#resize(INITIAL_SIZE);
  }

  encoded({ words, length }: EncodedText): this {
    const at = this.#reserve(length + 3);
    const view = this.#view;
    for (let i = 0; i < words.length; i++) view.setInt32(at + 4 * i, words[i] as number, true);
    this.length = at + length;
    return this;
  }

  /** Any text, as it is. */
  text(text: string): this {
    const at = this.#reserve(text.length * MAX_BYTES_PER_CHARACTER);
    this.length = at + this.bytes.write(text, at);
    return this;
  }

  /** A JSON string. */
  string(text: string): this {
    let at = this.#reserve(text.length + 2);
    const { bytes } = this;
    bytes[at++] = QUOTE;
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code < 0x20 || code > 0x7e || code === QUOTE || code === BACKSLASH) return this.text(JSON.stringify(text));
      bytes[at++] = code;
    }
    bytes[at++] = QUOTE;
    this.length = at;
    return this;
  }

  /** Hex digits in quotes, a multiple of four of them. */
  id(hex: string): this {
    const at = this.#reserve(hex.length + 5) + 1;
    const view = this.#view;
    for (let i = 0; i < hex.length; i += 4) {
      const first = hex.charCodeAt(i) | (hex.charCodeAt(i + 1) << 8);
      view.setInt32(at + i, first | (hex.charCodeAt(i + 2) << 16) | (hex.charCodeAt(i + 3) << 24), true);
    }
    this.bytes[at - 1] = this.bytes[at + hex.length] = QUOTE;
    this.length = at + hex.length + 1;
    return this;
  }

  integer(value: number): this {
    if (!(value >= 0 && value <= Number.MAX_SAFE_INTEGER)) return this.text(String(value));
    this.#reserve(LONGEST_NUMBER);
    // In two parts, so that the digits come from 32-bit arithmetic.
    const high = Math.floor(value / 1e8);
    const low = (value - high * 1e8) | 0;
    if (high === 0) {
      this.#upToEightDigits(low);
    } else {
      this.#upToEightDigits(high | 0);
      this.#fourDigits((low / 1e4) | 0, 0);
      this.#fourDigits(low % 1e4, 0);
    }
    return this;
  }

  #upToEightDigits(value: number): void {
    const lead = value < 1e4 ? value : (value / 1e4) | 0;
    this.#fourDigits(lead, lead < 10 ? 3 : lead < 100 ? 2 : lead < 1000 ? 1 : 0);
    if (value >= 1e4) this.#fourDigits(value % 1e4, 0);
  }

  #fourDigits(value: number, zerosToSkip: number): void {
    const word = (DIGIT_PAIRS[(value / 100) | 0] as number) | ((DIGIT_PAIRS[value % 100] as number) << 16);
    this.#view.setInt32(this.length, word >> (8 * zerosToSkip), true);
    this.length += 4 - zerosToSkip;
  }

  /** Returns where the next byte goes. */
  #reserve(size: number): number {
    if (this.length + size > this.bytes.length) this.#resize(2 * this.length + size);
    return this.length;
  }

  #resize(size: number): void {
    const old = this.bytes;
    this.bytes = Buffer.alloc(size);
    this.#view = viewOf(this.bytes);
    old.copy(this.bytes, 0, 0, this.length);
  }
}

function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
