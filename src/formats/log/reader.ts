import { LINE_START, type LogEvent } from "../../log/event.ts";
import { checkLogEvent, LogLineError, parseLogLine } from "../../log/parse-line.ts";
import type { LogReplay } from "../../log/replay.ts";
import { LogScanner } from "./scanner.ts";

/** Reads the lines of one finished file into a replay. It throws `LogLineError`. */
export class LogReader {
  readonly #replay: LogReplay;
  readonly #onTruncated: (line: number) => void;
  readonly #scanner: LogScanner;
  /** The number of a truncated line. Only a new writer ends one with a line feed, so an `open` line must follow. */
  #truncatedLine: number | undefined;
  #wasDeclined = false;

  constructor(replay: LogReplay, onTruncated: (line: number) => void) {
    this.#replay = replay;
    this.#scanner = new LogScanner(replay);
    this.#onTruncated = onTruncated;
  }

  line(text: string, number: number): void {
    // A line that had a prefix, or lay across two chunks, has not been offered to the scanner yet.
    if (!this.#wasDeclined && this.scan(Buffer.from(`${text}\n`), 0) > 0) return;
    this.#wasDeclined = false;
    const { event, isTruncated } = parseLogLine(text);
    if (isTruncated && event === undefined && closesItsBraces(text))
      throw new LogLineError("not JSON: this line is damaged");
    if (isTruncated) this.#onTruncated(number);
    if (event === undefined) {
      if (isTruncated) this.#truncatedLine ??= number;
      return;
    }
    if (this.#truncatedLine !== undefined && event.event !== "open" && !isTruncated) {
      throw new LogLineError("not JSON: this line is damaged, or its end is missing", this.#truncatedLine);
    }
    this.#truncatedLine = undefined;
    this.#push(event);
  }

  /** Reads the line that begins at `from`, if it is of the usual kind. Returns where the next begins, or else `from`. */
  scan(bytes: Buffer, from: number): number {
    const next = this.#truncatedLine === undefined ? this.#scanner.scan(bytes, from) : from;
    this.#wasDeclined = next === from && bytes.includes("\n", from);
    return next;
  }

  /** Takes a line that another tool, such as `jq`, has printed in its own way. */
  value(value: object): void {
    const event = checkLogEvent(value);
    if (event !== undefined) this.#push(event);
  }

  finish(): void {
    this.#scanner.flush();
    this.#replay.endFile();
  }

  #push(event: LogEvent): void {
    this.#scanner.before(event);
    this.#replay.push(event);
  }
}

/** A line that closes its braces is not truncated, unless another write, or a power cut's zeros, come after it. */
function closesItsBraces(line: string): boolean {
  if (line.includes(LINE_START, 1)) return false;
  const withoutStrings = line.replace(/\\./g, "").replace(/"[^"]*"?/g, "");
  let depth = 0;
  for (const { 0: brace, index } of withoutStrings.matchAll(/[{}]/g)) {
    depth += brace === "{" ? 1 : -1;
    if (depth === 0) return withoutStrings[index + 1] !== "{" && withoutStrings[index + 1] !== "\0";
  }
  return false;
}
