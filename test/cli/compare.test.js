import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { marked } from "marked";
import { expect, test } from "vitest";
import { cliPath, recordLog, spanwatch } from "../support/command.js";
import { scratchProject, start } from "../support/process.js";

/** A command whose blocks always take these times. It copies a log, which is quicker than starting Node. */
function taking(steps) {
  const log = recordLog((Ctx, pass) => {
    Ctx.configure({ cpu: "off" });
    for (const [name, ms] of Object.entries(steps)) Ctx(name, () => pass(ms));
  });
  return `cat "${log}" >> "$SPANWATCH_LOG"`;
}

const compare = (old, next, options = "", rest = {}) =>
  spanwatch(["compare", ...options.split(" ").filter(Boolean), old, next], rest);

// With `--metric self`, the real and noisy time of a command that has blocks is not a row.
const SELF = "--metric self";

test("gives each path's medians, change and interval, and fails on a slower one", async () => {
  const old = taking({ load: 100, parse: 50, save: 20, cache: 8 });
  const { code, stdout, stderr } = await compare(old, taking({ load: 180, parse: 25, save: 20, check: 5 }), SELF);
  expect(stdout).toBe(`\
                   before    after  change      95% interval  verdict
load [over]        100 ms   180 ms  +80.0%  +80.0% to +80.0%   slower
parse             50.0 ms  25.0 ms  -50.0%  -50.0% to -50.0%   faster
cache [vanished]  8.00 ms
check [new]                5.00 ms
save              20.0 ms  20.0 ms    0.0%      0.0% to 0.0%        ~
`);
  expect(stderr).toBe(
    "spanwatch: running each command 10 times, after 1 to warm up\n" +
      "spanwatch: 1 path grew by more than 10% in self time: load +80.0%\n",
  );
  expect(code).toBe(1);
});

test("passes a change within the threshold, and gives JSON", async () => {
  const { code, stdout } = await compare(
    taking({ a: 100 }),
    taking({ a: 120 }),
    `${SELF} --fail-over 20% --runs 4 --json`,
  );
  const side = (ms) => ({ median: ms, runs: [ms, ms, ms, ms] });
  const row = { before: side(100), after: side(120), change: 20, interval: { low: 20, high: 20 } };
  expect([code, JSON.parse(stdout)]).toEqual([
    0,
    {
      metric: "self",
      failOver: 20,
      runs: 4,
      runsNeeded: 4,
      paths: [{ path: ["a"], ...row, significant: true, over: false }],
    },
  ]);
});

test("says when there are too few runs to decide", async () => {
  expect(await compare(taking({ a: 1, b: 1 }), taking({ a: 90, b: 1 }), `${SELF} --runs 3`)).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("too few runs to decide: with 2 paths, use --runs 5 or more"),
  });
});

test("warms up, takes turns, and leaves no file", async () => {
  const [cwd, TMPDIR] = [scratchProject(), scratchProject()];
  const { stdout } = await compare("printf o >> order", "printf n >> order", "--runs 3 --json", {
    cwd,
    env: { TMPDIR },
  });
  expect(readFileSync(join(cwd, "order"), "utf8")).toBe("onnoonno");
  expect(JSON.parse(stdout).paths).toMatchObject([{ path: [], before: { runs: { length: 3 } } }]);
  expect(readdirSync(TMPDIR)).toEqual(["node_modules"]);
});

test("times a command that has no blocks as a whole", async () => {
  const { stdout } = await compare("true", "sleep 0.05", "--runs 2 --warmup 0 --json");
  const [whole, ...others] = JSON.parse(stdout).paths;
  expect([whole.path, others]).toEqual([[], []]);
  expect(Math.min(...whole.after.runs)).toBeGreaterThanOrEqual(50);
});

test("reads a real program's blocks and CPU time, and leaves it its own log", async () => {
  const cwd = scratchProject({
    "app.cjs": `const { Ctx } = require("spanwatch");
      Ctx.configure({ logFile: "own.log" });
      Ctx("spin", () => { const from = process.cpuUsage(); while (process.cpuUsage(from).user < 30e3); });`,
  });
  const command = `"${process.execPath}" app.cjs`;
  const { stdout } = await compare(command, command, "--runs 1 --warmup 0 --metric cpu --json", { cwd });
  const [whole, spin] = JSON.parse(stdout).paths;
  expect(spin.path).toEqual(["spin"]);
  expect(spin.after.median).toBeGreaterThan(10);
  expect(whole.after.median).toBeGreaterThan(spin.after.median);
  expect(readFileSync(join(cwd, "own.log"), "utf8").match(/"event":"end"/g)).toHaveLength(2);
});

