import { BinaryReader, WireType } from "@bufbuild/protobuf/wire";
import { ParseError } from "../../input/errors.ts";
import { needHeap } from "../../input/heap.ts";
import type { Fields } from "../../json/fields.ts";

// Decodes OTLP's messages into the objects that its JSON would give, so that one reader serves both encodings.

type Scalar = readonly [wireType: WireType, read: (reader: BinaryReader) => unknown];
/** By field number: the JSON key, and a scalar or the name of a message. */
type Message = Readonly<Record<number, readonly [key: string, type: Scalar | string, label?: "repeated"]>>;

const STRING: Scalar = [WireType.LengthDelimited, (reader) => readText(reader, "utf8")];
const BYTES: Scalar = [WireType.LengthDelimited, (reader) => readText(reader, "base64")];
const BOOL: Scalar = [WireType.Varint, (reader) => reader.bool()];
const UINT32: Scalar = [WireType.Varint, (reader) => reader.uint32()];
const INT64: Scalar = [WireType.Varint, (reader) => String(reader.int64())];
const DOUBLE: Scalar = [WireType.Bit64, (reader) => String(reader.double())];
const TIME: Scalar = [WireType.Bit64, (reader) => String(reader.fixed64())];
const FLAGS: Scalar = [WireType.Bit32, (reader) => reader.fixed32()];
const ID: Scalar = [WireType.LengthDelimited, readId];
const ATTRIBUTES = ["attributes", "KeyValue", "repeated"] as const;

/** From opentelemetry-proto's trace.proto, resource.proto and common.proto. */
const MESSAGES: Readonly<Record<string, Message>> = {
  TracesData: { 1: ["resourceSpans", "ResourceSpans", "repeated"] },
  ResourceSpans: { 1: ["resource", "Resource"], 2: ["scopeSpans", "ScopeSpans", "repeated"], 3: ["schemaUrl", STRING] },
  Resource: { 1: ATTRIBUTES },
  ScopeSpans: { 1: ["scope", "Scope"], 2: ["spans", "Span", "repeated"], 3: ["schemaUrl", STRING] },
  Scope: { 1: ["name", STRING], 2: ["version", STRING], 3: ATTRIBUTES },
  Span: {
    1: ["traceId", ID],
    2: ["spanId", ID],
    3: ["traceState", STRING],
    4: ["parentSpanId", ID],
    5: ["name", STRING],
    6: ["kind", UINT32],
    7: ["startTimeUnixNano", TIME],
    8: ["endTimeUnixNano", TIME],
    9: ATTRIBUTES,
    10: ["droppedAttributesCount", UINT32],
    11: ["events", "Event", "repeated"],
    12: ["droppedEventsCount", UINT32],
    13: ["links", "Link", "repeated"],
    14: ["droppedLinksCount", UINT32],
    15: ["status", "Status"],
    16: ["flags", FLAGS],
  },
  Event: { 1: ["timeUnixNano", TIME], 2: ["name", STRING], 3: ATTRIBUTES, 4: ["droppedAttributesCount", UINT32] },
  Link: { 1: ["traceId", ID], 2: ["spanId", ID], 3: ["traceState", STRING], 4: ATTRIBUTES, 6: ["flags", FLAGS] },
  Status: { 2: ["message", STRING], 3: ["code", UINT32] },
  KeyValue: { 1: ["key", STRING], 2: ["value", "AnyValue"] },
  AnyValue: {
    1: ["stringValue", STRING],
    2: ["boolValue", BOOL],
    3: ["intValue", INT64],
    4: ["doubleValue", DOUBLE],
    5: ["arrayValue", "ArrayValue"],
    6: ["kvlistValue", "KeyValueList"],
    7: ["bytesValue", BYTES],
  },
  ArrayValue: { 1: ["values", "AnyValue", "repeated"] },
  KeyValueList: { 1: ["values", "KeyValue", "repeated"] },
};

/** The limit of protobuf's own parsers. */
const MAX_DEPTH = 100;
const MESSAGES_PER_HEAP_CHECK = 4096;
const OVERRUN = "a field runs past its message";

export function decodeTraces(bytes: Buffer): Fields {
  const reader = new BinaryReader(bytes);
  let messages = 0;

  function decode(name: string, end: number, depth: number): Fields {
    if (depth > MAX_DEPTH) throw notOtlp(`messages nest over ${MAX_DEPTH} deep`);
    if (messages++ % MESSAGES_PER_HEAP_CHECK === 0) needHeap(bytes.length - reader.pos);
    const fields: Record<string, unknown> = {};
    while (reader.pos < end) {
      const [number, wireType] = reader.tag();
      const field = MESSAGES[name]?.[number];
      if (field === undefined) {
        reader.skip(wireType, number);
        continue;
      }
      const [key, type, label] = field;
      const isMessage = typeof type === "string";
      if (wireType !== (isMessage ? WireType.LengthDelimited : type[0])) {
        throw notOtlp(`${name}.${key} has the wrong type`);
      }
      const value = isMessage ? decode(type, reader.uint32() + reader.pos, depth + 1) : type[1](reader);
      if (label === undefined) fields[key] = value;
      else if (!(fields[key] as unknown[] | undefined)?.push(value)) fields[key] = [value];
    }
    if (reader.pos > end) throw notOtlp(OVERRUN);
    return fields;
  }

  return decoding(() => decode("TracesData", bytes.length, 0));
}

/** The size of the length-delimited field that these bytes start with, tag and length included. */
export function sizeOfField(bytes: Buffer): number {
  const reader = new BinaryReader(bytes);
  return decoding(() => {
    reader.tag();
    return reader.uint32() + reader.pos;
  });
}

export function notOtlp(cause: string): ParseError {
  return new ParseError(`it is damaged, or is protobuf of something other than OTLP traces: ${cause}`, { line: 0 });
}

/** The wire reader throws a `RangeError` at the end of its bytes, and a plain `Error` for a malformed value. */
function decoding<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (error instanceof RangeError) throw notOtlp(OVERRUN);
    throw error instanceof Error && error.constructor === Error ? notOtlp(error.message) : error;
  }
}

/** Unlike `reader.string()`, this keeps a leading byte order mark, as the JSON encoding does. */
function readText(reader: BinaryReader, encoding: BufferEncoding): string {
  return (reader.bytes() as Buffer).toString(encoding);
}

/** The length is checked because OTLP's metrics differ from its traces only here: a metric has a name in this place. */
function readId(reader: BinaryReader): string {
  const hex = readText(reader, "hex");
  if (hex.length === 0 || hex.length === 16 || hex.length === 32) return hex;
  throw notOtlp(`an id has ${hex.length / 2} bytes`);
}
