import { SpanImporter } from "../../import-span.ts";
import { ParseError } from "../../input/errors.ts";
import { formatSize, LIMITS } from "../../input/limits.ts";
import type { ReaderOutput } from "../../input/reader.ts";
import { readOtlp } from "../read.ts";
import { decodeTraces, notOtlp, sizeOfField } from "./messages.ts";

/** Finds the next whole `TracesData` in some bytes. It gives `undefined` if they are too few to decide. */
type Framing = (bytes: Buffer) => { from: number; to: number } | undefined;

/** The tags of a message's first two fields, where those hold messages or strings. */
const [FIELD_1, FIELD_2] = [0x0a, 0x12];
const LONGEST_VARINT = 10;

/** The Collector's file exporter puts a big-endian length before each request. */
const lengthPrefixed: Framing = (bytes) => (bytes.length < 4 ? undefined : { from: 4, to: 4 + bytes.readUInt32BE() });

/** A request's body is a run of `resourceSpans` fields, and each of them is a valid request by itself. */
const requestBody: Framing = (bytes) => {
  if (bytes.length > 0 && bytes[0] !== FIELD_1) throw notOtlp("it holds more than resourceSpans");
  if (bytes.length <= LONGEST_VARINT && bytes.subarray(1).every((byte) => byte >= 128)) return undefined;
  return { from: 0, to: sizeOfField(bytes) };
};

/** How a file with this start holds OTLP protobuf, or `undefined` if it does not. */
export function protobufFraming(head: Buffer): Framing | undefined {
  // A line feed is the byte FIELD_1 too, but text holds no FIELD_2.
  const isRequest = (at: number) => head[at] === FIELD_1 && head[at + 1] !== 0 && head.includes(FIELD_2, at + 2);
  if (head[0] === 0 && head[1] === 0 && isRequest(4)) return lengthPrefixed;
  if (isRequest(0)) return requestBody;
  // Past 64 kB a length can look like UTF-16 text. But a request's first field is never longer than the request.
  const first = isRequest(4) && head.readUInt32BE() <= LIMITS.textLength ? requestBody(head.subarray(4)) : undefined;
  return first !== undefined && first.to <= head.readUInt32BE() ? lengthPrefixed : undefined;
}

/** Holds one message at a time. */
export async function readProtobuf(chunks: AsyncIterable<Buffer>, framing: Framing, output: ReaderOutput) {
  const importer = new SpanImporter(output);
  let unread: Buffer[] = [];
  let missingBytes = 0;
  let hasReadOne = false;
  for await (const chunk of chunks) {
    unread.push(chunk);
    missingBytes -= chunk.length;
    if (missingBytes > 0) continue;
    let bytes = Buffer.concat(unread);
    let frame = framing(bytes);
    for (; frame !== undefined && frame.to <= bytes.length; frame = framing(bytes)) {
      if (frame.to > frame.from) readOtlp(decodeTraces(bytes.subarray(frame.from, frame.to)), importer);
      bytes = bytes.subarray(frame.to);
      hasReadOne = true;
    }
    unread = [bytes];
    missingBytes = (frame?.to ?? 0) - bytes.length;
    if ((frame?.to ?? 0) > LIMITS.textLength) {
      throw new ParseError(`a message is longer than ${formatSize(LIMITS.textLength)}, which is the limit`);
    }
  }
  if (unread.every(({ length }) => length === 0)) return;
  if (!hasReadOne) throw new ParseError("the file stops in the middle of its protobuf");
  output.warn("skipped a last message that was cut short");
}
