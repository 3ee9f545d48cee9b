import { describe, expect, test } from "vitest";
import { analyze, explain } from "../../src/analysis/explanation.ts";
import { spanwatch } from "../support/command.js";
import { computed, recorded, span, times } from "./spans.js";

const CLIENT = { kind: 2 };
const findingsOf = (...roots) => explain(recorded(...roots)).findings;
const requests = (count, ms, childrenOf) => times(count, (i) => span("GET /orders", 0, ms, childrenOf(i)));
const inTurn = (count, ms) => times(count, (i) => span("SELECT", i * ms, (i + 1) * ms, CLIENT));

describe("the floor of 50 ms", () => {
  test("applies to the sum for a call path, and the finding has all of its blocks", () => {
    const { findings } = analyze(recorded(...requests(50, 41, () => inTurn(40, 1))));
    expect(findings).toMatchObject([{ kind: "serial", path: ["GET /orders", "SELECT"], time: 50 * 39 }]);
    expect(findings[0].spans().map(({ name }) => name)).toEqual(times(2000, () => "SELECT"));
  });

  test("is not met by small cases that are a small part of all the requests", () => {
    expect(findingsOf(...requests(500, 11, (i) => (i % 50 === 0 ? inTurn(10, 1) : [])))).toEqual([]);
  });

  test("is still met by one large case among many healthy requests", () => {
    const roots = requests(500, 110, (i) => (i === 7 ? inTurn(10, 10) : []));
    expect(findingsOf(...roots)).toMatchObject([{ kind: "serial", time: 90 }]);
  });
});

describe("dominant", () => {
  test("a child that is most of its parent, summed over all calls", () => {
    const roots = requests(20, 10, () => [span("pool.connect", 0, 8), span("SELECT", 8, 9, CLIENT)]);
    expect(findingsOf(...roots)).toEqual([
      {
        kind: "dominant",
        path: ["GET /orders", "pool.connect"],
        time: 160,
        text: '"pool.connect" is 80% of "GET /orders": 160 ms of 200 ms, in 20 calls with a mean of 8.00 ms.',
      },
    ]);
  });

  test("of a chain, the innermost block that is still most of the outermost", () => {
    const handler = span("handler", 0, 95, [span("load", 0, 90, [span("SELECT", 0, 80, CLIENT)])]);
    expect(findingsOf(span("GET /orders", 0, 100, [handler]))).toMatchObject([
      {
        path: ["GET /orders", "handler", "load", "SELECT"],
        text: '"SELECT" is 80% of "GET /orders": 80.0 ms of 100 ms.',
      },
    ]);
  });

  test("of parallel children, the one that the parent waited for", () => {
    const roots = requests(10, 100, () => [span("stock", 0, 70), span("billing", 0, 90)]);
    expect(findingsOf(...roots)).toMatchObject([{ path: ["GET /orders", "billing"], time: 900 }]);
  });

  test.each([
    [
      "children of like size",
      requests(20, 30, () => ["a", "b", "c"].map((name, i) => span(name, i * 10, i * 10 + 10))),
    ],
    ["under 50 ms in all", requests(10, 5, () => inTurn(1, 4))],
    ["a small part of its roots", requests(20, 100, () => [span("auth", 0, 6, inTurn(1, 5))])],
    ["one block that only wraps another", [span("main", 0, 500, [span("build", 0, 499, computed(499))])]],
    [
      "a command's process",
      [span("npm", 0, 500, [span("node", 90, 490, { attributes: { "spanwatch.run": "process" } })])],
    ],
  ])("not %s", (_, roots) => {
    expect(findingsOf(...roots)).toEqual([]);
  });
});

describe("outlier", () => {
  const textsOf = (...roots) =>
    findingsOf(...roots)
      .filter(({ kind }) => kind === "outlier")
      .map(({ text }) => text);

  test("lists the slowest calls even where the finding of their parents only counts them", () => {
    const product = (ms) => span("GET", 0, 30 + ms, [span("price", 30, 30 + ms, { attributes: { cold: ms > 400 } })]);
    const products = times(200, (i) => product(i % 100 === 99 ? 450 : i % 60 === 30 ? 120 : 20));
    const logins = times(5, () => span("GET", 0, 1800, { attributes: { "url.path": "/login" } }));
    expect(textsOf(...products, ...logins)[1]).toMatch(
      /^5 of 200 calls of "price" .*: 450 ms \(cold=true, trace 199\), 450 ms \(cold=true, trace 99\), 120 ms \(trace \d+\) and 2 more\.$/,
    );
  });

  test("gives only the attributes that are rare among the other calls, and no client port", () => {
    const attributes = (i) => ({
      method: "GET",
      shard: i % 2,
      "client.port": 40_000 + i,
      tenant: i === 9 ? "big" : "a",
    });
    const roots = times(50, (i) => span("GET", 0, i === 9 ? 400 : 10, { attributes: attributes(i) }));
    expect(textsOf(...roots)).toEqual([expect.stringMatching(/: 400 ms \(tenant=big, trace 9\)\.$/)]);
  });

  test("names the stall where that delayed one of the slowest", () => {
    const stalled = span("GET", 0, 900, { contended: 880, stalledBy: "render", attributes: { id: 1 } });
    expect(textsOf(stalled, span("GET", 0, 400), ...times(30, () => span("GET", 0, 10)))).toEqual([
      expect.stringMatching(
        /^2 of 32 .*: 900 ms \(stalled by "render", the first call, trace 0\) and 400 ms \(trace 1\)/,
      ),
    ]);
  });

  test("many small excesses add up, but jitter does not", () => {
    const route = (usual, slow) => times(500, (i) => span("GET", 0, i % 20 === 7 ? slow : usual));
    expect(findingsOf(...route(2, 32))).toMatchObject([{ kind: "outlier", time: 25 * 30 }]);
    expect(findingsOf(...route(0.2, 6))).toEqual([]);
  });
});

describe("start times that the SDK cut to the millisecond", () => {
  /** An OTLP request with a query for each `[start, duration]`, in microseconds. */
  async function read(command, total, queries) {
    const nanos = (us) => `${1.7e15 + us}000`;
    const spans = [[0, total], ...queries].map(([exact, duration], i) => ({
      traceId: "1".repeat(32),
      spanId: `${i + 1}`.padStart(16, "0"),
      ...(i === 0 ? { name: "GET", kind: 2 } : { name: "SELECT", kind: 3, parentSpanId: "1".padStart(16, "0") }),
      startTimeUnixNano: nanos(exact - (exact % 1000)),
      endTimeUnixNano: nanos(exact - (exact % 1000) + duration),
    }));
    const input = JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] });
    return (await spanwatch([...command, "-"], { input })).stdout;
  }

  test("do not make serial queries concurrent, in whatever order they are stored", async () => {
    const queries = times(100, (i) => [
      [i * 1750, 300],
      [i * 1750 + 350, 1300],
    ]);
    const args = [175_000, queries.flat().reverse()];
    const [tree, json] = await Promise.all([read(["report"], ...args), read(["explain", "--json"], ...args)]);
    expect(tree).toMatch(/^GET +175 ms +15.0 ms/m);
    expect(tree).not.toContain("∥");
    expect(JSON.parse(json)).toMatchObject({
      criticalPath: [{ time: expect.closeTo(160) }, { time: expect.closeTo(15) }],
      findings: [{ kind: "serial", text: expect.stringMatching(/^200 calls/) }],
    });
  });

  test("do not make parallel queries serial", async () => {
    const queries = times(10, (i) => [i * 20, 600]);
    expect(await read(["report"], 1000, queries)).toContain("∥");
  });
});
