import { once } from "node:events";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { startPostgres } from "../../support/postgres.js";
import { startRedis } from "../../support/redis.js";
import { lineOf } from "../../waits/scenario.js";
import { causesIn, FIXTURES, startRun } from "./run.js";

let postgres;
let redis;
beforeAll(async () => {
  [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
});
afterAll(() => Promise.all([postgres?.stop(), redis?.stop()]));

const place = (comment) => `service.js:${lineOf(comment, join(FIXTURES, "service.js"))}`;
const finding = (kind, route, text) =>
  expect.objectContaining({ kind, path: [`GET /${route}`], text: expect.stringMatching(text) });

/** Runs the service while `load(get)` makes its requests. `get(route, clients, times)` repeats one from each client. */
async function serve(load, env) {
  const run = startRun(["service.js"], { env: { POSTGRES_URL: postgres.url, REDIS_URL: redis.url, ...env } });
  onTestFinished(() => run.child.kill());
  const [port] = await once(run.child.stdout, "data");
  const repeat = async (route, times) => {
    for (let i = 0; i < times; i++) await (await fetch(`http://127.0.0.1:${Number(port)}/${route}`)).text();
  };
  await load((route, clients, times) => Promise.all(Array.from({ length: clients }, () => repeat(route, times))));
  await repeat("quit", 1);
  return run.done;
}

test("40 serial pg queries for each request: the line and the count", async () => {
  const { findings } = await serve((get) => get("orders", 2, 25));
  const text = `the socket to ${new URL(postgres.url).host} (39|40|41) times at ${place("each order")}, one after another`;
  expect(findings).toContainEqual(finding("serial", "orders", text));
});

test("100 serial ioredis commands for each request", async () => {
  const { findings } = await serve((get) => get("cart", 2, 20));
  const text = `the socket to ${new URL(redis.url).host} (9\\d|10\\d) times at ${place("each item")}`;
  expect(findings).toContainEqual(finding("serial", "cart", text));
});

test("one slow query: its line and the peer", async () => {
  const { findings } = await serve((get) => get("search", 2, 5));
  const text = `the socket to ${new URL(postgres.url).host}, in search \\(${place("slow query")}\\)`;
  expect(findings).toContainEqual(finding("wait", "search", text));
});

test.each([
  ["checkout", "pool.connect"],
  ["stock", "pool.query"],
])("with a pool of one, requests wait for each other and the query is not blamed: %s", async (route, comment) => {
  const result = await serve((get) => get(route, 6, 7), { POOL_SIZE: "1" });
  const expected = finding(
    "wait",
    route,
    `other blocks .* to release a pool or a lock, in ${route} \\(${place(comment)}\\)`,
  );
  expect(result.findings).toContainEqual(expected);
  expect(causesIn(result)).toEqual([expected]);
});

test("readFile queued behind scrypt in libuv's pool", async () => {
  const { findings } = await serve((get) => Promise.all([get("login", 8, 3), get("avatar", 2, 3)]));
  const text = `the file system, in avatar \\(${place("small file")}\\).* queued behind scrypt in libuv's thread pool`;
  expect(findings).toContainEqual(finding("wait", "avatar", text));
});

test("a route whose allocations pause the others", async () => {
  const { findings } = await serve(async (get) => {
    let isReporting = true;
    const reports = get("report", 1, 10).then(() => {
      isReporting = false;
    });
    while (isReporting) await get("profile", 4, 1);
    await reports;
  });
  expect(findings).toContainEqual(finding("gc", "report", `the most came from "GET /report" \\d+ MB`));
});

test("a healthy route gets none of these findings", async () => {
  const result = await serve((get) => get("profile", 2, 150));
  expect(result.stderr).toContain("GET /profile ×300");
  expect(causesIn(result)).toEqual([]);
});
