import { lstatSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { cliPath, recordLog, scratchFile, spanwatch } from "../support/command.js";
import { runNode, start } from "../support/process.js";
import { otlpJson, otlpSpan, SPANS, tempoBatches } from "../support/traces.js";

async function exported(content, format, ...more) {
  const { code, stdout } = await spanwatch(["export", "-", "--to", format, ...more], { input: content });
  expect(code).toBe(0);
  return stdout;
}

/** `b` overlaps `a`, and `d` overlaps `c` after `b` is over. */
const CONCURRENT = otlpJson([
  otlpSpan(1, 0, "main", 0, 100e6),
  otlpSpan(2, 1, "a", 10e6, 30e6),
  otlpSpan(3, 1, "b", 20e6, 40e6),
  otlpSpan(4, 1, "c", 50e6, 70e6),
  otlpSpan(5, 1, "d", 60e6, 80e6),
]);

test("otlp follows the specification, whatever dialect came in", async () => {
  const { resourceSpans } = JSON.parse(await exported(JSON.stringify({ batches: tempoBatches() }), "otlp"));
  expect(resourceSpans).toMatchObject(JSON.parse(otlpJson(SPANS)).resourceSpans);
});

test("otlp takes a service name, and says what it has no place for", async () => {
  const log = recordLog((Ctx) => [Ctx("job", () => {}), Ctx.marker("loose")]);
  const { stdout, stderr } = await spanwatch(["export", log, "--to", "otlp", "--service", "importer"]);
  expect(stdout).toMatch('{"key":"service.name","value":{"stringValue":"importer"}}');
  expect(stderr).toMatch("left out 1 marker outside any block");
});

test("otlp that is written in many pieces is still one document", async () => {
  const spans = Array.from({ length: 3000 }, (_, i) => otlpSpan(i + 1, 0, `step ${i}`, i, i + 1));
  const { resourceSpans } = JSON.parse(await exported(otlpJson(spans), "otlp"));
  expect(resourceSpans.length).toBeGreaterThan(1);
  expect(resourceSpans.flatMap(({ scopeSpans }) => scopeSpans[0].spans)).toMatchObject(
    JSON.parse(JSON.stringify(spans)),
  );
  expect(JSON.parse(await exported("{}", "otlp"))).toEqual({ resourceSpans: [] });
});

test("chrome gives CPU time as a thread's clock, on which children follow each other", async () => {
  const cpu = (ms) => ({ attributes: [{ key: "spanwatch.cpu_ms", value: { doubleValue: ms } }] });
  const spans = [
    otlpSpan(1, 0, "main", 0, 9e6, cpu(5)),
    otlpSpan(2, 1, "a", 1e6, 3e6, cpu(1)),
    otlpSpan(3, 1, "b", 4e6, 8e6, cpu(3)),
    otlpSpan(4, 0, "next", 9e6, 10e6, cpu(0.5)),
  ];
  const events = JSON.parse(await exported(otlpJson(spans), "chrome")).traceEvents.filter(({ ph }) => ph === "X");
  expect(events.map(({ name, tts, tdur }) => `${name} ${tts} ${tdur}`)).toEqual([
    "main 0 5000",
    "a 0 1000",
    "b 1000 3000",
    "next 5000 500",
  ]);
});

test("chrome puts concurrent blocks on another lane, and uses it again", async () => {
  const events = JSON.parse(await exported(CONCURRENT, "chrome")).traceEvents.filter(({ ph }) => ph === "X");
  expect(events.map(({ name, tid, ts, dur }) => [name, tid, ts, dur])).toEqual([
    ["main", 1, 0, 100_000],
    ["a", 1, 10_000, 20_000],
    ["c", 1, 50_000, 20_000],
    ["b", 2, 20_000, 20_000],
    ["d", 2, 60_000, 20_000],
  ]);
});

test("so does ctxt", async () => {
  expect(await exported(CONCURRENT, "ctxt")).toBe(`\
1700000000.000000000 shop 0 thread-0 START - main
1700000000.010000000 shop 0 thread-0 START - a
1700000000.020000000 shop 0 thread-0.2 START - b
1700000000.030000000 shop 0 thread-0 ENDOK - a
1700000000.040000000 shop 0 thread-0.2 ENDOK - b
1700000000.050000000 shop 0 thread-0 START - c
1700000000.060000000 shop 0 thread-0.2 START - d
1700000000.070000000 shop 0 thread-0 ENDOK - c
1700000000.080000000 shop 0 thread-0.2 ENDOK - d
1700000000.100000000 shop 0 thread-0 ENDOK - main
`);
});

test("csv and svg keep a name as text", async () => {
  const trace = otlpJson([otlpSpan(1, 0, "=1+<b>", 0, 5e6)]);
  expect((await exported(trace, "csv")).split("\n")[1]).toMatch(/^'=1\+<b>,,0,1700000000000,5,5,/);
  const svg = await exported(trace, "svg");
  expect(svg).toMatch(/^<svg .*=1\+&(lt|#60);b/s);
  expect(svg).not.toMatch("<b>");
});

test("-o replaces a file through its link, and keeps its mode", async () => {
  const out = scratchFile();
  writeFileSync(out, "old", { mode: 0o600 });
  symlinkSync(out, `${out}.link`);
  expect(await exported(CONCURRENT, "csv", "-o", `${out}.link`)).toBe("");
  expect(readFileSync(out, "utf8")).toBe(await exported(CONCURRENT, "csv"));
  expect([statSync(out).mode & 0o777, lstatSync(`${out}.link`).isSymbolicLink()]).toEqual([0o600, true]);
});

test("a failed export leaves an existing file as it was, and nothing beside it", async () => {
  const out = scratchFile("old", "out.json");
  const before = readdirSync(dirname(out));
  const args = ["export", "-", "--to", "otlp", "-o", out];
  expect(await spanwatch(args, { input: CONCURRENT.slice(0, -9) })).toMatchObject({ code: 1 });

  const limited = ["-c", 'ulimit -f 1 && exec "$@"', "sh", process.execPath, cliPath, ...args];
  const full = await start("sh", limited, { input: CONCURRENT }).done;
  expect(full).toMatchObject({ code: 1, stderr: `spanwatch: cannot write ${out}: file too large\n` });
  expect([readFileSync(out, "utf8"), readdirSync(dirname(out))]).toEqual(["old", before]);

  const nowhere = await spanwatch([...args.slice(0, -1), join(`${out}.d`, "out")], { input: CONCURRENT });
  expect(nowhere).toMatchObject({ code: 1, stderr: expect.stringMatching(/no such file or directory\n$/) });
});

test("-o will not overwrite what is being read", async () => {
  const file = scratchFile(CONCURRENT);
  expect(await spanwatch(["export", file, "--to", "csv", "-o", file])).toMatchObject({ code: 2 });
  expect(readFileSync(file, "utf8")).toBe(CONCURRENT);
});

test("CSV has columns for the 200 most common attributes, and the rest in one JSON column", async () => {
  const log = recordLog((Ctx) => {
    for (let item = 0; item < 300; item++) {
      Ctx("step", { attributes: { [`item.${item}`]: item, ...(item > 250 && { common: true }) } }, () => {});
    }
  });
  const { stdout, stderr } = await spanwatch(["export", log, "--to", "csv"]);
  const lines = stdout.trimEnd().split("\n");
  const columns = lines[0].split(",").filter((name) => name.startsWith("attributes"));
  expect([columns.length, ...columns.slice(-3)]).toEqual([
    201,
    "attributes.item.198",
    "attributes.common",
    "attributes",
  ]);
  expect(lines.at(-1)).toMatch(/,true,"\{""item.299"":299\}"$/);
  expect(stderr).toContain('The column "attributes" holds 101 other attributes as JSON');
});

test("CSV escapes control characters for a terminal, and keeps them for a pipe", async () => {
  const args = ["export", recordLog((Ctx) => Ctx("a\x1b[2Jb", () => {})), "--to", "csv"];
  const terminal = await runNode(["--import", "data:text/javascript,process.stdout.isTTY = true", cliPath, ...args]);
  expect(terminal.stdout).toContain("\na\\x1b[2Jb,");
  expect((await spanwatch(args)).stdout).toContain("\na\x1b[2Jb,");
});