test("a command that fails is an error, with its output as plain text", async () => {
  const failing = String.raw`echo out; printf '\033[31mred\033[0m\b\n' >&2; exit 3`;
  expect(await compare("true", failing)).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringContaining(`the new command exited with 3: ${failing}\n  out\n  red\\x08\n`),
  });
});

test("--ignore-failure times a command that fails, and says so once", async () => {
  const [old, next] = [taking({ load: 100 }), `${taking({ load: 200 })}; exit 3`];
  const { stdout, stderr } = await compare(old, next, `${SELF} --runs 5 --ignore-failure`);
  expect(stdout).toMatch(/^load \[over\] +100 ms +200 ms/m);
  expect(stderr.match(/ignoring that the \w+ command exited with \d/g)).toEqual([
    "ignoring that the new command exited with 3",
  ]);
});

test("--prepare runs before every run, also a warm-up, and must succeed", async () => {
  const cwd = scratchProject();
  const noting = (letter) => `printf ${letter} >> order; ${taking({ load: 100 })}`;
  const args = ["--metric=self", "--runs=1", "--ignore-failure", noting("a"), noting("b")];
  await spanwatch(["compare", "--prepare", "printf . >> order", ...args], { cwd });
  expect(readFileSync(join(cwd, "order"), "utf8")).toBe(".a.b.b.a");
  expect(await spanwatch(["compare", "--prepare", "echo why; exit 4", ...args], { cwd })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("the --prepare command exited with 4: echo why; exit 4\n  why\n"),
  });
});

test("a check that could compare nothing fails", async () => {
  expect(await compare(taking({ a: 5 }), taking({ b: 5 }), `${SELF} --runs 1`)).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("nothing to check"),
  });
});

test("in Markdown, names stay text", async () => {
  const names = ["a | b", "`x` ``y", "<img src=x> **bold** [link](http://example.com)", "@someone #1", "back\\"];
  const command = taking(Object.fromEntries(names.map((name) => [name, 5])));
  const { stdout } = await compare(command, command, `${SELF} --runs 6 --markdown`);
  const [table, , verdict] = marked.lexer(stdout);
  expect(table.rows.map(([name]) => name.tokens.map(({ type, text }) => [type, text]))).toEqual(
    names.map((name) => [["codespan", name]]),
  );
  expect(table.rows[0].slice(1).map(({ text }) => text)).toEqual(["5.00 ms", "5.00 ms", "0.0%", "0.0% to 0.0%", "~"]);
  expect(verdict.text).toBe("No path grew significantly by more than 10% in self time.");
});

test("a signal ends the command too, and leaves no file", async () => {
  const [cwd, TMPDIR] = [scratchProject(), scratchProject()];
  const waiting = "trap 'touch stopped; exit' TERM; touch started; sleep 50 & wait";
  const { child, done } = start(process.execPath, [cliPath, "compare", waiting, "true"], { cwd, env: { TMPDIR } });
  await once(child.stderr, "data");
  await expect.poll(() => existsSync(join(cwd, "started")), { timeout: 20_000 }).toBe(true);
  child.kill("SIGTERM");
  expect(await done).toMatchObject({ signal: "SIGTERM" });
  await expect.poll(() => existsSync(join(cwd, "stopped")), { timeout: 20_000 }).toBe(true);
  expect(readdirSync(TMPDIR)).toEqual(["node_modules"]);
});

test("goes on to 30 runs while a path is undecided, unless it was given a number", async () => {
  // Two times in turn, so that the sides overlap however often they run.
  const alternating = (flag, times) => {
    const [first, second] = times.map((ms) => taking({ step: ms }));
    return `if rm ${flag}; then ${first}; else touch ${flag}; ${second}; fi`;
  };
  const commands = [alternating("old", [100, 200]), alternating("new", [130, 190])];
  const options = { cwd: scratchProject() };
  const { code, stdout, stderr } = await compare(...commands, `${SELF} --json`, options);
  expect([code, JSON.parse(stdout).runs]).toEqual([0, 30]);
  expect(stderr).toMatch(/too noisy to decide yet.*1 path may have, which more runs would tell/s);
  expect(JSON.parse((await compare(...commands, `${SELF} --json --runs 10`, options)).stdout).runs).toBe(10);
});
