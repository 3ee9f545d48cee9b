import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { expectWithinATenth } from "../cpu/run.js";
import { startJaeger } from "../support/jaeger.js";
import { startPostgres } from "../support/postgres.js";
import { runNode } from "../support/process.js";

const CPU = "spanwatch.cpu_ms";
const SERVICE = join(import.meta.dirname, "fixtures/sdk-node-service.js");

let jaeger;
let postgres;
/** By route: the CPU that the handler used, and the spans as Jaeger has them, the request's first. */
const requests = {};

beforeAll(async () => {
  [jaeger, postgres] = await Promise.all([startJaeger(), startPostgres()]);
  const { code, stdout, stderr } = await runNode([
    "--single-threaded",
    "--no-opt",
    SERVICE,
    jaeger.otlpUrl,
    postgres.url,
  ]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  for (const [route, { used, traceId }] of Object.entries(JSON.parse(stdout))) {
    const spans = await jaeger.trace(traceId, 2);
    requests[route] = { used, spans, tags: spans.find(({ parentId }) => parentId === undefined).tags };
  }
});
afterAll(() => Promise.all([jaeger?.stop(), postgres?.stop()]));

test.each(["before", "after"])("a handler that computes %s an await gets its CPU, counted once", (route) => {
  const { used, spans, tags } = requests[route];
  expectWithinATenth(tags[CPU], used);
  const ownCpu = spans.map((span) => span.tags["spanwatch.cpu_self_ms"] ?? 0);
  expect(ownCpu.reduce((sum, cpu) => sum + cpu)).toBeCloseTo(tags[CPU], 0);
});

test("a request that sleeps meanwhile gets next to none, and names who held the thread", () => {
  const { tags } = requests.sleeper;
  expect(tags[CPU]).toBeLessThan(5);
  expect(tags["spanwatch.contended_ms"]).toBeGreaterThan(190);
  expect(tags["spanwatch.stalled_by"]).toMatch(/^GET \/(before|after)$/);
});

test("parsing rows goes to the request that asked, on a connection that another opened", () => {
  const { used, spans, tags } = requests.rows;
  expect(spans.map(({ name }) => name)).toContainEqual(expect.stringMatching(/^pg\.query/));
  expect(tags[CPU]).toBeGreaterThan(used / 2);
});
