import { stripVTControlCharacters } from "node:util";
import { LINE_START } from "../log/event.ts";
import { isTruncatedLine } from "../log/parse-line.ts";
import { counted } from "../model/count.ts";
import { ParseError } from "./input/errors.ts";
import { formatSize, LIMITS } from "./input/limits.ts";
import { type LineReader, type ReaderOutput, TRUNCATED_LINE } from "./input/reader.ts";
import { BracketCounter, checkJsonSize } from "./json/brackets.ts";
import type { JsonDialects } from "./json/dialects.ts";
import { parseJson } from "./json/documents.ts";
import { isFields } from "./json/fields.ts";
import type { LogReader } from "./log/reader.ts";
import { whyNotText } from "./unsupported.ts";

/** More than `LINE_START`, since loggers begin lines with an `event` too. */
const LOG_LINE = /\{"event":"\w+","(?:writer":|format":"spanwatch")/;
const OPEN_LINE = `${LINE_START}open"`;
const OTLP_LINE = /\{ ?"resource(?:Spans|_spans)" ?:/;
/** Keeps most lines that are not JSON from `JSON.parse`, since its errors are slow. */
const MAYBE_JSON = /^\s*[[{]\s*(["[\]{}]|\d+\s*,)/;
/** A line of a Kubernetes node's own log files. `P` marks a part of a long line, and `F` its last part. */
const CRI_LINE = /^\d{4}-\S+ (stdout|stderr) ([PF]) /;
/** Docker splits a line after 16 kB, which is at least this many characters. */
const DOCKER_PART_LENGTH = 4096;
const SAMPLE_LENGTH = 8192;
const DASH = "-".charCodeAt(0);

/**
 * Reads a program's output, in which a line that is a trace stands by itself: our log, or OTLP. It may have a prefix,
 * as from `kubectl logs` or `docker compose logs`, or be in Docker's JSON. All other lines are counted.
 */
export class MixedOutputReader implements LineReader {
  /** An empty one counts too. */
  hasFoundTrace = false;
  /** The number of the latest line that was one of our log, with no prefix. */
  logLine: number | undefined;
  #otherLines = 0;
  readonly #output: ReaderOutput;
  readonly #log: LogReader;
  readonly #dialects: JsonDialects;
  /** The start of a line that a container runtime has split, by stream. */
  readonly #parts = new Map<unknown, string>();
  /** What is known of the first other lines, to say what the file is if it holds no trace. */
  #first: { line: number; refusal: string | undefined } | undefined;
  #sample = "";
  /** A line that may be a truncated one of a trace, if nothing or a new writer comes after it. */
  #maybeTruncated: number | undefined;

  constructor(output: ReaderOutput, log: LogReader, dialects: JsonDialects) {
    this.#output = output;
    this.#log = log;
    this.#dialects = dialects;
  }

  line(text: string, number: number): void {
    const cri = text.charCodeAt(4) === DASH ? CRI_LINE.exec(text) : null;
    if (text.startsWith(LINE_START) && text.search(LOG_LINE) === 0) this.logLine = number;
    if (cri === null) this.#read(text, number);
    else this.#readPart(text.slice(cri[0].length), number, cri[1], cri[2] === "P");
  }

  /** Takes JSON that is parsed already. Gives whether it was a trace. */
  document(value: unknown, number: number, lines: number): boolean {
    if (isFields(value) && typeof value.log === "string" && ("stream" in value || "time" in value)) {
      const isPart = !value.log.endsWith("\n") && value.log.length >= DOCKER_PART_LENGTH;
      this.#readPart(value.log, number, value.stream, isPart);
      return false;
    }
    const refusal = this.#dialects.read(value);
    if (refusal === undefined) {
      this.hasFoundTrace = true;
      return true;
    }
    this.#first ??= { line: number, refusal };
    this.#otherLines += lines;
    return false;
  }

  /** Throws if the file, through this reader or not, gave no trace. */
  finish(): void {
    const first = this.#first;
    if (!this.hasFoundTrace) {
      if (first === undefined) throw new ParseError("it is empty", { line: 0 });
      throw new ParseError(first.refusal ?? whyNotText(stripVTControlCharacters(this.#sample)), { line: first.line });
    }
    if (this.#maybeTruncated !== undefined) this.#wasTruncated(this.#maybeTruncated);
    if (this.#parts.size > 0) this.#output.warn(TRUNCATED_LINE);
    this.warnOfOtherLines(0);
  }

  /** Leaves out of the count so many lines that turned out to be comments. */
  warnOfOtherLines(comments: number): void {
    const count = this.#otherLines - comments;
    if (count > 0) this.#output.warn(`skipped ${counted(count, "line")} of other output`, this.#first?.line);
  }

  #wasTruncated(line: number): void {
    this.#otherLines--;
    if (this.#first?.line === line) this.#first = undefined;
    this.#output.warn(TRUNCATED_LINE, line);
  }

  #readPart(part: string, number: number, stream: unknown, isUnfinished: boolean): void {
    const text = (this.#parts.get(stream) ?? "") + part;
    if (text.length > LIMITS.textLength) {
      throw new ParseError(`this line is longer than ${formatSize(LIMITS.textLength)}, which is the limit`);
    }
    this.#parts.delete(stream);
    if (isUnfinished) this.#parts.set(stream, text);
    else if (text.trim() !== "") this.#read(text.trimEnd(), number);
  }

  #read(text: string, number: number): void {
    // A new writer ends the line that a killed one has left.
    if (this.#maybeTruncated !== undefined && text.startsWith(OPEN_LINE)) this.#wasTruncated(this.#maybeTruncated);
    this.#maybeTruncated = undefined;
    // The whole line is tried as JSON before its parts, so that a logger's JSON which quotes a trace stays the logger's.
    const logAt = text.search(LOG_LINE);
    if (logAt === 0) this.#readLog(text, number);
    else if (this.#readJson(text, number)) return;
    else if (logAt > 0) this.#readLog(isTruncatedLine(text) ? text : stripColors(text.slice(logAt)), number);
    else if (!this.#readOtlp(text, number)) this.#skip(text, number);
  }

  #readLog(text: string, number: number): void {
    checkJsonSize(text);
    this.#log.line(text, number);
    this.hasFoundTrace = true;
  }

  /** Gives whether the text was JSON, and has been dealt with. */
  #readJson(text: string, number: number): boolean {
    const value = MAYBE_JSON.test(text) ? parseJson(text) : undefined;
    if (value !== undefined) this.document(value, number, 1);
    return value !== undefined;
  }

  /** Gives whether OTLP starts anywhere in the line. */
  #readOtlp(text: string, number: number): boolean {
    const start = text.search(OTLP_LINE);
    if (start < 0) return false;
    const end = new BracketCounter().endIn(text, start);
    if (end === undefined) this.#output.warn(TRUNCATED_LINE, number);
    else if (!this.#readJson(text.slice(start, end), number)) throw new ParseError("not JSON: this line is damaged");
    this.hasFoundTrace = true;
    return true;
  }

  #skip(text: string, number: number): void {
    this.#otherLines++;
    this.#first ??= { line: number, refusal: undefined };
    if (this.#sample.length < SAMPLE_LENGTH) this.#sample += `${text.slice(0, 500)}\n`;
    if (isStartOfTrace(text)) this.#maybeTruncated = number;
  }
}

/** Whether a line stops before it shows whose it is. A power cut can also leave zero bytes. */
function isStartOfTrace(text: string): boolean {
  if (text.startsWith(LINE_START)) return !text.includes("}");
  return text.startsWith("\0") || LINE_START.startsWith(text) || '{"resourceSpans":'.startsWith(text);
}

function stripColors(text: string): string {
  return text.includes("\x1b") ? stripVTControlCharacters(text) : text;
}
