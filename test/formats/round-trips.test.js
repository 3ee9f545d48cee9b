import { readFileSync, rmSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toChromeTrace } from "../../src/formats/chrome/write.ts";
import { toCsv } from "../../src/formats/csv.ts";
import { toCtxt } from "../../src/formats/ctxt/write.ts";
import { openLog } from "../../src/log/writer.ts";
import { rowsOf } from "../../src/model/plain-data.ts";
import { qualifiedName } from "../../src/model/record.ts";
import { recordingOf } from "../../src/model/recording.ts";
import { otlpDocuments } from "../../src/otel/export/otlp-file.ts";
import { recordedSpans } from "../../src/otel/export/recorded-spans.ts";
import { recordLog, scratchFile } from "../support/command.js";
import { spanId, TRACE_ID } from "../support/traces.js";
import { flatten } from "../support/tree.js";
import { read } from "./read.js";

const RUNS = { seed: 20_260_105, numRuns: 200 };

const anyText = fc.oneof(fc.string({ unit: "binary", maxLength: 8 }), fc.string({ maxLength: 8 }));
const plainName = fc.stringMatching(/^[a-zé東]([a-z "#,]{0,6}[a-z])?$/);
const number = fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0);
const value = fc.oneof(anyText, fc.boolean(), fc.integer(), number, fc.array(anyText, { maxLength: 2 }));
const attributes = fc.dictionary(fc.stringMatching(/^k.{0,4}$/), value, { maxKeys: 2, noNullPrototype: true });
// Round times make spans touch and tie, which is where nesting breaks.
const nanos = fc.oneof(
  fc.nat(5e9),
  fc.nat(6).map((step) => step * 333_337),
);

/** Spans with any times at all: they overlap, and stick out of their parents. */
function recordings(name) {
  const span = fc.record({
    name,
    above: fc.nat(),
    from: nanos,
    length: nanos,
    cpu: fc.option(nanos, { nil: undefined }),
    contended: fc.constantFrom(undefined, 1, 62.5),
    stalledBy: fc.option(name, { nil: undefined }),
    group: fc.constantFrom(undefined, "db"),
    thread: fc.constantFrom(0, 0, 0, 2),
    status: fc.constantFrom("ok", "ok", "error", "interrupted"),
    attributes,
    marker: fc.option(name),
  });
  const recordOf = ({ above, from, length, cpu, thread, marker, ...rest }, index) => ({
    ...rest,
    traceId: TRACE_ID,
    spanId: spanId(index + 1),
    parentId: above % (index + 1) === 0 ? undefined : spanId(above % (index + 1)),
    origin: { service: "shop", host: "web", pid: 7, thread },
    epoch: 1.7e12 + Math.floor(from / 1e6),
    start: (from % 1e6) / 1e6,
    duration: length / 1e6,
    cpu: cpu && cpu / 1e6,
    failure: rest.status === "error" ? { type: "RangeError", message: rest.name, stack: "at a" } : undefined,
    markers: marker === null ? [] : [{ name: marker, offset: Math.floor(length / 2) / 1e6, attributes: {} }],
  });
  return fc.array(span, { minLength: 1, maxLength: 25 }).map((spans) => recordingOf(spans.map(recordOf)));
}

const recordsOf = (recording) => flatten(recording.tree()).map(({ record }) => record);
const byId = (a, b) => a.spanId.localeCompare(b.spanId);
const byNameAndLength = (a, b) => (a.name === b.name ? a.duration - b.duration : a.name < b.name ? -1 : 1);

/** Lanes may move each end by the microsecond that other formats round to. */
function expectSameLengths(actual, recording) {
  const expected = recordsOf(recording).map((record) => ({ name: qualifiedName(record), duration: record.duration }));
  expect(actual.map(({ name }) => name).sort()).toEqual(expected.map(({ name }) => name).sort());
  expected.sort(byNameAndLength);
  for (const [index, { duration }] of actual.toSorted(byNameAndLength).entries()) {
    expect(Math.abs(duration - expected[index].duration)).toBeLessThan(0.0021);
  }
}

test("the log gives back what the program recorded", async () => {
  const [log, copy] = [scratchFile(), scratchFile()];
  const { block } = fc.letrec((tie) => ({
    block: fc.record({
      name: anyText,
      attributes,
      nanos: fc.oneof(nanos, fc.nat(2e12)),
      marker: fc.option(anyText),
      fails: fc.boolean(),
      children: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie("block"), { maxLength: 3 })),
    }),
  }));
  // The log has starts to the microsecond, and durations to the nanosecond.
  const roughly = ({
    start,
    duration,
    self,
    markers,
    children,
    cpu,
    selfCpu,
    busy,
    contended,
    stalledBy,
    ...rest
  }) => ({
    ...rest,
    start: expect.closeTo(start, 2),
    duration: expect.closeTo(duration, 5),
    self: expect.closeTo(self, 2),
    markers: markers.map(({ name, offset }) => ({ name, offset: expect.closeTo(offset, 5) })),
    children: children.map(roughly),
  });
  const property = fc.asyncProperty(block, async (root) => {
    let recorded;
    rmSync(log, { force: true });
    recordLog((Ctx, pass) => {
      const run = ({ name, attributes, nanos, marker, fails, children }) =>
        Ctx(name, { attributes }, (block) => {
          pass(nanos / 1e6);
          if (marker !== null) Ctx.marker(marker);
          children.forEach(run);
          if (fails) block.fail(new Error(name));
        });
      run(root);
      recorded = Ctx.tree();
    }, log);
    const { tree, warnings } = await read(readFileSync(log), copy);
    expect(warnings).toEqual([]);
    expect(tree).toMatchObject(recorded.map(roughly));
  });
  await fc.assert(property, RUNS);
});

