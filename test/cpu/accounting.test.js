import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { runNode } from "../support/process.js";
import { expectWithinATenth, scenario } from "./run.js";

// Quarters of a millisecond add up with no rounding, and are above the resolution of the accounting.
const quarters = (min, max) => fc.integer({ min, max }).map((count) => count / 4);
const step = (kind, fields) => fc.record({ kind: fc.constant(kind), isAwaited: fc.boolean(), ...fields });
const work = step("work", { cpu: quarters(1, 40), blocked: fc.oneof(fc.constant(0), quarters(1, 240)) });

function stepsOfDepth(depth) {
  if (depth === 0) return fc.array(work, { maxLength: 2 });
  const steps = stepsOfDepth(depth - 1);
  const any = fc.oneof(
    { arbitrary: work, weight: 4 },
    { arbitrary: step("async", { steps }), weight: 3 },
    { arbitrary: step("callback", { by: fc.constantFrom("microtask", "tick", "immediate"), steps }), weight: 2 },
    step("sync", { steps }),
    step("manual", { steps: stepsOfDepth(0) }),
    step("sleep", { time: quarters(1, 400) }),
    step("listen", { steps }),
    step("emit"),
  );
  return fc.array(any, { minLength: 1, maxLength: 5 });
}

/** Flows that run concurrently, outside any block. */
const programs = fc.array(stepsOfDepth(4), { minLength: 1, maxLength: 3 });
const byName = (blocks) => Object.fromEntries(blocks.map(({ name, ...block }) => [name, block]));
const sum = (blocks, figure) => blocks.reduce((total, block) => total + block[figure], 0);

test.each(["offline", "with an SDK"])("random programs get exactly the figures of a naive model, %s", async (host) => {
  const samples = fc.sample(programs, { seed: Number(process.env.SEED ?? 2026) + host.length, numRuns: 200 });
  const fixture = join(import.meta.dirname, "fixtures/accounting.js");
  const { stdout, stderr } = await runNode([fixture, host], { input: JSON.stringify(samples) });
  expect(stderr).toBe("");
  const results = JSON.parse(stdout);
  for (const [index, { measured, expected }] of results.entries()) {
    expect(byName(measured), `program ${index}`).toEqual(byName(expected));
    expect(measured.filter(({ cpu, busy, duration }) => !(cpu <= busy && busy <= duration))).toEqual([]);
  }
  expect(results.flatMap(({ measured }) => measured).length).toBeGreaterThan(2000);

  // A child that outlives its parent goes on counting, so only under one root do the self times come to a block's CPU.
  const roots = results.map(({ measured }) => [measured, measured.filter(({ parent }) => parent === undefined)]);
  const balances = roots.map(([blocks, tops]) => Math.sign(sum(blocks, "selfCpu") - sum(tops, "cpu")));
  expect(new Set(balances)).toEqual(new Set([0, 1]));
});

describe("a CPU clock that moves in ticks", () => {
  test.each([0.15, 0.5, 1, 5, 30])(
    "gives work in slices of %d ms its CPU, and a blocked thread none",
    async (slice) => {
      const { blocks } = await scenario("resolution", "ticks", String(slice));
      expectWithinATenth(blocks.long.cpu, 600);
      expectWithinATenth(blocks.short.cpu, 200);
      // Only a whole tick with no step shows that the thread is not computing.
      expect(blocks.blocked.cpu).toBeLessThan(20);
    },
  );
});

test("blocks that each wait for 80 µs show no more CPU than the thread used", async () => {
  const { measured, used } = await scenario("resolution", "shortWaits");
  expect(measured).toBeGreaterThan(0.9 * used);
  // Until the first reading of the CPU clock, a millisecond later, a short slice counts as computing.
  expect(measured).toBeLessThan(used + 2);
});

test("a block takes none of a bystander's work, however many promise reactions there have been", async () => {
  const { blocks } = await scenario("resolution", "manyReactions");
  expect([blocks.block.cpu, blocks.block.busy]).toEqual([6250, 6250]);
});
