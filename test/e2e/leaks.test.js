import { expect, test } from "vitest";
import { heapGrowth, runWorker } from "../recorder/run.js";

test.each(["promise", "timer", "timers in a loop"])(
  "blocks that never end are evicted and counted: %s",
  async (leak) => {
    const { megabytes, notes } = (await heapGrowth(leak))[leak];
    expect(megabytes).toBeLessThan(4);
    expect(notes).toMatch(/^(29|30),\d{3} blocks evicted without an end, past the limit on open blocks\.$/m);
  },
);

test("blocks that a worker never ends are evicted in both threads, and both say so", async () => {
  const { report, stderr } = await runWorker("leaks");
  expect(report).toContain("6,000 blocks evicted without an end");
  expect(stderr).toMatch(/46,000 blocks never ended/);
});
