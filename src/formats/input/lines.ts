import { StringDecoder } from "node:string_decoder";
import { peek } from "./bytes.ts";
import { ParseError } from "./errors.ts";
import { needHeap } from "./heap.ts";
import { formatSize, LIMITS } from "./limits.ts";
import type { LineReader, ReaderOutput } from "./reader.ts";

const BYTE_ORDER_MARK = 0xfeff;
const [LINE_FEED, SPACE, TILDE] = [0x0a, 0x20, 0x7e];
const REPLACEMENT = "\ufffd";

/** Decodes UTF-8 or UTF-16 and passes on each line that is not blank. It adds the current line to a `ParseError`. */
export async function forEachLine(
  chunks: AsyncIterable<Buffer>,
  reader: LineReader,
  warn: ReaderOutput["warn"],
): Promise<void> {
  const { head, all } = await peek(chunks);
  const decode = withLineFeeds(decoderFor(head));
  const isUtf8 = byteOrderOf(head) === undefined;
  let number = 1;
  let unfinished = "";
  // Files that were joined with `cat` have a byte-order mark each.
  const emit = (line: string) => {
    const first = line.charCodeAt(0);
    if ((first <= SPACE || first > TILDE || line === "") && line.trim() === "") return;
    reader.line(first === BYTE_ORDER_MARK ? line.slice(1) : line, number);
  };
  const readText = (chunk: Buffer) => {
    const text = decode(chunk);
    const firstInvalid = text.indexOf(REPLACEMENT);
    if (firstInvalid >= 0 && isInvalidText(chunk, firstInvalid)) {
      const line = number + text.slice(0, firstInvalid).split("\n").length - 1;
      warn(`read bytes that are not UTF-8 as ${REPLACEMENT}. Save the file as UTF-8`, line);
    }
    let from = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", from)) {
      emit(from === 0 ? unfinished + text.slice(0, end) : text.slice(from, end));
      from = end + 1;
      number++;
      // Gzip can pack millions of blank lines into a few kilobytes, so a run of them has a loop of its own.
      for (let at = from; at < text.length && isWhiteSpace(text.charCodeAt(at)); at++) {
        if (text.charCodeAt(at) !== LINE_FEED) continue;
        from = at + 1;
        number++;
      }
    }
    unfinished = from === 0 ? unfinished + text : text.slice(from);
    if (unfinished.length > LIMITS.textLength) {
      throw new ParseError(`this line is longer than ${formatSize(LIMITS.textLength)}, which is the limit`);
    }
  };
  try {
    for await (const chunk of all) {
      for (let from = 0; from < chunk.length; ) {
        // With a scanner, text is read one line at a time: the line that it declined.
        const lineEnd = isUtf8 && reader.scanner !== undefined ? chunk.indexOf(LINE_FEED, from) + 1 : 0;
        readText(chunk.subarray(from, lineEnd || chunk.length));
        from = lineEnd || chunk.length;
        const { scanner } = reader;
        for (; scanner !== undefined; number++) {
          const next = scanner.scan(chunk, from);
          if (next === from) break;
          from = next;
        }
      }
      // Reading the line will make a flat copy of its pieces.
      needHeap(unfinished.length);
    }
    if (unfinished !== "") emit(unfinished);
  } catch (error) {
    if (error instanceof ParseError) error.line ??= number;
    throw error;
  }
}

function isWhiteSpace(code: number): boolean {
  return code === SPACE || (code >= 0x09 && code <= 0x0d);
}

/** A file that begins with carriage returns and no line feed ends its lines so, as old Macs did. */
function withLineFeeds(decode: (chunk: Buffer) => string): (chunk: Buffer) => string {
  let ending: string | undefined;
  return (chunk) => {
    const text = decode(chunk);
    ending ??= text.includes("\n") ? "\n" : /\r(?=.)/s.exec(text)?.[0];
    return ending === "\r" ? text.replaceAll("\r", "\n") : text;
  };
}

/** Whether a replacement character stands for bad bytes, not for itself, which may have begun in the last chunk. */
function isInvalidText(chunk: Buffer, index: number): boolean {
  return index > 0 && !chunk.includes(REPLACEMENT) && !chunk.includes(Buffer.of(0xfd, 0xff));
}

/** That of UTF-16. Every format starts with an ASCII character, so it shows even without a mark. */
function byteOrderOf([first, second]: Buffer): "little" | "big" | undefined {
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return "little";
  return (first === 0xfe && second === 0xff) || (first === 0 && second) ? "big" : undefined;
}

function decoderFor(head: Buffer): (chunk: Buffer) => string {
  const decoder = new StringDecoder(byteOrderOf(head) === undefined ? "utf8" : "utf16le");
  if (byteOrderOf(head) !== "big") return (chunk) => decoder.write(chunk);
  let oddByte = Buffer.alloc(0);
  return (chunk) => {
    const bytes = Buffer.concat([oddByte, chunk]);
    oddByte = bytes.subarray(bytes.length & ~1);
    return decoder.write(bytes.subarray(0, bytes.length & ~1).swap16());
  };
}
