// What a request costs, in counts, which no machine's load changes. The benchmark has the times.
import { fork } from "node:child_process";
import { once } from "node:events";
import { Agent, get } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";

const REQUESTS = 100;

/** The counts for each request of a warm service, over one connection. */
async function countsOf({ settings = {}, isSampled = true, hasBlocks = true } = {}) {
  const fixture = join(import.meta.dirname, "fixtures/counted-service.cjs");
  const child = fork(fixture, [JSON.stringify({ settings, isSampled, hasBlocks })], { execArgv: [] });
  onTestFinished(() => child.kill());
  const [port] = await once(child, "message");
  const agent = new Agent({ keepAlive: true });
  async function send(requests) {
    for (let i = 0; i < requests; i++) {
      const [response] = await once(get({ host: "127.0.0.1", port, agent }), "response");
      await once(response.resume(), "end");
    }
    child.send("counts");
    return (await once(child, "message"))[0];
  }
  await send(10);
  return Object.fromEntries(Object.entries(await send(REQUESTS)).map(([key, count]) => [key, count / REQUESTS]));
}

/** A pause of a second between two requests switches the hooks off and on, once. */
function expectAtMost(counts, limits) {
  const all = { cpuReads: 0.1, stackCaptures: 0, hookSwitches: 0.1, ...limits };
  for (const [key, limit] of Object.entries(all)) expect(counts[key], key).toBeLessThanOrEqual(limit);
  expect(counts.clockReads).toBeGreaterThan(0);
}

test("five blocks, whose bare spans alone read the clock 15 times and the context 5 times", async () => {
  expectAtMost(await countsOf(), { clockReads: 32, contextLookups: 15 });
});

test("the block of a request takes no stack trace", async () => {
  const counts = await countsOf({ settings: { requests: true }, hasBlocks: false });
  expectAtMost(counts, { clockReads: 16, contextLookups: 12 });
});

test('with record: "sampled", a dropped trace needs no hook and no CPU clock', async () => {
  const counts = await countsOf({ settings: { record: "sampled" }, isSampled: false });
  expectAtMost(counts, { clockReads: 10, contextLookups: 5, cpuReads: 0, hookSwitches: 0 });
});
