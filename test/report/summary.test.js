import { expect, test } from "vitest";
import { simulation } from "../support/simulation.js";

function queries(options) {
  const { Ctx, took } = simulation(options);
  Ctx("request", (block) => {
    for (const ms of [10, 20, 30]) took("query", ms);
    block.fail("no");
  });
  took("start-up", 500);
  return Ctx;
}

test("a row for each name, the longest total first", () => {
  expect(queries().format({ style: "summary" }).split("\n")).toEqual([
    "                   count     mean ±  stddev    total     self      min   median      p95      p99      max",
    "start-up               1   500 ms ±    0 ms   500 ms   500 ms   500 ms   500 ms   500 ms   500 ms   500 ms",
    "query                  3  20.0 ms ± 10.0 ms  60.0 ms  60.0 ms  10.0 ms  20.0 ms  29.0 ms  29.8 ms  30.0 ms",
    "request [1 error]      1  60.0 ms ±    0 ms  60.0 ms     0 ms  60.0 ms  60.0 ms  60.0 ms  60.0 ms  60.0 ms",
  ]);
});

test("in a narrow terminal, the spread goes before count, mean, total, self and CPU", () => {
  const [header] = queries({ cpu: "async" }).format({ style: "summary", width: 76 }).split("\n");
  expect(header.trim().split(/ +/)).toEqual(["count", "mean", "±", "stddev", "total", "self", "cpu"]);
});

test("it says so where nothing has ended", () => {
  expect(simulation().Ctx.format({ style: "summary" })).toBe("No blocks have ended.");
});
