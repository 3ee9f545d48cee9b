import { closeChromeTrace } from "../chrome/read.ts";
import { excerpt, ParseError } from "../input/errors.ts";
import { formatSize, LIMITS } from "../input/limits.ts";
import { type ReaderOutput, TRUNCATED_LINE } from "../input/reader.ts";
import { BracketCounter, checkJsonSize } from "./brackets.ts";
import { findLine, findSyntaxProblem } from "./locate.ts";

/** OTLP's 64-bit integers, where they are bare numbers. `JSON.parse` would round a time to 256 ns. */
const LONG_INTEGER = /((?:UnixNano|_unix_nano|intValue|int_value)"\s*:\s*)(-?\d{16,20})(?=\s*[,}])/g;
const LINES_PER_JOIN = 4096;

/** Takes a parsed document, the number of its first line and how many lines it fills. Gives whether it was a trace. */
type DocumentReader = (document: unknown, firstLine: number, lines: number) => boolean;

/** A document whose end has not been seen. */
class PartialDocument {
  readonly firstLine: number;
  readonly brackets = new BracketCounter();
  /** Up to the first colon, as in `{"resourceSpans":`. */
  readonly opening: string | undefined;
  lastLine: number;
  filledLines = 0;
  #length = 0;
  /** Lines are joined as they come, since millions of short strings take far more memory than their text. */
  #text = "";
  #lines: string[] = [];

  constructor(start: string, firstLine: number) {
    this.firstLine = firstLine;
    this.lastLine = firstLine;
    this.opening = /^\{ ?"\w+":/.exec(start)?.[0];
  }

  add(line: string, number: number): void {
    // Blank lines are not passed to us, but they count in the line numbers of errors.
    const blankLines = Math.max(0, number - this.lastLine - 1);
    this.lastLine = number;
    this.#length += blankLines + line.length + 1;
    if (this.#length > LIMITS.textLength) {
      const cause = `the JSON that starts here is longer than ${formatSize(LIMITS.textLength)}, which is the limit`;
      throw new ParseError(`${cause}. JSON Lines can be longer.`, { line: this.firstLine });
    }
    this.filledLines++;
    if (this.#lines.push("\n".repeat(blankLines) + line) === LINES_PER_JOIN) this.text();
  }

  text(): string {
    if (this.#lines.length > 0) this.#text += `${this.#lines.join("\n")}\n`;
    this.#lines = [];
    return this.#text;
  }
}

/** Cuts text into JSON documents, however they are laid out, and holds only one at a time. */
export class JsonDocuments {
  readonly #read: DocumentReader;
  readonly #warn: ReaderOutput["warn"];
  #partial: PartialDocument | undefined;

  constructor(read: DocumentReader, warn: ReaderOutput["warn"]) {
    this.#read = read;
    this.#warn = warn;
  }

  /** Whether a document has begun and not ended. */
  get isOpen(): boolean {
    return this.#partial !== undefined;
  }

  line(text: string, number: number): void {
    if (this.#partial !== undefined) checkContinuation(this.#partial, text);
    for (let rest = text; ; ) {
      if (this.#partial === undefined) {
        rest = rest.trimStart();
        if (rest === "") return;
        if (!/^[[{]/.test(rest)) throw new ParseError(`not JSON: ${excerpt(rest)}`);
        this.#partial = new PartialDocument(rest, number);
      }
      const partial = this.#partial;
      const end = partial.brackets.endIn(rest);
      partial.add(rest.slice(0, end), number);
      if (end === undefined) return;
      this.#partial = undefined;
      const isTrace = this.#take(partial);
      rest = rest.slice(end);
      // A logger's line may go on after its JSON.
      if (!isTrace && !/^\s*[[{]/.test(rest)) return;
    }
  }

  /** A truncated last line is only a warning, if the file has given a trace before it. */
  finish(hasFoundTrace: boolean): void {
    const partial = this.#partial;
    if (partial === undefined) return;
    checkJsonSize(partial.text(), partial.brackets);
    const closed = closeChromeTrace(partial.text());
    if (closed !== undefined) {
      if (closed.isEventLost) this.#warn("skipped an event that was cut short", partial.lastLine);
      this.#take(partial, closed.json);
      return;
    }
    const problem = findSyntaxProblem(partial.text());
    if (problem !== undefined && !problem.isAtEnd) throw syntaxError(partial);
    if (hasFoundTrace && partial.filledLines === 1) this.#warn(TRUNCATED_LINE, partial.firstLine);
    else throw new ParseError("the file stops in the middle of its JSON", { line: partial.lastLine });
  }

  #take(partial: PartialDocument, json = partial.text()): boolean {
    const document = parseJson(json, partial.brackets);
    if (document === undefined) throw syntaxError(partial);
    try {
      return this.#read(document, partial.firstLine, partial.filledLines);
    } catch (error) {
      if (error instanceof ParseError) {
        const { object, key } = error;
        const isSpread = partial.filledLines > 1 && object !== undefined;
        error.line ??= partial.firstLine + (isSpread ? findLine(json, document, object, key) : 0);
      }
      throw error;
    }
  }
}

/** Gives `undefined` for what is not JSON. */
export function parseJson(json: string, counted?: BracketCounter): unknown {
  checkJsonSize(json, counted);
  try {
    return JSON.parse(json.replace(LONG_INTEGER, '$1"$2"'));
  } catch {
    return undefined;
  }
}

function checkContinuation(partial: PartialDocument, line: string): void {
  if (partial.filledLines === 1 && partial.opening !== undefined && line.startsWith(partial.opening)) {
    throw new ParseError("not JSON: this line is damaged, or its end is missing", { line: partial.firstLine });
  }
  if (partial.brackets.isInString) throw syntaxError(partial);
}

function syntaxError(partial: PartialDocument): ParseError {
  const problem = findSyntaxProblem(partial.text());
  if (problem === undefined) return new ParseError("what starts here is not JSON", { line: partial.firstLine });
  return new ParseError(`not JSON: ${problem.cause} at column ${problem.column + 1}`, {
    line: partial.firstLine + problem.line,
  });
}
