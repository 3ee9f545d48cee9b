import { readFileSync } from "node:fs";
import fc from "fast-check";
import { createCtx } from "spanwatch";
import { afterEach, expect, test, vi } from "vitest";
import { FIGURES } from "../../src/model/figures.ts";
import { read } from "../formats/read.js";
import { recordLog, scratchFile } from "../support/command.js";

afterEach(() => vi.restoreAllMocks());

/** The scanner declines a line with a space in it, and `JSON.parse` does not mind one. */
const forJsonParser = (log) => Buffer.from(log.toString("latin1").replaceAll('"pid":', '"pid": '), "latin1");

test("the writer's lines are read without being parsed as JSON", async () => {
  const logFile = scratchFile();
  const Ctx = createCtx({ logFile });
  for (let request = 0; request < 300; request++) {
    Ctx("données", { attributes: { request } }, () => Ctx.group("db")("query", () => {}));
  }
  Ctx.configure({ logFile: false });
  const parse = vi.spyOn(JSON, "parse");
  const { recording } = await read(readFileSync(logFile));
  expect(parse.mock.calls.filter(([text]) => text.includes('"span":'))).toEqual([]);
  expect(recording.summary()).toMatchObject({ données: { count: 300 }, "db/query": { count: 300 } });
});

test("nor are they for thousands of blocks that are open at once, with markers", async () => {
  const log = recordLog((Ctx, pass) => {
    const blocks = Array.from({ length: 2000 }, () => Ctx.start("request", { active: false }));
    for (const block of blocks) {
      pass(1);
      block.marker("replied");
      block.end();
    }
  });
  const parse = vi.spyOn(JSON, "parse");
  const { tree } = await read(readFileSync(log));
  expect(parse.mock.calls.filter(([text]) => text.includes('"trace":'))).toEqual([]);
  expect(tree.map(({ markers }) => markers.map(({ offset }) => offset))).toEqual(tree.map((_, index) => [index + 1]));
});

test("a block keeps its markers, ended or not, however far the log runs on after its start", async () => {
  const log = recordLog((Ctx) => {
    const [ended, unended] = ["ended", "unended"].map((name) => Ctx.start(name, { active: false }));
    for (const block of [ended, unended]) block.marker("early");
    for (let n = 0; n < 20; n++) Ctx.start("filler", { active: false });
    for (let n = 0; n < 3000; n++) Ctx("filler", { attributes: { text: "x".repeat(1800) } }, () => {});
    for (const block of [ended, unended]) block.marker("late");
    ended.end();
  });
  const { tree } = await read(readFileSync(log));
  const markers = [{ name: "early" }, { name: "late" }];
  expect(tree.filter(({ name }) => name !== "filler")).toMatchObject([
    { name: "ended", status: "ok", markers },
    { name: "unended", status: "interrupted", markers },
  ]);
});

test.each([
  ["scanner", (log) => log],
  ["JSON parser", forJsonParser],
])("the %s keeps every figure apart", async (_, convert) => {
  const [open, start, end] = readFileSync(
    recordLog((Ctx) => Ctx("job", () => {})),
    "utf8",
  ).split("\n");
  const [cpu, ...others] = FIGURES.map(({ logKey, unit }, index) => `,"${logKey}":${(index + 1) * unit.logScale}`);
  const measured = end
    .replace(/(,"cpu_ns":\d+)?,"trace"/, `${cpu},"trace"`)
    .replace(/"job".*,"s/, `"job"${others.join("")},"s`);
  const { recording } = await read(convert(Buffer.from(`${open}\n${start}\n${measured}\n`)));
  const figures = Object.fromEntries(FIGURES.map(({ field }, index) => [field, index + 1]));
  expect(recording.tree()[0].record).toMatchObject(figures);
});

test("whichever byte of a block's lines is changed, the scanner and the JSON parser agree", async () => {
  const log = readFileSync(
    recordLog((Ctx, pass) => Ctx("é", { attributes: { a: 1 } }, () => Ctx.group("g")("b", () => pass(1.5)))),
  );
  const path = scratchFile();
  const outcomeOf = (content) =>
    read(content, path).then(
      ({ tree, warnings }) => ({ tree, warnings }),
      ({ message }) => message.replace(/not JSON: .*/s, "not JSON"),
    );
  const places = [...log.toString("latin1").matchAll(/(?<="event":"(start|end)".*"time_us":).*/g)].flatMap((match) =>
    Array.from({ length: match[0].length + 1 }, (_, offset) => match.index + offset),
  );
  const bytes = [...Buffer.from('09aFg"\\,:{} -.\n\0'), 0xc3, 0xff];
  const agree = fc.asyncProperty(fc.constantFrom(...places), fc.constantFrom(...bytes), async (at, byte) => {
    const changed = Buffer.from(log).fill(byte, at, at + 1);
    const [scanned, parsed] = [await outcomeOf(changed), await outcomeOf(forJsonParser(changed))];
    expect(scanned.warnings ?? scanned).toEqual(parsed.warnings ?? parsed);
    // An end repeats its start. Where a change makes them differ, the scanner goes by the end.
    const line = log.toString("latin1", log.lastIndexOf("\n", at) + 1, at);
    if (/"end".*"name":"[^"]*$|"end".*"cpu_self_ns(?!.*"status")/.test(line)) expect(scanned).toEqual(parsed);
  });
  await fc.assert(agree, { seed: 1, numRuns: 1000 });
});
