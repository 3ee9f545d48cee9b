import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchProject } from "../support/process.js";
import { runProgram, startRun } from "./run.js";

const WORK_MS = 1000;
const WORK = `
function work(ms = ${WORK_MS}) {
  let sum = 0;
  for (const end = Date.now() + ms; Date.now() < end; ) for (let i = 0; i < 1e5; i++) sum += Math.sqrt(i);
  return sum;
}`;
const IN_WORKER = `${WORK}\nconst { parentPort } = require("node:worker_threads");`;
const START_WORKER = `const worker = new (require("node:worker_threads").Worker)("./other.cjs");`;
const START_CHILD = `const child = require("node:child_process").fork("other.cjs");`;
const BLOCK_FOR_EVER = "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);";

const run = (main, other = "", options = {}) =>
  runProgram({ "main.cjs": main, "other.cjs": other }, ["main.cjs"], options);

/** The time in the log's batches that hold `work`. That includes our pauses within it, which load makes long. */
function savedTime(log) {
  const batches = readFileSync(log, "utf8")
    .split("\n")
    .filter((line) => line.includes('{"name":"work"'));
  return batches.flatMap((line) => JSON.parse(line).samples).reduce((sum, [, ns]) => sum + ns / 1e6, 0);
}

function expectWorkUnder(path, { hotspots, stderr, log }) {
  const paths = hotspots.filter(({ name }) => name === "work").map((row) => row.path.join(" > "));
  expect(paths, stderr).toEqual([path]);
  expect(savedTime(log), stderr).toBeGreaterThan(0.75 * WORK_MS);
  expect(hotspots.filter((row) => row.path.length === 0)).toEqual([]);
  expect(stderr).not.toMatch(/outside blocks|are missing/);
}

test.each([
  ["is terminated in Atomics.wait", "worker.terminate()", BLOCK_FOR_EVER],
  ["is terminated in a loop", "worker.terminate()", "for (;;);"],
  ["outlives the main thread", "process.exit()", BLOCK_FOR_EVER],
])("a worker that %s keeps its samples", async (_, stop, rest) => {
  const main = `${START_WORKER} worker.on("message", () => ${stop});`;
  const result = await run(main, `${IN_WORKER} work(); parentPort.postMessage(0); ${rest}`);
  expectWorkUnder("node main.cjs > worker other.cjs", result);
});

test.each([
  ["idle", ""],
  ["busy", "for (;;);"],
])("a child that gets SIGTERM while %s keeps the samples of its message handler", async (_, rest) => {
  const main = `${START_CHILD} child.on("message", () => child.kill()).send("go");`;
  const result = await run(main, `${WORK} process.on("message", () => { work(); process.send("done"); ${rest} });`);
  expectWorkUnder("node main.cjs > node other.cjs", result);
});

test("work in a worker's message handler is the worker's, with its CPU", async () => {
  const other = `${IN_WORKER} parentPort.once("message", () => work());`;
  const result = await run(`${START_WORKER} worker.postMessage(0);`, other);
  expectWorkUnder("node main.cjs > worker other.cjs", result);
  expect(result.tree[0].children[0].cpu).toBeGreaterThan(0);
});

test("under NODE_V8_COVERAGE, a hot function keeps its time", async () => {
  const env = { NODE_V8_COVERAGE: join(scratchProject(), "coverage") };
  const result = await run(`${WORK} work();`, "", { env });
  expectWorkUnder("node main.cjs", result);
  expect(result.hotspots[0].name).toBe("work");
});

test("a busy worker that is killed with its process is reported as missing", async () => {
  const main = `${START_WORKER} worker.on("message", () => setTimeout(() => console.log("ready"), ${WORK_MS}));`;
  const parent = `
    const child = require("node:child_process").fork("main.cjs", { silent: true });
    child.stdout.on("data", () => child.kill("SIGKILL"));`;
  const files = {
    "parent.cjs": parent,
    "main.cjs": main,
    "other.cjs": `${IN_WORKER} parentPort.postMessage(0); work(1e9);`,
  };
  const { stderr } = await runProgram(files, ["parent.cjs"]);
  expect(stderr.match(/^spanwatch: .*/gm)).toEqual([
    expect.stringMatching(/"worker" was killed, and up to [\d.]+ m?s of its samples are missing/),
  ]);
});

test("so is a child that is killed under coverage", async () => {
  const env = { NODE_V8_COVERAGE: join(scratchProject(), "coverage") };
  const main = `${START_CHILD} child.on("message", () => child.kill());`;
  const { stderr } = await run(main, `${WORK} work(); process.send("done"); for (;;);`, { env });
  expect(stderr).toMatch(/"node other.cjs" was killed, and up to [\d.]+ m?s of its samples are missing/);
});

test("a program that empties its temporary folder keeps its exit code and its report", async () => {
  const { code, stderr } = await startRun(["main.cjs"], {
    cwd: scratchProject({
      "main.cjs": `
        const fs = require("node:fs");
        const folder = require("node:os").tmpdir();
        for (const name of fs.readdirSync(folder)) if (name !== "node_modules") fs.rmSync(folder + "/" + name, { recursive: true });
        require("node:child_process").execFileSync(process.execPath, ["-e", "0"]);
        process.exitCode = 4;`,
    }),
  }).done;
  expect([code, stderr]).toEqual([4, expect.stringMatching(/^node main\.cjs \[error\].*─ node --eval /ms)]);
});

test("our own time is in the footer, and in no finding or stall", async () => {
  const main = `for (let i = 0; i < 3; i++) { ${START_WORKER} }`;
  const { stderr, hotspots = [] } = await run(main);
  expect(stderr).toMatch(/^spanwatch took [\d.]+ m?s to start and to collect samples\.$/m);
  expect(stderr + JSON.stringify(hotspots)).not.toContain("(spanwatch)");
  expect(stderr.replace(/\s+/g, " ")).not.toContain("waiting for a worker");
});

test("a collection of samples is not the block's busy time", async () => {
  const main = `
    const { Ctx } = require("spanwatch");
    Ctx("collect", () => {
      for (let i = 0; i < 50; i++) Ctx.hotspots();
    });`;
  const lines = readFileSync((await run(main)).log, "utf8").split("\n");
  const { busy_ns, wall_ns } = JSON.parse(lines.findLast((line) => line.includes('"name":"collect"')));
  expect(busy_ns).toBeLessThan(0.9 * wall_ns);
});
