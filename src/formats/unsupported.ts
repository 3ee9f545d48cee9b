import { excerpt } from "./input/errors.ts";
import type { Fields } from "./json/fields.ts";

// Files that people take for traces. Each message names the format, and the way to one that spanwatch reads.

const UNKNOWN = "not a format that spanwatch reads";
const USE_OTLP = "Export OTLP instead, and save it with the Collector's file exporter.";
const USE_SOURCE = "Give the file that it was made from.";
const USE_PROFILE = "For a CPU profile that spanwatch reads, run node --cpu-prof.";
const consoleOutput = (sdk: string) => `this is the console output of ${sdk}, which is only for people. ${USE_OTLP}`;
const compressed = (name: string, command: string) =>
  `this is ${name} data. Unpack it first: ${command} FILE | spanwatch report -`;

/** By their first bytes, as Latin-1. */
const BINARY: readonly [RegExp, string][] = [
  [/^\(µ\/ý/, compressed("zstd", "zstd -dc")],
  [/^BZh\d1AY/, compressed("bzip2", "bzip2 -dc")],
  [/^ý7zXZ/, compressed("xz", "xz -dc")],
  [/^PK\p{Cc}{2}/u, compressed("zip", "unzip -p")],
  [/^.{257}ustar/s, compressed("tar", "tar -xOf")],
  [/^.{4}\(µ\/ý/s, "this is a Collector's file with zstd compression. Turn off the file exporter's compression."],
  [/^PERFILE2/, `this is a recording of Linux perf. ${USE_PROFILE}`],
  // A sample type or a period type, which is a message of two small numbers, after at most three times and periods.
  // biome-ignore lint/suspicious/noControlCharactersInRegex: these are protobuf's tags
  [/^(?:[HP`].{1,10}){0,3}[\nZ][\x04-\x08]\x08.{1,3}\x10/s, `this is a pprof profile. ${USE_PROFILE}`],
];

const TEXT: readonly [RegExp, string][] = [
  [
    /^.*\btraceId: .{0,5}'[\da-f]{32}'/m,
    "this is the output of the OpenTelemetry SDK's ConsoleSpanExporter, which is only for people. " +
      "Use an OTLP exporter with the Collector's file exporter, or record with SPANWATCH_LOG=run.log.",
  ],
  [/ResourceSpans #\d/, "this is the output of the Collector's debug exporter. Use its file exporter instead."],
  [/LoggingSpanExporter/, "this is the output of Java's logging exporter. Set OTEL_TRACES_EXPORTER=logging-otlp."],
  [/^Activity\.TraceId:/m, consoleOutput("OpenTelemetry's .NET SDK")],
  [/^v8-version,/, `this is a log of node --prof. ${USE_PROFILE}`],
  [/^name,group,depth,start,/, `this is spanwatch's CSV, which it does not read back. ${USE_SOURCE}`],
  [/^(<\?xml[^>]*>\s*)?<svg/, `this is an SVG picture. ${USE_SOURCE}`],
  [
    /^<(!doctype )?html/i,
    "this is a web page. From a tracing server, fetch the API's address, such as /api/traces/ID.",
  ],
  [/^ *wall +self\b/, `this is a report that spanwatch printed. ${USE_SOURCE}`],
  [/^([^\s;][^;\n]*;)+[^;\n]+ \d+\r?$/m, `these are folded stacks, which have no times. ${USE_PROFILE}`],
];

/** By keys that they all have. */
const JSON_KEYS: readonly [string[], string][] = [
  [["traces"], "this is the result of a search, not a trace. Fetch a trace by its id."],
  [["binaryAnnotations"], "this is Zipkin's v1 JSON. Fetch the trace from /api/v2/trace/ID."],
  [["context", "start_time"], consoleOutput("OpenTelemetry's Python SDK")],
  [["SpanContext", "StartTime"], consoleOutput("OpenTelemetry's Go SDK")],
  [["tree", "summary"], `this is the output of spanwatch report --json. ${USE_SOURCE}`],
  [["shared", "profiles"], `this is a speedscope file. ${USE_SOURCE}`],
  [["snapshot", "nodes"], `this is a heap snapshot, which has no times. ${USE_PROFILE}`],
  [["head", "samples"], `this is a heap profile, which has no times. ${USE_PROFILE}`],
  [["meta", "threads"], `this is a profile of the Firefox Profiler. ${USE_PROFILE}`],
  [["id", "recursionId"], "this is tsc's types.json. Give the trace.json beside it."],
  [["id", "intrinsicName"], "this is tsc's types.json. Give the trace.json beside it."],
  [["trace_id", "span_id", "resource", "start"], `these are Datadog's spans. ${USE_OTLP}`],
  [["Traces"], `this is a trace of AWS X-Ray. ${USE_OTLP}`],
];

/** Absent unless it is a binary format that we know. */
export function whyNotBinary(head: Buffer): string | undefined {
  const start = head.toString("latin1", 0, 512);
  return BINARY.find(([pattern]) => pattern.test(start))?.[1];
}

/** `text` is the first lines of a file in which no trace was found. */
export function whyNotText(text: string): string {
  const known = TEXT.find(([pattern]) => pattern.test(text));
  if (known !== undefined) return known[1];
  const start = text.split("\n", 1)[0]?.trim() ?? "";
  const isBinary = /[^\P{Cc}\s]|\ufffd.?\ufffd/u.test(start);
  return `${UNKNOWN}: ${isBinary ? "it is binary data" : `it starts with ${excerpt(start)}`}`;
}

export function whyNotJson(value: Fields): string {
  if ((value.log as Fields | null)?.entries) return "this is a HAR file. In DevTools, save from the Performance panel.";
  const known = JSON_KEYS.find(([keys]) => keys.every((key) => key in value));
  return known?.[1] ?? `${UNKNOWN}: it is JSON with the keys ${excerpt(Object.keys(value).join(", "))}`;
}

export function whyNotList(item: unknown): string {
  return `${UNKNOWN}: it is a JSON list that holds ${excerpt(item)}`;
}
