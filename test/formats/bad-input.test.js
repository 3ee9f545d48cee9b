import { readFileSync, truncateSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { toChromeTrace } from "../../src/formats/chrome/write.ts";
import { toCtxt } from "../../src/formats/ctxt/write.ts";
import { InputError } from "../../src/formats/input/errors.ts";
import { otlpDocuments } from "../../src/otel/export/otlp-file.ts";
import { recordedSpans } from "../../src/otel/export/recorded-spans.ts";
import { scratchFile, spanwatch } from "../support/command.js";
import * as traces from "../support/traces.js";
import { flatten, outline } from "../support/tree.js";
import { read } from "./read.js";
import { chromeEvents, lengthPrefixed, sdkRequest, zipkinSpans } from "./samples.js";

const { CTXT, SPANS, otlpJson, otlpLines } = traces;
const LOG = readFileSync(new URL("../fixtures/version-1.log", import.meta.url), "utf8");
const PRETTY = JSON.stringify(traces.otlpDocument(SPANS), null, 2);
const lineOf = (text, part) => text.slice(0, text.indexOf(part)).split("\n").length;
const withLine = (text, number, change) => {
  const lines = text.split("\n");
  return lines.with(number - 1, change(lines[number - 1])).join("\n");
};

test.each([
  ["nothing", " \n", "input: it is empty"],
  ["only counters", '[{"ph":"C","name":"heap","ts":1}]', "input: no spans and no samples were found"],
  ["only metrics", '{"resourceMetrics":[]}', "input: no spans and no samples were found"],
  ["pprof from Node", Buffer.from("0a0408011002320032036370", "hex"), "input: this is a pprof profile"],
  ["pprof from Go", gzipSync(Buffer.from("48c0f0c3b1d9e6a8c3185a040803100460e807", "hex")), "this is a pprof profile"],
  ["other binary data", Buffer.from("7f454c4602010141ff42fe43", "hex"), /reads: it is binary data$/],
  ["prose", "\nDear reader", 'input:2: not a format that spanwatch reads: it starts with "Dear reader"'],
  ["other JSON", '{"name":"app"}', 'input:1: not a format that spanwatch reads: it is JSON with the keys "name"'],
  ["Jaeger's 404", '{"data":null,"errors":[{"code":404,"msg":"trace not found"}]}', 'no trace: "trace not found"'],
  ["a newer log", LOG.replace('"version":1', '"version":2'), /input:1: .*version 2.*Upgrade spanwatch/],
  ["a log line cut short", withLine(LOG, 3, (line) => line.slice(0, 50)), "input:3: not JSON"],
  ["a whole last line that is damaged", LOG.replace('"connected"', "connected"), "input:18: not JSON"],
  ["a log's wrong value", withLine(LOG, 2, (line) => line.replace('"wall_ns":0', '"wall_ns":-1')), ':2: "wall_ns"'],
  ["an OTLP line cut short", withLine(otlpLines(SPANS), 2, (line) => line.slice(0, 18)), "input:2: not JSON"],
  ["a missing comma", PRETTY.replace('"query",', '"query"'), `:${lineOf(PRETTY, "query") + 1}: not JSON: a comma`],
  ["a missing quote", PRETTY.replace('"query"', '"query'), `:${lineOf(PRETTY, "query")}: not JSON: a string does`],
  ["a bare word", PRETTY.replace('"query"', "query"), `:${lineOf(PRETTY, "query")}: not JSON`],
  ["half a document", PRETTY.split("\n").slice(0, 20).join("\n"), "input:20: the file stops in the middle"],
  ["half of an only line", otlpJson(SPANS).slice(0, 200), "input:1: the file stops in the middle"],
  ["a wrong type", PRETTY.replace('"render"', "7"), `:${lineOf(PRETTY, "render")}: "name" must be a string, not 7`],
  ["a bad id", otlpLines(SPANS).replace(`"${traces.spanId(3)}"`, "[]"), 'input:3: "spanId" must be a string'],
  ["no start", otlpJson([{ name: "a" }]), 'input:1: "startTimeUnixNano" is missing'],
  ["an unknown action", CTXT.replace("BMARK", "PAUSE"), 'input:3: unknown .ctxt action "PAUSE"'],
  ["a short .ctxt line", withLine(CTXT, 2, (line) => line.slice(0, 24)), "input:2: a .ctxt line is"],
  ["bad gzip", gzipSync(CTXT).fill(255, 12, 40), "input: damaged gzip data"],
  ["deep brackets", "[".repeat(1e6), "input:1: this JSON nests over 1,000 deep, which is the limit"],
  ["deep brackets in a log", `${LOG}{"event":"x","y":${"[".repeat(1e6)}`, "nests over 1,000 deep"],
])("%s gives the file, the line and the cause", async (_, content, message) => {
  const error = await read(content).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

describe("a truncated last line is a warning, wherever it stops", () => {
  test.each([
    ["our log", LOG.split(/(?<=\n)/).slice(0, 5), Infinity],
    ["OTLP lines", otlpLines(SPANS).split(/(?<=\n)/), Infinity],
    // Once a .ctxt line has all its fields, nothing shows that its text was longer.
    [".ctxt", CTXT.split(/(?<=\n)/), "1700000000.010000 web 7 MainThread ENDOK ".length],
  ])("%s", async (_, lines, most) => {
    const path = scratchFile();
    const [whole, last] = [lines.slice(0, -1).join(""), lines.at(-1)];
    const { tree } = await read(whole, path);
    for (let length = 1; length <= Math.min(most, last.length - 2); length++) {
      const torn = await read(whole + last.slice(0, length), path);
      expect(torn.warnings).toEqual([`input:${lines.length}: skipped a line that was cut short`]);
      expect(torn.tree).toEqual(tree);
    }
  });

  test("and so is a gzip stream that stops early", async () => {
    const { tree, warnings } = await read(gzipSync(otlpLines(SPANS)).subarray(0, -8));
    expect([outline(tree), ...warnings]).toEqual(["café(query, render)", "input: the gzip data stops before its end"]);
  });
});

test("bytes that are not UTF-8 give a warning", async () => {
  const { warnings } = await read(Buffer.from(CTXT, "latin1"));
  expect(warnings).toEqual([expect.stringMatching(/^input:1: read bytes that are not UTF-8/)]);
});

describe("limits", () => {
  const refusal = async (path) => {
    const { code, stderr } = await spanwatch(["report", path]);
    expect(code).toBe(1);
    return stderr;
  };

  test("a gzip bomb", async () => {
    const member = gzipSync(Buffer.alloc(2 ** 24, " "));
    expect(await refusal(scratchFile(Buffer.concat(Array(1000).fill(member))))).toMatch("expands to over 250 times");
  });

  test("gzipped blank lines", async () => {
    const member = gzipSync(Buffer.alloc(2 ** 24, "\n"));
    expect(await refusal(scratchFile(Buffer.concat(Array(1000).fill(member))))).toMatch("expands to over 250 times");
  });

  test("a line with no end, and a file that is too large to start on", async () => {
    const path = scratchFile("{");
    truncateSync(path, 2 ** 30);
    expect(await refusal(path)).toMatch("input:1: this line is longer than 256 MiB");
    truncateSync(path, 2 ** 35);
    expect(await refusal(path)).toMatch("more than 16 GiB");
  });

  test("more blocks than memory would hold one by one, which can still be totalled", async () => {
    const lines = Array.from({ length: 100_000 }, (_, i) => `${i} h 1 t START - step\n${i}.5 h 1 t ENDOK - step\n`);
    const path = scratchFile(lines.join(""));
    const env = { NODE_OPTIONS: "--max-old-space-size=64 --max-semi-space-size=4" };
    const refused = { code: 1, stderr: expect.stringContaining("100,000 blocks are too many to take one by one") };
    expect(await spanwatch(["report", path, "--json"], { env })).toMatchObject(refused);
    expect((await spanwatch(["report", path], { env })).stdout).toMatch("step ×100,000");
  });

  test("more values than memory would hold", async () => {
    expect(await refusal(scratchFile(`[${"[],".repeat(13e6)}[]]`))).toMatch("over 25,000,000 values");
  });
});

describe("any damage gives a result or a clear error", () => {
  const SAMPLES = {
    log: LOG,
    otlp: PRETTY,
    "otlp lines": otlpLines(SPANS),
    jaeger: JSON.stringify({ data: [traces.jaegerTrace()] }),
    tempo: JSON.stringify({ batches: traces.tempoBatches() }),
    grafana: traces.grafanaJson(),
    ctxt: CTXT,
    gzip: gzipSync(LOG),
    zipkin: JSON.stringify(zipkinSpans()),
    chrome: JSON.stringify({ traceEvents: chromeEvents() }),
    "chrome left open": `[${chromeEvents()
      .map((event) => `${JSON.stringify(event)},\n`)
      .join("")}`,
    protobuf: sdkRequest().protobuf,
    "protobuf with lengths": lengthPrefixed(sdkRequest().protobuf, sdkRequest("bank").protobuf),
    "a log amid other output": LOG.replace(/^(?=.)/gm, "web-1  | ready\nweb-1  | "),
    "Docker's json-file": LOG.replace(/.*\n/g, (log) => `${JSON.stringify({ log, stream: "stdout" })}\n`),
    cpuprofile: JSON.stringify({
      nodes: [
        { id: 1, callFrame: { functionName: "(root)", url: "" }, children: [2] },
        { id: 2, callFrame: { functionName: "main", url: "file:///app.js", lineNumber: 0 }, children: [3] },
        { id: 3, callFrame: { functionName: "parse", url: "file:///app.js", lineNumber: 9 } },
      ],
      startTime: 1000,
      endTime: 4000,
      samples: [2, 3, 3],
      timeDeltas: [0, 1000, 1000],
    }),
  };
  const JUNK = [
    "null",
    "{}",
    "[]",
    "[null]",
    "[{}]",
    '""',
    '"x"',
    "-1",
    "1e999",
    "1e300",
    "0.5",
    "true",
    '{"toString":1}',
  ];
  const TOKEN = /(?<=:\s*)("[^"]*"|[\d.]+|true|null|\[[^[\]]*\]|\{[^{}]*\})|(?<=^| )[\w.-]+(?= )/gm;

  const splice = fc.tuple(fc.nat(), fc.nat(40), fc.uint8Array({ maxLength: 4 })).map(([at, gone, added]) => (bytes) => {
    const from = at % (bytes.length + 1);
    return Buffer.concat([bytes.subarray(0, from), added, bytes.subarray(from + gone)]);
  });
  const swapValue = fc.tuple(fc.nat(), fc.constantFrom(...JUNK)).map(([nth, junk]) => (bytes) => {
    const text = bytes.toString("latin1");
    const tokens = [...text.matchAll(TOKEN)];
    const { index = 0, 0: token = "" } = tokens[nth % tokens.length] ?? {};
    return Buffer.from(text.slice(0, index) + junk + text.slice(index + token.length), "latin1");
  });
  const cut = fc.nat().map((at) => (bytes) => bytes.subarray(0, at % (bytes.length + 1)));
  const harms = fc.array(fc.oneof(splice, swapValue, swapValue, cut), { minLength: 1, maxLength: 2 });

  test.each(Object.keys(SAMPLES))("%s", async (name) => {
    const path = scratchFile();
    const outcomes = new Set();
    const property = fc.asyncProperty(harms, async (steps) => {
      const content = steps.reduce((bytes, harm) => harm(bytes), Buffer.from(SAMPLES[name]));
      const result = await read(content, path).catch((error) => error);
      outcomes.add(result instanceof InputError ? "refused" : "read");
      if (result instanceof InputError) return void expect(result.message.startsWith(path)).toBe(true);
      if (result instanceof Error) throw result;
      const { tree, recording } = result;
      for (const { start, duration, self } of flatten(tree)) {
        expect(Number.isFinite(start + duration) && self >= 0 && self <= duration).toBe(true);
      }
      const [json] = otlpDocuments(recordedSpans(recording.tree(), { serviceFor: String }), Infinity);
      expect(JSON.parse(json)).toHaveProperty("resourceSpans");
      expect(JSON.parse([...toChromeTrace(recording)].join(""))).toHaveProperty("traceEvents");
      expect([...toCtxt(recording)].length).toBeGreaterThanOrEqual(2 * flatten(tree).length);
    });
    await fc.assert(property, { seed: 20_260_105, numRuns: 400 });
    expect([...outcomes].sort()).toEqual(["read", "refused"]);
  });
});

test.each(["{}", "[]", '{"traceEvents":[]}'])("%s is an empty trace, which a warning says", async (text) => {
  expect(await read(text)).toMatchObject({ tree: [], warnings: ["input: no spans and no samples were found"] });
});
