import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { recordLog, reportOf, scratchFile, spanwatch } from "../support/command.js";
import { CTXT, jaegerTrace, otlpDocument, otlpJson, otlpLines, otlpSpan, SPANS } from "../support/traces.js";
import { outline } from "../support/tree.js";

function job(Ctx, pass) {
  Ctx("main", () => {
    for (const ms of [10, 30]) Ctx("load", () => [pass(ms), Ctx.group("db")("query", () => pass(2))]);
    Ctx.marker("loaded");
    Ctx("save", () => pass(56));
  });
  Ctx("cleanup", () => pass(1));
}

test.each(["tree", "summary", "flame"])("--style %s prints what the program itself would", async (style) => {
  let own;
  const log = recordLog((Ctx, pass) => {
    Ctx.configure({ cpu: "off" });
    job(Ctx, pass);
    own = Ctx.format({ style, width: 100, color: false });
  });
  expect(own).toMatch("save");
  const result = await spanwatch(["report", log, "--style", style, "--width", "100"]);
  expect(result).toMatchObject({ code: 0, stdout: `${own}\n`, stderr: "" });
});

test("--json gives the tree and the summary", async () => {
  const { tree, summary } = await reportOf([recordLog(job)]);
  expect(outline(tree)).toBe("main(load(query), load(query), save), cleanup");
  expect(tree[0]).toMatchObject({ duration: 100, status: "ok", markers: [{ name: "loaded", at: 44, offset: 44 }] });
  expect(summary.load).toMatchObject({ count: 2, errors: 0, total: 44, min: 12, median: 22, max: 32, mean: 22 });
});

test.each([
  ["--name LOAD", "load(query), load(query)"],
  ["--name db*ry --name clean", "query, query, cleanup"],
  ["--min-duration 0.03s", "main(load, save)"],
  ["--name load --min-duration 3", "load, load"],
  ["--min-duration 30MS", "main(load, save)"],
  ["--name nothing", ""],
])("%s", async (filter, expected) => {
  const { tree, stderr } = await reportOf([recordLog(job), ...filter.split(" ")]);
  expect(outline(tree)).toBe(expected);
  expect(stderr).toMatch(/the filters keep \d of 7 blocks/);
});

test.each([
  ["--name laod", '--name "laod" matches nothing. Did you mean "load"?'],
  [
    "--name save --name xyz",
    '--name "xyz" matches nothing. The files have "db/query", "load", "save", "main", "cleanup".',
  ],
  ["--trace 0123456789abcdef", '--trace "0123456789abcdef" matches nothing. The files have "'],
])("%s says what the files have", async (filter, message) => {
  expect((await reportOf([recordLog(job), ...filter.split(" ")])).stderr).toMatch(message);
});

test("--service keeps a service's spans, and is --only-service where OTLP is written", async () => {
  const services = ["shop", "stock", "stock-db"];
  const spans = [SPANS[0], SPANS[1], otlpSpan(3, 2, "select", 2e6, 3e6)];
  const file = scratchFile(JSON.stringify(spans.map((span, i) => otlpDocument([span], services[i]))));
  const kept = async (...filter) => outline((await reportOf([file, ...filter])).tree);
  expect(await kept("--service", "STOCK")).toBe("query");
  expect(await kept("--service", "stock*")).toBe("query(select)");
  expect(await kept("--service", "shop", "--service", "stock-db")).toBe("café, select");
  expect((await reportOf([file, "--service", "stok"])).stderr).toMatch('Did you mean "stock" or "stock-db"?');

  const csv = await spanwatch(["export", file, "--to", "CSV", "--service", "stock"]);
  expect(csv.stdout).toMatch(/^name,.*\nquery,.*\n$/);
  const otlp = await spanwatch(["export", file, "--to", "otlp", "--only-service", "stock", "--service", "renamed"]);
  expect(otlp.stdout.match(/renamed|café|query|select/g)).toEqual(["renamed", "query"]);
  const diff = await spanwatch(["diff", file, file, "--json", "--metric", "Self", "--service", "stock"]);
  expect(JSON.parse(diff.stdout).paths.map(({ path }) => path)).toEqual([["query"]]);
});

test("--trace takes the start of an id, or an id without its leading zeros", async () => {
  const file = scratchFile(otlpJson([...SPANS, otlpSpan(1, 0, "other", 0, 1, { traceId: "f".repeat(32) })]));
  expect(outline((await reportOf([file, "--trace", "FFF"])).tree)).toBe("other");
  expect(outline((await reportOf([file, "--trace", jaegerTrace().spans[0].traceID])).tree)).toBe("café(query, render)");
});

test("files and standard input merge, and a span given twice counts once", async () => {
  const files = [scratchFile(otlpLines(SPANS.slice(1))), "-", scratchFile(JSON.stringify(jaegerTrace()))];
  const { tree, stderr } = await reportOf(files, { input: gzipSync(otlpJson(SPANS.slice(0, 1))) });
  expect(outline(tree)).toBe("café(query, render)");
  expect(stderr).toBe("spanwatch: skipped 3 spans that had been given already\n");
  expect(outline((await reportOf([scratchFile(CTXT), scratchFile(CTXT)])).tree)).toBe("café(query, render)");
});

test("spans nest to any depth, in every output", async () => {
  const depth = 15_000;
  const file = scratchFile(otlpJson(Array.from({ length: depth }, (_, i) => otlpSpan(i + 1, i, "down", i, 1e9 - i))));
  expect((await reportOf([file])).summary.down.count).toBe(depth);
  const exports = ["otlp", "chrome", "ctxt", "csv", "svg"].map((format) => ["export", file, "--to", format]);
  for (const args of [["report", file], ["diff", file, file], ...exports]) {
    const stderr = args[0] === "diff" ? expect.stringMatching(/^spanwatch: one run against one.*\n$/) : "";
    expect(await spanwatch(args, { stdio: ["pipe", "ignore", "pipe"] })).toMatchObject({ code: 0, stderr });
  }
}, 180_000);
