import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { runNode } from "../support/process.js";
import { expectWithinATenth, scenario } from "./run.js";

async function quietly(...args) {
  const result = await scenario("blocks", ...args);
  expect(result.stderr).toBe("");
  return result;
}

describe.each(["offline", "with an SDK"])("%s", (host) => {
  test("concurrent blocks each get their own CPU", async () => {
    const { blocks, used } = await quietly("concurrent", host);
    for (const [name, cpu] of Object.entries(used)) expectWithinATenth(blocks[name].cpu, cpu);
    expectWithinATenth(blocks.all.cpu, used.awaits + used.timers + used.io + used.using);
    expect(blocks.sleeps.cpu).toBeLessThan(3);
    expect(blocks.waits.cpu).toBeLessThan(3);
    expect(blocks.waits.busy).toBeGreaterThan(49);
  });

  test("work outside any block is charged to none", async () => {
    expect((await quietly("outside", host)).blocks.sleeps.cpu).toBeLessThan(3);
  });
});

test("self CPU leaves out the descendants, and the longest slice is one unbroken hold", async () => {
  const { outer, used } = await quietly("nested", "with an SDK");
  expectWithinATenth(outer["spanwatch.cpu_ms"], used.own + used.inner);
  expectWithinATenth(outer["spanwatch.cpu_self_ms"], used.own);
  expect(outer["spanwatch.max_slice_ms"]).toBeGreaterThanOrEqual(used.hold);
  expect(outer["spanwatch.max_slice_ms"]).toBeLessThan(outer["spanwatch.busy_ms"] - 4);
});

test("a block's CPU can be read while it runs, and stops at its end", async () => {
  const { during, used, atEnd, later } = await quietly("readEarly");
  expectWithinATenth(during, used);
  expect(later).toBe(atEnd);
});

test.each([
  ["async", ["never yields", "yields", "opened and never yields", "opened and yields"]],
  ["sync", ["never yields", "opened and never yields"]],
  ["off", []],
])("in mode %s, only what was measured has a figure", async (mode, measured) => {
  const { blocks } = await quietly("mode", mode);
  expect(Object.keys(blocks).filter((name) => "cpu" in blocks[name])).toEqual(measured);
});

test("no hook of ours stays on for long after the last block", async () => {
  const { stdout, stderr } = await runNode([join(import.meta.dirname, "fixtures/hooks.cjs")]);
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toEqual([[], ["cpu"], [], ["cpu", "using"], []]);
});
