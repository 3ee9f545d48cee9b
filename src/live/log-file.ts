import { closeSync, existsSync, fstatSync, openSync, readSync, statSync } from "node:fs";
import { LIMITS } from "../formats/input/limits.ts";
import { LINE_START } from "../log/event.ts";
import type { Entry } from "./content.ts";

const CHUNK_BYTES = 64 * 1024;
/** Enough to take in a writer's random id or a span's, so that no other log has the same bytes in the same place. */
const FINGERPRINT_BYTES = 256;
const LINE_FEED = 10;

/** A log that stays open, and so stays readable if it is deleted. */
export class LogFile {
  readonly #fd: number;

  constructor(path: string) {
    this.#fd = openSync(path, "r");
  }

  get size(): number {
    return fstatSync(this.#fd).size;
  }

  /** Whether it starts as spanwatch writes a log. One that is gzipped, say, cannot be followed. */
  get isPlainLog(): boolean {
    const head = this.#bytes(0, FINGERPRINT_BYTES).toString().trimStart();
    return head.startsWith(LINE_START) || LINE_START.startsWith(head);
  }

  /** Whether the path leads to another file. It does not if this one was only deleted. */
  isReplacedAt(path: string): boolean {
    return existsSync(path) && !this.isAt(path);
  }

  isAt(path: string): boolean {
    return statSync(path, { bigint: true, throwIfNoEntry: false })?.ino === fstatSync(this.#fd, { bigint: true }).ino;
  }

  /** It changes if the first `length` bytes are truncated or overwritten. */
  fingerprint(length: number): string {
    const part = Math.min(length, FINGERPRINT_BYTES);
    return this.#bytes(0, part).toString("latin1") + this.#bytes(length - part, part).toString("latin1");
  }

  /** Some whole lines, blank ones too. There are none if the line at `from` is still being written. */
  lines(from: number, until: number): Entry[] {
    for (let wanted = CHUNK_BYTES; ; wanted *= 4) {
      const bytes = this.#bytes(from, Math.min(wanted, until - from));
      const lines: Entry[] = [];
      const add = (start: number, end: number) =>
        lines.push({ data: bytes.toString("utf8", start, end).trim(), end: from + end });
      let start = 0;
      for (let end = bytes.indexOf(LINE_FEED) + 1; end > 0; end = bytes.indexOf(LINE_FEED, end) + 1) {
        add(start, end);
        start = end;
      }
      if (lines.length > 0) return lines;
      if (bytes.length === wanted && wanted < LIMITS.textLength) continue;
      // An editor may have left out the last line feed.
      if (isJson(bytes.toString())) add(0, bytes.length);
      return lines;
    }
  }

  close(): void {
    closeSync(this.#fd);
  }

  #bytes(from: number, length: number): Buffer {
    const buffer = Buffer.allocUnsafe(length);
    return buffer.subarray(0, readSync(this.#fd, buffer, 0, length, from));
  }
}

function isJson(text: string): boolean {
  try {
    return typeof JSON.parse(text) === "object";
  } catch {
    return false;
  }
}