test("the log gives back how long a block waited for the thread, and for whom", async () => {
  const [path, [record]] = [scratchFile(), recordsOf(fc.sample(recordings(plainName), RUNS)[0])];
  const log = openLog(path);
  log.end({ ...record, contended: 62.5, stalledBy: "hash" });
  log.close();
  expect((await read(readFileSync(path))).tree).toMatchObject([{ contended: 62.5, stalledBy: "hash" }]);
});

test("OTLP gives back every field, to the nanosecond, however it is cut into requests", async () => {
  const path = scratchFile();
  const property = fc.asyncProperty(recordings(anyText), fc.constantFrom(1, 2000, 1e9), async (before, maxLength) => {
    const documents = [...otlpDocuments(recordedSpans(before.tree(), { serviceFor: String }), maxLength)];
    const { recording, warnings } = await read(documents.join("\n"), path);
    expect(warnings).toEqual([]);
    expect(recordsOf(recording).sort(byId)).toMatchObject(recordsOf(before).sort(byId));
  });
  await fc.assert(property, RUNS);
});

test(".ctxt is in time order, and gives back every block with its length and outcome", async () => {
  const path = scratchFile();
  const property = fc.asyncProperty(recordings(plainName), async (before) => {
    const lines = [...toCtxt(before)];
    for (const line of lines) expect(line).toMatch(/^\d+\.\d+ \S+ \d+ \S+ (START|ENDOK|ENDER|BMARK) \S+ .*\n$/);
    const times = lines.map((line) => line.split(" ")[0]);
    expect(times).toEqual(times.toSorted());

    const { recording, warnings } = await read(lines.join(""), path);
    const facts = (of) => recordsOf(of).map((r) => `${qualifiedName(r)} ${r.status} ${r.origin.thread}`);
    const markers = (of) => recordsOf(of).flatMap((record) => record.markers.map(({ name }) => name));
    expect(warnings).toEqual([]);
    expect(facts(recording).sort()).toEqual(facts(before).sort());
    expect(markers(recording).sort()).toEqual(markers(before).sort());
    expectSameLengths(recordsOf(recording), before);
  });
  await fc.assert(property, RUNS);
});

test("no name can break a .ctxt line", async () => {
  const path = scratchFile();
  const property = fc.asyncProperty(recordings(anyText), async (before) => {
    const { recording } = await read([...toCtxt(before)].join(""), path);
    expect(recordsOf(recording)).toHaveLength(recordsOf(before).length);
  });
  await fc.assert(property, RUNS);
});

test("a Chrome trace has every block, and nests strictly in a viewer's own arithmetic", () => {
  const property = fc.property(recordings(anyText), (recording) => {
    const events = JSON.parse([...toChromeTrace(recording)].join("")).traceEvents.filter(({ ph }) => ph === "X");
    const lengths = events.map(({ name, dur }) => ({ name, duration: dur / 1e3 }));
    expectSameLengths(lengths, recording);
    const straddles = (a, b) => a.ts < b.ts && b.ts < a.ts + a.dur && a.ts + a.dur < b.ts + b.dur;
    expect(events.filter((a) => events.some((b) => a.tid === b.tid && straddles(a, b)))).toEqual([]);
  });
  fc.assert(property, { ...RUNS, numRuns: 1000 });
});

test("CSV gives back every name and duration", () => {
  const cellsOf = (csv) =>
    Array.from(
      csv.matchAll(/(?:"((?:[^"]|"")*)"|([^,\n]*))[,\n]/g),
      (cell) => cell[1]?.replaceAll('""', '"') ?? cell[2],
    );
  const property = fc.property(recordings(plainName), (recording) => {
    const records = recordsOf(recording);
    const cells = cellsOf(toCsv(rowsOf(recording.tree())));
    const width = cells.length / (records.length + 1);
    const column = (title) => records.map((_, row) => cells[(row + 1) * width + cells.indexOf(title)]);
    expect(column("name")).toEqual(records.map(({ name }) => name));
    expect(column("duration").map(Number)).toEqual(records.map(({ duration }) => duration));
  });
  fc.assert(property, RUNS);
});
