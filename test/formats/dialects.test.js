import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { recordLog } from "../support/command.js";
import {
  CTXT,
  grafanaJson,
  jaegerTrace,
  nanos,
  otlpDocument,
  otlpJson,
  otlpLines,
  otlpSpan,
  SPANS,
  spanId,
  TRACE_ID,
  tempoBatches,
} from "../support/traces.js";
import { flatten, outline } from "../support/tree.js";
import { read } from "./read.js";

const json = JSON.stringify;
const pretty = (value) => json(value, null, 2);
const snakeCase = (text) => text.replace(/"\w+":/g, (key) => key.replace(/[A-Z]/g, (c) => `_${c.toLowerCase()}`));

function withUiExtras({ spans, processes }) {
  const references = (span) => span.references.map((reference) => ({ ...reference, span: spans[1] }));
  return { spans: spans.map((span) => ({ ...span, process: processes.p1, depth: 0, references: references(span) })) };
}

const DIALECTS = {
  OTLP: otlpJson(SPANS),
  "OTLP, pretty-printed": pretty(otlpDocument(SPANS)),
  "OTLP lines, children first": otlpLines(SPANS.toReversed()),
  "OTLP lines, each pretty-printed": SPANS.map((span) => pretty(otlpDocument([span]))).join("\n"),
  "OTLP documents with nothing between": SPANS.map((span) => otlpJson([span])).join(""),
  "OTLP documents in a list": json(SPANS.map((span) => otlpDocument([span]))),
  "OTLP in snake case": snakeCase(otlpJson(SPANS)),
  "OTLP with upper-case ids": otlpJson(SPANS).replaceAll(TRACE_ID, TRACE_ID.toUpperCase()),
  "Jaeger's API": json({ data: [jaegerTrace()], total: 0, limit: 0, offset: 0, errors: null }),
  "Jaeger's download": json({ data: [jaegerTrace()] }),
  "Jaeger, one trace as data": json({ data: jaegerTrace() }),
  "Jaeger, bare": pretty(jaegerTrace()),
  "Jaeger, with the UI's extras": json(withUiExtras(jaegerTrace())),
  "Jaeger v3": json({ result: otlpDocument(SPANS) }),
  "Tempo v1": json({ batches: tempoBatches() }),
  "Tempo v2": json({ trace: { resourceSpans: tempoBatches() }, metrics: { inspectedBytes: "9" } }),
  Grafana: grafanaJson(),
  ".ctxt": CTXT,
  ".ctxt, padded under a header": `# time  host  pid\n${CTXT.replaceAll(/ (START|ENDOK|ENDER|BMARK) - /g, "   $1  -    ")}`,
};

