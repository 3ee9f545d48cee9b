import { expect, test } from "vitest";
import { counts, simulation } from "../support/simulation.js";
import { heapGrowth } from "./run.js";

test("retained text pins no larger string, and equal texts share one copy", async () => {
  const results = Object.entries(await heapGrowth("texts"));
  expect(results).toHaveLength(8);
  // Each would hold 20 MB.
  expect(results.filter(([, { megabytes }]) => megabytes > 3)).toEqual([]);
});

test("a block that was evicted but only slow is recorded in full when it ends, even after a reset", async () => {
  const { Ctx, pass } = simulation({ maxBlocks: 0 });
  let release;
  const gate = new Promise((resolve) => {
    release = resolve;
  });
  const all = Ctx("all", () => {
    const timer = async () => {
      Ctx.start("timer");
      await gate;
      return Ctx.end("timer").duration();
    };
    const call = (name) => Ctx(name, () => gate);
    const early = Array.from({ length: 1000 }, () => call("call"));
    return Promise.all([timer(), call("rare"), ...early, ...Array.from({ length: 11_000 }, () => call("call"))]);
  });
  expect(Ctx.format()).toMatch(/all \[open\].*[12],\d{3} blocks evicted/s);
  expect(Ctx.format()).not.toMatch(/timer|rare/);
  Ctx.reset();
  pass(5);
  release();
  expect((await all)[0]).toBe(5);
  expect(counts(Ctx.summary())).toEqual({ all: 1, timer: 1, rare: 1, call: 12_000 });
  expect(Ctx.format({ fold: false })).toMatch(
    /^all +5\.00 ms.*\n├─ call ×12,000 .*\n├─ (timer|rare) .*\n└─ (timer|rare) /m,
  );
  expect(Ctx.format()).not.toContain("evicted");
});
