import { readFileSync } from "node:fs";
import { transformSync } from "esbuild";
import { expect, test } from "vitest";
import { runProgram } from "./run.js";

// The watchdog collects samples in the middle of a program that never yields.

/** Calls `work` until the log has five more lines of samples, which only an interrupt can have written. */
const UNTIL_INTERRUPTED = `
const { openSync, readSync } = require("node:fs");
const [log, bytes] = [openSync(process.env.SPANWATCH_RUN_LOG, "r"), Buffer.alloc(2 ** 20)];
function untilInterrupted(work) {
  while (readSync(log, bytes) > 0);
  for (let lines = 0; lines < 5; ) {
    work();
    for (let length; (length = readSync(log, bytes)) > 0; ) {
      if (bytes.subarray(0, length).includes('"frames":[{')) lines++;
    }
  }
}`;

test("an interrupt leaves no trace that the program can see, also where it reads a source map", async () => {
  const source = `${UNTIL_INTERRUPTED}
    const seen = new Set<string>();
    function spyOn(object, key) {
      const original = object[key];
      object[key] = function (...args) { seen.add(key); return original.apply(this, args); };
    }
    const state = () => JSON.stringify([
      RegExp.$1, RegExp.input, RegExp.lastMatch, RegExp.rightContext, Error.stackTraceLimit, Reflect.ownKeys(Error),
      Reflect.ownKeys(globalThis).length, require("node:async_hooks").executionAsyncId(), Object.keys(require.cache).length,
    ]);
    function compute() { for (let i = 0, sum = 0; i < 1e6; i++) sum += Math.sqrt(i); }

    const { log: print } = console;
    queueMicrotask(() => seen.add("microtask"));
    process.nextTick(() => seen.add("tick"));
    Error.prepareStackTrace = () => seen.add("prepareStackTrace");
    for (const key of ["setTimeout", "setImmediate", "queueMicrotask"]) spyOn(globalThis, key);
    for (const key of ["writeSync", "readFileSync", "statSync"]) spyOn(require("node:fs"), key);
    spyOn(Math, "random");
    spyOn(Date, "now");
    spyOn(process, "nextTick");
    spyOn(process, "cwd");
    spyOn(console, "profile");
    /(\\w+)=/.test("key=value");
    const before = state();
    untilInterrupted(compute);
    const [after, calls] = [state(), [...seen]];
    print(JSON.stringify({ before, after, calls }));`;
  const { code } = transformSync(source, { loader: "ts", sourcemap: "inline", sourcefile: "main.ts" });
  const { stdout, hotspots } = await runProgram({ "main.cjs": code }, ["main.cjs"]);
  const { before, after, calls } = JSON.parse(stdout);
  expect({ after, calls }).toEqual({ after: before, calls: [] });
  expect(before).toContain('"key"');
  expect(hotspots).toContainEqual(expect.objectContaining({ name: "compute", file: "main.ts" }));
});

test("a regular expression that is interrupted keeps its result", async () => {
  const source = `${UNTIL_INTERRUPTED}
    const results = new Set();
    untilInterrupted(() => results.add(/^(?:(a+)+b|(a+)c)/.exec("a".repeat(21) + "c")[2].length));
    console.log(...results);`;
  expect(await runProgram({ "main.cjs": source }, ["main.cjs"])).toMatchObject({ code: 0, stdout: "21\n" });
});

test("an interrupt never breaks into a line of the log", async () => {
  const source = `${UNTIL_INTERRUPTED}
    const { Ctx } = require("spanwatch");
    untilInterrupted(() => {
      for (let i = 0; i < 200; i++) Ctx.marker("step");
    });`;
  const { code, log } = await runProgram({ "main.cjs": source }, ["main.cjs"]);
  const events = readFileSync(log, "utf8")
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line).event);
  expect([code, events.filter((event) => event === "marker").length % 200]).toEqual([0, 0]);
});
