import { setImmediate } from "node:timers/promises";
import { InputError } from "../formats/input/errors.ts";
import { LogLineError, parseLogLine } from "../log/parse-line.ts";
import type { Content, Entry } from "./content.ts";
import type { FeedStatus } from "./feed.ts";
import type { LogFile } from "./log-file.ts";
import { nextFileOf } from "./next-file.ts";
import { Writers } from "./writers.ts";

/** Of a rotated log. An open file keeps its disk space even after it is deleted. */
const MAX_OPEN_FILES = 4;

/** One file of the log, and how much of it has been scanned. */
interface Part {
  readonly file: LogFile;
  bytes: number;
  lines: number;
  fingerprint: string;
}

/** Consecutive lines of one file. A writer can add to a rotated file after another has begun the next. */
interface Segment {
  readonly part: Part;
  /** What to add to an offset in the file to get a position in the log. */
  readonly shift: number;
  readonly from: number;
  to: number;
}

/** A log, line by line as it grows, also across rotations. No line is kept: a tab that lags reads from the file. */
export class GrowingLog implements Content {
  length = 0;
  status: FeedStatus = { state: "waiting", gone: [] };
  readonly #path: string;
  readonly #writers = new Writers();
  /** Oldest first. */
  readonly #parts: Part[] = [];
  readonly #segments: Segment[] = [];
  /** The next part of each writer that has logged a rotation. */
  readonly #announced = new Map<string, number>();
  #parseError: string | undefined;

  constructor(file: LogFile, path: string) {
    this.#path = path;
    this.#add(file);
  }

  get start(): number {
    return this.#segments[0]?.from ?? 0;
  }

  read(position: number): Entry[] {
    const segment = this.#segments.find(({ to }) => position < to);
    if (segment === undefined || position < segment.from) return [];
    const { part, shift, to } = segment;
    const lines = part.file.lines(position - shift, Math.min(to, this.length) - shift);
    return isIntact(part) ? lines.map(({ data, end }) => ({ data, end: end + shift })) : [];
  }

  async update(): Promise<boolean> {
    const isReplaced = this.#latest.file.isReplacedAt(this.#path);
    if (!(await this.#scan())) return false;
    if (isReplaced) {
      const next = nextFileOf(this.#latest.file, this.#path, this.#announced);
      if (next === undefined) return false;
      if (next !== "pending") this.#add(next);
    }
    this.#writers.checkLiveness();
    // A writer may have written its last lines, and died, since the first scan.
    if (!(await this.#scan())) return false;
    this.length = this.#segments.at(-1)?.to ?? 0;
    const { file, bytes } = this.#latest;
    // With files still to read, a dead writer's open blocks may yet end.
    if (file.isReplacedAt(this.#path)) return true;
    const status = this.#writers.status();
    const isTruncated = status.state === "ended" && file.size > bytes;
    this.status = { ...status, problem: this.#parseError ?? (isTruncated ? "Skipped a torn last line." : undefined) };
    return true;
  }

  close(): void {
    for (const { file } of this.#parts) file.close();
  }

  get #latest(): Part {
    return this.#parts.at(-1) as Part;
  }

  #add(file: LogFile): void {
    if (this.#parts.push({ file, bytes: 0, lines: 0, fingerprint: "" }) <= MAX_OPEN_FILES) return;
    const oldest = this.#parts.shift() as Part;
    this.#segments.splice(0, this.#segments.findLastIndex(({ part }) => part === oldest) + 1);
    oldest.file.close();
  }

  /** Reads each file up to its present end, unless what was read before has changed. */
  async #scan(): Promise<boolean> {
    // With the newest measured first, a writer's line in one file is never read before its last in the one before.
    const sizes = this.#parts.toReversed().map((part) => ({ part, size: part.file.size }));
    for (const { part, size } of sizes.reverse()) {
      for (const { file } = part; ; await setImmediate()) {
        if (!isIntact(part) || (part.bytes === 0 && !file.isPlainLog)) return false;
        const lines = size > part.bytes ? file.lines(part.bytes, size) : [];
        if (lines.length === 0) break;
        const segment = this.#segmentFor(part);
        for (const line of lines) this.#parseLine(part, line);
        segment.to = part.bytes + segment.shift;
        part.fingerprint = file.fingerprint(part.bytes);
      }
    }
    return true;
  }

  #segmentFor(part: Part): Segment {
    const last = this.#segments.at(-1);
    if (last?.part === part) return last;
    const from = last?.to ?? this.length;
    const segment = { part, shift: from - part.bytes, from, to: from };
    this.#segments.push(segment);
    return segment;
  }

  #parseLine(part: Part, { data, end }: Entry): void {
    part.lines++;
    try {
      const { event } = parseLogLine(data);
      if (event !== undefined) this.#writers.push(event);
      if (event?.event === "rotate") this.#announced.set(event.writer, event.part);
    } catch (error) {
      if (!(error instanceof LogLineError)) throw error;
      this.#parseError ??= `${this.#path}:${part.lines}: ${error.message}`;
      // The first line has the version. Later damage must not hide the rest of a running program.
      if (part.bytes === 0) throw new InputError(this.#parseError);
    }
    part.bytes = end;
  }
}

function isIntact({ file, bytes, fingerprint }: Part): boolean {
  return file.fingerprint(bytes) === fingerprint;
}
