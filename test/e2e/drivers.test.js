import { once } from "node:events";
import { createServer } from "node:http";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { scenario } from "../cpu/run.js";
import { startPostgres } from "../support/postgres.js";
import { startRedis } from "../support/redis.js";

/** Answers in many small chunks, which are work for the client's parser. */
async function startHttp() {
  const server = createServer((_request, response) => {
    for (let i = 0; i < 5000; i++) response.write("a chunk");
    response.end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { url: `http://127.0.0.1:${server.address().port}`, stop: () => server.close().closeAllConnections() };
}

describe.each([
  ["ioredis", startRedis, 0.85],
  ["node-redis", startRedis, 0.85],
  ["pg", startPostgres, 0.9],
  // Its many small reads leave more to the event loop.
  ["fetch", startHttp, 0.75],
])("%s", (driver, startServer, leastShare) => {
  let server;
  beforeAll(async () => {
    server = await startServer();
  });
  afterAll(() => server?.stop());

  test.each(["ownerWaits", "ownerEnded", "noOwner"])("parsing goes to the requesting block: %s", async (name) => {
    const { blocks, used, gainedByOwner } = await scenario("drivers", name, driver, server.url);
    // The rest is the event loop, the system's reads and the collector's own tasks, which are nobody's.
    expect(blocks.requester.cpu).toBeGreaterThan(leastShare * used);
    expect(blocks.requester.cpu).toBeLessThanOrEqual(used + 1);
    expect(blocks.sleeper.cpu).toBeLessThan(5);
    if (name === "ownerWaits") expect(gainedByOwner).toBeLessThan(0.1 * used);
  });
});
