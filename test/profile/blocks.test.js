import { readFileSync } from "node:fs";
import { createCtx } from "spanwatch";
import { beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { reportOf, scratchFile } from "../support/command.js";
import { flatten } from "../support/tree.js";
import { pathsOf, scenario, selfTime, startScenario, under } from "./run.js";

const HOT_FUNCTIONS = "spanwatch.hot_functions";

test.each(["immediates", "microtasks"])(
  "of three tasks that take turns of 0.2 ms through %s, under 1% of the samples go to a wrong block",
  async (name) => {
    const ofTasks = (await scenario(name)).hotspots.filter(({ file }) => file === "work.js");
    const wrong = ofTasks.filter(({ path, name }) => path.join() !== name);
    expect(new Set(ofTasks.map(({ name }) => name))).toEqual(new Set(["parse", "layOut", "print"]));
    expect(selfTime(ofTasks)).toBeGreaterThan(150);
    expect(selfTime(wrong) / selfTime(ofTasks)).toBeLessThan(0.01);
  },
);

describe("in a profiled build", () => {
  let run;
  let blocks;
  beforeAll(async () => {
    run = await scenario("build", { nodeArgs: ["--expose-gc"] });
    blocks = Object.fromEntries(flatten(run.tree).map((block) => [block.name, block]));
  });

  test("each function is under the block that called it, with its place, the largest first", () => {
    const { hotspots, stderr } = run;
    expect(hotspots.find(({ name }) => name === "layOut")).toEqual({
      path: ["build", "format"],
      name: "layOut",
      file: "work.js",
      line: 7,
      self: expect.any(Number),
      total: expect.any(Number),
    });
    expect(pathsOf(hotspots, "parse")).toEqual(["build/read"]);
    expect(pathsOf(hotspots, "print").sort()).toEqual(["", "build/format"]);
    expect(hotspots.map(({ self }) => self)).toEqual(hotspots.map(({ self }) => self).sort((a, b) => b - a));
    expect(stderr).toBe("");
  });

  test("a block's functions add up to its time, and a caller's total holds its callees", () => {
    const functions = under(run.hotspots, "build/format");
    expect(selfTime(functions) / blocks.format.busy).toBeCloseTo(1, 1);
    const caller = functions.find(({ name }) => name === "build");
    expect(caller.total).toBeGreaterThanOrEqual(selfTime(functions.filter(({ file }) => file === "work.js")));
  });

  test("Node's code and ours count for the caller, garbage collection is a row, and sleep is nothing", () => {
    expect(under(run.hotspots, "build/hash")[0].name).toBe("hashPassword");
    expect(new Set(run.hotspots.map(({ file }) => file))).toEqual(new Set(["scenarios.js", "work.js", undefined]));
    expect(pathsOf(run.hotspots, "(garbage collector)")).toContain("build/allocate");
    expect(selfTime(under(run.hotspots, "build/sleep"))).toBeLessThan(blocks.sleep.duration / 2);
  });

  test("the report has them beneath their blocks, and the time outside any", () => {
    expect(run.report).toMatch(/─ format .*\n│ {2}├─ ƒ layOut {2}work\.js:7 +[\d.]+ ms/);
    expect(run.report).toMatch(/\n\(outside blocks\) .*\n(.*─ ƒ .*\n)*.*─ ƒ print {2}work\.js:11 /);
  });

  test("only a block that itself held the thread for 100 ms names its hot functions", () => {
    const texts = blocks.format.attributes[HOT_FUNCTIONS];
    expect(texts[0]).toMatch(/^layOut work\.js:7 \d\d%$/);
    expect(texts).toContainEqual(expect.stringMatching(/^print work\.js:11 \d\d?%$/));
    expect(texts.length).toBeLessThanOrEqual(3);
    expect(blocks.sleep.attributes).toEqual({});
  });
});

test("a group and a Ctx of its own each read their blocks, and reset forgets the samples so far", async () => {
  const { hotspots, group, own } = await scenario("groups");
  expect(pathsOf(hotspots, "print")).toEqual([]);
  expect(pathsOf(hotspots, "layOut")).toEqual(["page"]);
  expect(pathsOf(own, "layOut")).toEqual(["own"]);
  expect(new Set(group.map(({ path }) => path.join()))).toEqual(new Set(["db/query"]));
  expect(pathsOf(group, "parse")).toHaveLength(1);
});

test("it can be turned off and on while the program runs, also inside a block", async () => {
  const { hotspots } = await scenario("switching");
  expect(["parse", "layOut", "print"].map((name) => pathsOf(hotspots, name))).toEqual([["on"], [], ["on again"]]);
});

test("what a shared connection does with a reply is under the block that asked", async () => {
  expect(pathsOf((await scenario("connection")).hotspots, "parse")).toEqual(["open/query"]);
});

test("a worker's functions reach the main thread and the log alike", async () => {
  const log = scratchFile(undefined, "run.log");
  const inProcess = await scenario("worker", { env: { SPANWATCH_LOG: log } });
  for (const { hotspots, tree } of [inProcess, await reportOf([log])]) {
    const paths = ["parse", "layOut", "print"].map((name) => pathsOf(hotspots, name));
    expect(paths).toEqual([["pool/job/step"], ["pool/job"], [""]]);
    expect(tree[0].children[0].attributes[HOT_FUNCTIONS][0]).toMatch(/^layOut /);
  }
});

test("a program that never yields writes its samples as it goes, and they outlast a kill", async () => {
  const log = scratchFile("", "run.log");
  const { child, done } = startScenario("stuck", { env: { SPANWATCH_LOG: log } });
  onTestFinished(() => child.kill("SIGKILL"));
  await vi.waitUntil(() => /"layOut".*\n/.test(readFileSync(log, "utf8")), { timeout: 30_000 });
  child.kill("SIGKILL");
  expect(await done).toMatchObject({ signal: "SIGKILL", stdout: "looping\n", stderr: "" });
  const { hotspots, tree } = await reportOf([log]);
  expect(tree).toMatchObject([{ name: "stuck", status: "interrupted" }]);
  expect(under(hotspots, "stuck")[0].name).toBe("layOut");
  expect(tree[0].duration).toBeGreaterThanOrEqual(selfTime(under(hotspots, "stuck")) * 0.9);
});

test.each([{ interval: 0 }, { interval: "1" }, { interval: Number.NaN }, { rate: 1 }, "yes"])(
  "profile: %j is refused",
  (profile) => {
    expect(() => createCtx({ profile })).toThrow(/"profile" must be true, false or \{ interval \}/);
  },
);
