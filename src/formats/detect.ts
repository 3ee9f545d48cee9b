import { LINE_START } from "../log/event.ts";
import { LogLineError } from "../log/parse-line.ts";
import { CtxtReader, looksLikeCtxt } from "./ctxt/read.ts";
import { peek } from "./input/bytes.ts";
import { ParseError } from "./input/errors.ts";
import { forEachLine } from "./input/lines.ts";
import { type LineReader, type ReaderOutput, TRUNCATED_LINE } from "./input/reader.ts";
import { JsonDialects } from "./json/dialects.ts";
import { JsonDocuments } from "./json/documents.ts";
import { LogReader } from "./log/reader.ts";
import { MixedOutputReader } from "./mixed-output.ts";
import { whyNotBinary } from "./unsupported.ts";

/** Enough to tell every binary format. */
const HEAD_BYTES = 512;
/** A tag that every OTLP request has and text does not, so reading text never loads the protobuf library. */
const PROTOBUF_FIELD_2 = 0x12;
/** Pretty-printed JSON starts with lines like these, and so does what `console.log` makes of an object. */
const ONLY_BRACKETS = /^(\s*\[){0,8}\s*(\{\s*)?$/;
const JSON_START = /^\s*((\[\s*){9}|(\[\s*)*\{\s*["}]|(\[\s*)+\])/;
/** JSON with one of these is meant as a trace, so damage to it is an error. Any other may be a logger's line. */
const TRACE_KEY = /"(writer|resourceSpans|resource_spans|traceID|localEndpoint|traceEvents|ph|callFrame|hitCount)"\s*:/;
const NEXT_LINE = /^\s*\[\s*\{\s*"name"\s*:[^{}]{1,500}"duration"\s*:/;
const ENVELOPE_KEY = /^\s*\{\s*"(batches|data|result|trace)"\s*:\s*[[{]/;

/** Reads one file with the reader of its format, which its content tells. It throws `ParseError`. */
export async function readAnyFormat(chunks: AsyncIterable<Buffer>, output: ReaderOutput): Promise<void> {
  const { head, all } = await peek(chunks, HEAD_BYTES);
  const start = head.subarray(0, HEAD_BYTES);
  const refusal = whyNotBinary(start);
  if (refusal !== undefined) throw new ParseError(refusal, { line: 0 });
  if (start.includes(PROTOBUF_FIELD_2)) {
    const { protobufFraming, readProtobuf } = await import("./otlp/protobuf/read.ts");
    const framing = protobufFraming(start);
    if (framing !== undefined) return readProtobuf(all, framing, output);
  }
  const reader = new TextReader(output);
  await forEachLine(all, reader, output.warn);
  reader.finish();
}

/** Text is either `.ctxt`, or any mix of JSON documents, lines of our log and a program's other output. */
class TextReader implements LineReader {
  readonly #output: ReaderOutput;
  readonly #log: LogReader;
  readonly #dialects: JsonDialects;
  readonly #mixed: MixedOutputReader;
  readonly #documents: JsonDocuments;
  #ctxt: CtxtReader | undefined;
  /** The lines that began with `#`, which `.ctxt` takes for comments. */
  #comments = 0;
  #lastLine = 0;
  /** Lines of opening brackets. Only the next line shows whether they are JSON. */
  #opening: [text: string, number: number][] = [];

  constructor(output: ReaderOutput) {
    this.#output = output;
    this.#log = new LogReader(output.log, (line) => output.warn(TRUNCATED_LINE, line));
    this.#dialects = new JsonDialects(output, this.#log);
    this.#mixed = new MixedOutputReader(output, this.#log, this.#dialects);
    this.#documents = new JsonDocuments((...document) => this.#mixed.document(...document), output.warn);
  }

  get scanner(): LogReader | undefined {
    return this.#mixed.logLine === this.#lastLine ? this.#log : undefined;
  }

  line(text: string, number: number): void {
    this.#lastLine = number;
    try {
      if (this.#ctxt !== undefined) this.#ctxt.line(text, number);
      else if (this.#documents.isOpen) this.#documents.line(text, number);
      else if (this.#opening.length > 0) this.#afterOpening(text, number);
      else if (text.startsWith(LINE_START)) this.#mixed.line(text, number);
      else this.#chooseReader(text, number);
    } catch (error) {
      throw error instanceof LogLineError ? new ParseError(error.message, { line: error.line ?? number }) : error;
    }
  }

  finish(): void {
    if (this.#ctxt !== undefined) {
      this.#ctxt.finish();
      this.#mixed.warnOfOtherLines(this.#comments);
      return;
    }
    this.#passOpening(this.#mixed);
    this.#documents.finish(this.#mixed.hasFoundTrace);
    this.#mixed.finish();
    this.#dialects.finish();
    this.#log.finish();
  }

  #chooseReader(text: string, number: number): void {
    if (ONLY_BRACKETS.test(text)) {
      this.#opening.push([text, number]);
    } else if (JSON_START.test(text) && (isMeantAsTrace(text) || goesOn(text))) {
      this.#documents.line(text, number);
    } else if (!this.#mixed.hasFoundTrace && looksLikeCtxt(text.trim())) {
      this.#ctxt = new CtxtReader(this.#output);
      this.#ctxt.line(text, number);
    } else {
      if (text.trimStart().startsWith("#")) this.#comments++;
      this.#mixed.line(text, number);
    }
  }

  #afterOpening(text: string, number: number): void {
    const start = this.#opening.map(([line]) => line).join("") + text.trimStart().slice(0, 1000);
    if (ONLY_BRACKETS.test(start)) {
      this.#opening.push([text, number]);
      return;
    }
    this.#passOpening(JSON_START.test(start) ? this.#documents : this.#mixed);
    this.line(text, number);
  }

  #passOpening(reader: Pick<LineReader, "line">): void {
    for (const [text, number] of this.#opening.splice(0)) reader.line(text, number);
  }
}

function isMeantAsTrace(line: string): boolean {
  return TRACE_KEY.test(line) || ENVELOPE_KEY.test(line) || NEXT_LINE.test(line);
}

/** Whether a line ends as one in the middle of a JSON document does. */
function goesOn(line: string): boolean {
  return "[{,".includes(line.trimEnd().slice(-1));
}
