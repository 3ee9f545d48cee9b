import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { recordLog, scratchFile, spanwatch } from "../support/command.js";
import { otlpJson, otlpSpan } from "../support/traces.js";

/** A root with these children, one after another. */
function run(steps, root = "main") {
  return recordLog((Ctx, pass) => {
    Ctx.configure({ cpu: "off" });
    Ctx(root, () => steps.map(([name, ms]) => Ctx(name, () => pass(ms))));
  });
}

const diff = (before, after, options = "") => spanwatch(["diff", before, after, ...options.split(" ").filter(Boolean)]);

const NOISY = 'spanwatch: one run against one is noisy; "spanwatch compare" repeats both and tests the difference\n';

function withCpu(cpu) {
  const attributes = [{ key: "spanwatch.cpu_ms", value: { doubleValue: cpu } }];
  return scratchFile(otlpJson([otlpSpan(1, 0, "main", 0, 100e6, { attributes })]));
}

test("lists the largest change first, with new and vanished paths", async () => {
  const before = run(Object.entries({ load: 100, parse: 50, cache: 8 }));
  const after = run([...Object.entries({ load: 80, parse: 20, check: 5 }), ["load", 80]]);
  expect(await diff(before, after)).toMatchObject({
    code: 0,
    stderr: NOISY,
    stdout: `\
                          before    after  change    Δ wall    Δ self  calls
main > load               100 ms   160 ms  +60.0%  +60.0 ms  +60.0 ms  1 → 2
main > parse             50.0 ms  20.0 ms  -60.0%  -30.0 ms  -30.0 ms
main                      158 ms   185 ms  +17.1%  +27.0 ms      0 ms
main > cache [vanished]  8.00 ms                   -8.00 ms  -8.00 ms
main > check [new]                5.00 ms          +5.00 ms  +5.00 ms
`,
  });
});

test("exits with 1 only past the threshold", async () => {
  const [before, after] = [run([["load", 100]]), run([["load", 120]])];
  expect(await diff(before, after, "--fail-over 20%")).toMatchObject({ code: 0, stderr: NOISY });
  expect(await diff(after, before, "--fail-over 0%")).toMatchObject({ code: 0 });
  expect(await diff(before, after, "--fail-over 19.9%")).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("main > load [over]"),
    stderr: `${NOISY}spanwatch: 2 paths grew by more than 19.9% in wall time: main > load +20.0%\n`,
  });
});

test("a short path is noise", async () => {
  const [before, tiny, small] = [0.1, 0.9, 4].map((log) => run(Object.entries({ load: 100, log })));
  expect(await diff(before, tiny, "--fail-over 20%")).toMatchObject({ code: 0 });
  expect(await diff(before, tiny, "--fail-over 20% --min-duration 0")).toMatchObject({ code: 1 });
  expect(await diff(before, small, "--fail-over 20%")).toMatchObject({ code: 1 });
  expect(await diff(before, small, "--fail-over 20% --min-duration 5ms")).toMatchObject({
    code: 0,
    stderr: `spanwatch: left out 1 shorter path\n${NOISY}`,
  });
});

test("--metric cpu checks CPU time, and --json gives the figures", async () => {
  const [before, after] = [withCpu(10), withCpu(30)];
  const byWall = await diff(before, after, "--fail-over 20%");
  expect(byWall).toMatchObject({ code: 0, stdout: expect.stringMatching(/Δ cpu.*\+20\.0 ms/s) });
  const { code, stdout } = await diff(before, after, "--fail-over 20% --metric cpu --json");
  const figures = (cpu) => ({ count: 1, wall: 100, self: 100, cpu });
  expect(JSON.parse(stdout)).toEqual({
    paths: [{ path: ["main"], before: figures(10), after: figures(30), over: true }],
  });
  expect(code).toBe(1);
});

test("--per-call compares runs of different lengths", async () => {
  const [before, after] = [2, 6].map((calls) => run(Array(calls).fill(["load", 10])));
  expect(await diff(before, after, "--fail-over 1% --name load")).toMatchObject({ code: 1 });
  expect(await diff(before, after, "--fail-over 1% --name load --per-call")).toMatchObject({ code: 0 });
});

test("a check that could compare nothing fails", async () => {
  const before = run([["load", 100]]);
  const failure = { code: 1, stderr: expect.stringContaining("nothing to check") };
  expect(await diff(before, run([["load", 100]], "renamed"), "--fail-over 20%")).toMatchObject(failure);
  expect(await diff(before, before, "--fail-over 20% --metric cpu")).toMatchObject(failure);
});

test("a later run that did not finish fails the check, also where --name hides the place", async () => {
  const whole = run(Object.entries({ load: 100, save: 100 }));
  const lines = readFileSync(whole, "utf8").split("\n");
  const killed = scratchFile(`${lines.slice(0, lines.findIndex((line) => line.includes('"save"')) + 1).join("\n")}\n`);
  const failure = { code: 1, stderr: expect.stringContaining(`the run in ${killed} did not finish`) };
  expect(await diff(whole, killed, "--fail-over 20%")).toMatchObject(failure);
  expect(await diff(whole, killed, "--fail-over 20% --name load")).toMatchObject(failure);
  expect(await diff(whole, killed)).toMatchObject({ code: 0, stderr: expect.stringContaining("never ended") });
});

test("keeps services apart where there are several, and matches a lone one under any name", async () => {
  const trace = (times) => {
    const resourceSpans = Object.entries(times).map(([service, ms], index) => ({
      resource: { attributes: [{ key: "service.name", value: { stringValue: service } }] },
      scopeSpans: [{ spans: [otlpSpan(index + 1, 0, "POST", 0, ms * 1e6)] }],
    }));
    return scratchFile(JSON.stringify({ resourceSpans }));
  };
  const [before, after] = [trace({ stock: 10, billing: 970 }), trace({ stock: 100, billing: 880 })];
  expect(await diff(before, after, "--fail-over 20%")).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^POST \[billing\] +970 ms +880 ms/m),
    stderr: expect.stringContaining("POST [stock] +900%"),
  });
  const { paths } = JSON.parse((await diff(before, after, "--json")).stdout);
  expect(paths.map(({ path, service }) => `${path} ${service}`).sort()).toEqual(["POST billing", "POST stock"]);
  expect((await diff(trace({ v1: 10 }), trace({ v2: 20 }))).stdout).toMatch(/^POST +10.0 ms +20.0 ms/m);
});

test("matches two runs whose scripts have different names", async () => {
  const runOf = (script, ms) =>
    recordLog((Ctx, pass) => {
      const process = Ctx.start(script, { attributes: { "spanwatch.run": "process" } });
      Ctx("load", () => pass(ms));
      process.end();
    });
  const { stdout, stderr } = await diff(runOf("node old.js", 100), runOf("node new.js", 150), "--json");
  expect(
    JSON.parse(stdout)
      .paths.map(({ path, before, after }) => [path.join(" > "), before.wall, after.wall])
      .sort(),
  ).toEqual([
    ["node old.js > load", 100, 150],
    ["node old.js", 100, 150],
  ]);
  expect(stderr).toContain('comparing "node new.js" as "node old.js"');
});