const utf16 = (text) => Buffer.from(text, "utf16le");
const ENCODINGS = {
  "as it is": (text) => text,
  "with a byte-order mark": (text) => `\ufeff${text}`,
  "in UTF-16 with CRLF": (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "in big-endian UTF-16": (text) => utf16(`\ufeff${text}`).swap16(),
  "in UTF-16 with no mark": utf16,
  "with CR alone": (text) => text.replaceAll("\n", "\r"),
  "with blank lines": (text) => `\n \n${text.replaceAll("\n", "\n\n")}\n\n`,
  "with no last line feed": (text) => text.trimEnd(),
  gzipped: gzipSync,
  "gzipped in UTF-16": (text) => gzipSync(utf16(`\ufeff${text}`)),
};

async function expectTheRequest(text) {
  for (const [encoding, encode] of Object.entries(ENCODINGS)) {
    const { tree, warnings } = await read(encode(text));
    expect(warnings, encoding).toEqual([]);
    expect(tree, encoding).toMatchObject([
      {
        name: "café",
        duration: 10,
        self: expect.closeTo(5, 6),
        status: "ok",
        children: [
          { name: "query", duration: 3, markers: [{ name: "sent", at: expect.closeTo(2, 6), offset: 1 }] },
          { name: "render", duration: 2, status: "error", error: "no template" },
        ],
      },
    ]);
  }
}

describe("one request gives one tree, in every encoding", () => {
  test.each(Object.keys(DIALECTS))("%s", (dialect) => expectTheRequest(DIALECTS[dialect]));

  test.each([
    ["our log", (line) => line],
    ["our log, pretty-printed", (line) => pretty(JSON.parse(line))],
    ["our log, with sorted keys", (line) => json(Object.fromEntries(Object.entries(JSON.parse(line)).sort()))],
  ])("%s", async (_, restyle) => {
    const log = recordLog((Ctx, pass) =>
      Ctx("café", () => {
        pass(1);
        Ctx("query", () => [pass(1), Ctx.marker("sent"), pass(2)]);
        pass(1);
        Ctx("render", (block) => [pass(2), block.fail(new Error("no template"))]);
        pass(3);
      }),
    );
    await expectTheRequest(readFileSync(log, "utf8").replace(/.+/g, restyle));
  });
});

test.each(Object.keys(DIALECTS).filter((name) => !name.includes("ctxt")))("%s keeps what a span is", async (name) => {
  const [{ record }] = (await read(DIALECTS[name])).recording.tree();
  expect(record).toMatchObject({ traceId: TRACE_ID, spanId: spanId(1), kind: 1, epoch: 1.7e12, start: 0 });
  expect([record.origin.service, record.attributes, record.cpu]).toEqual(["shop", { rows: 3 }, undefined]);
});

test.each([otlpJson, grafanaJson])("nanoseconds survive, as strings and as numbers", async (write) => {
  const { tree } = await read(write([otlpSpan(1, 0, "a", 1, 104), otlpSpan(2, 1, "b", 2, 9)]));
  expect(flatten(tree).map(({ duration }) => duration)).toEqual([103e-6, 7e-6]);
  expect(tree[0].self).toBeCloseTo(96e-6, 12);
});

test("every kind of OTLP value becomes an attribute", async () => {
  const values = {
    long: { intValue: "9007199254740993" },
    ratio: { doubleValue: 0.5 },
    nan: { doubleValue: "NaN" },
    no: { boolValue: false },
    bytes: { bytesValue: "AQI=" },
    list: { arrayValue: { values: [{ stringValue: "a" }, {}] } },
    map: { kvlistValue: { values: [{ key: "k", value: { intValue: 1 } }] } },
    ["__proto__"]: { stringValue: "only a key" },
    empty: {},
    "spanwatch.cpu_ms": { intValue: "2" },
    "thread.id": { intValue: "47" },
  };
  const attributes = Object.entries(values).map(([key, value]) => ({ key, value }));
  const [node] = (await read(otlpJson([otlpSpan(1, 0, "a", 0, 5e6, { attributes })]))).tree;
  expect(json(node.attributes)).toBe(
    '{"long":"9007199254740993","ratio":0.5,"nan":"NaN","no":false,"bytes":"AQI=","list":["a",null],' +
      '"map":"{\\"k\\":1}","__proto__":"only a key","thread.id":47}',
  );
  expect([node.cpu, node.thread]).toEqual([2, undefined]);
});

describe("odd spans", () => {
  test("an orphan is a root, and a cycle is cut at its earliest span", async () => {
    const spans = [otlpSpan(1, 9, "orphan", 0, 1), otlpSpan(2, 3, "b", 3, 4), otlpSpan(3, 2, "a", 2, 5)];
    expect(outline((await read(otlpJson([...spans, otlpSpan(4, 4, "own", 6, 7)]))).tree)).toBe("orphan, a(b), own");
  });

  test("self time is never negative, however children overlap or stick out", async () => {
    const spans = [otlpSpan(1, 0, "a", 2e6, 6e6), otlpSpan(2, 1, "b", 0, 3e6), otlpSpan(3, 1, "c", 5e6, 90e6)];
    expect((await read(otlpJson(spans))).tree[0].self).toBe(2);
    expect((await read(otlpJson([...spans, otlpSpan(4, 1, "d", 0, 90e6)]))).tree[0].self).toBe(0);
  });

  test("equal span ids in two traces are two spans", async () => {
    const other = SPANS.map((span) => ({ ...span, traceId: "1".repeat(32) }));
    expect(outline((await read(otlpLines([...SPANS, ...other]))).tree)).toBe(
      "café(query, render), café(query, render)",
    );
  });

  test("ids that are not hex still join parents and children", async () => {
    const span = (spanId, parentSpanId, name) => ({
      ...otlpSpan(1, 0, name, 0, 1),
      traceId: "T",
      spanId,
      parentSpanId,
    });
    const spans = [span("root", "", "a"), span("child-00001", "root", "b"), span("child-00002", "child-00001", "c")];
    const { tree, warnings, recording } = await read(otlpJson(spans));
    expect([outline(tree), warnings]).toEqual(["a(b(c))", []]);
    expect(recording.tree()[0].record.spanId).toMatch(/^[\da-f]{16}$/);
  });

  test("what is repaired or skipped gives a warning", async () => {
    const spans = [
      otlpSpan(1, 0, "backwards", 9, 1),
      otlpSpan(2, 0, "endless", 10, 0, { endTimeUnixNano: "0" }),
      { traceId: "", spanId: "", name: "nameless", startTimeUnixNano: nanos(11), endTimeUnixNano: nanos(12) },
    ];
    const partial = json({ trace: {}, status: "PARTIAL", message: "too large" });
    const { tree, warnings } = await read(`${otlpLines(spans)}{"resourceMetrics":[]}\n${partial}`);
    expect(tree).toMatchObject([{ duration: 0 }, { status: "open" }, { name: "nameless" }]);
    expect(warnings).toEqual([
      "input: a span ends before it starts, and is shown with no length",
      "input: a span has no end time, and is shown as open",
      "input: made up the ids that a span lacks",
      "input: skipped metrics or logs",
      'input: the server said that this is not all: "too large"',
    ]);
  });

  test("in Jaeger's JSON, FOLLOWS_FROM gives a parent only within the trace", async () => {
    const trace = jaegerTrace();
    trace.spans[0].references[0].refType = "FOLLOWS_FROM";
    trace.spans[2].references = [{ refType: "FOLLOWS_FROM", traceID: "ff", spanID: "1" }];
    const { tree, recording } = await read(json(trace));
    expect(outline(tree)).toBe("café(render), query");
    expect(recording.tree()[1].record.links).toEqual([{ traceId: "ff".padStart(32, "0"), spanId: spanId(1) }]);
  });
});

test(".ctxt: a stack for each thread, locks, CLEAR, empty text, and blocks that never end", async () => {
  const lines = [
    "1.0 h 1 a START main.py:run outer job",
    "1.1 h 1 b START worker ",
    "1.2 h 1 a START - inner",
    "1.3 h 1 a LOCKW - db",
    "1.4 h 1 a CLEAR - gave up",
    "1.5 h 1 a ENDOK - ",
    "1.6 h 1 a BMARK - idle",
  ];
  const { tree, warnings, recording } = await read(lines.join("\n"));
  expect(outline(tree)).toBe("outer job(inner), worker");
  expect(flatten(tree)).toMatchObject([
    { duration: 400, status: "error", attributes: { "code.function.name": "main.py:run" } },
    { duration: 200, error: "gave up", markers: [{ name: "waits for lock db", offset: 100 }] },
    { duration: 500, status: "interrupted", thread: 1 },
  ]);
  expect(recording.looseMarkers).toMatchObject([{ name: "idle" }]);
  expect(warnings).toEqual(["input:6: skipped an end that has no start"]);
});
