import { describe, expect, test } from "vitest";
import { analyze, explain } from "../../src/analysis/explanation.ts";
import { functionsOf } from "../../src/model/profile/hotspots.ts";
import { computed, recorded, span, times, WAITED } from "./spans.js";

const CLIENT = { kind: 2 };
const findingsOf = (...roots) => explain(recorded(...roots)).findings;
const ofKind = (kind, ...roots) => findingsOf(...roots).filter((finding) => finding.kind === kind);

describe("serial", () => {
  const inTurn = (count, ms, fields = WAITED) => times(count, (i) => span("query", i * ms, (i + 1) * ms, fields));

  test("like siblings that waited one after another", () => {
    expect(findingsOf(span("list", 0, 210, inTurn(10, 20)))).toEqual([
      {
        kind: "serial",
        path: ["list", "query"],
        time: 180,
        text: '10 calls of "query" ran one after another in "list" and took 200 ms, mostly waiting: up to 180 ms less, if they are independent.',
      },
    ]);
  });

  test("what they computed cannot be saved", () => {
    expect(findingsOf(span("list", 0, 210, inTurn(10, 20, computed(8))))).toMatchObject([{ time: 120 }]);
  });

  test("without CPU figures, calls to other processes are known to be waits", () => {
    const wrapped = times(5, (i) => span("load", i * 20, i * 20 + 20, [span("SELECT", i * 20, i * 20 + 19, CLIENT)]));
    const remote = inTurn(5, 20, { kind: 1, origin: { service: "db", thread: 0 } });
    const children = inTurn(5, 20, { ...computed(20), attributes: { "process.executable.name": "git" } });
    for (const calls of [inTurn(5, 20, CLIENT), wrapped, remote, children]) {
      expect(findingsOf(span("list", 0, 100, calls))).toMatchObject([{ kind: "serial" }]);
    }
  });

  const pool = times(12, (i) => span("query", i * 20, i * 20 + 60, WAITED));
  const batches = times(12, (i) => span("query", (i >> 1) * 30, (i >> 1) * 30 + 30, WAITED));
  const retries = inTurn(6, 30).map((call, i) => ({
    ...call,
    fields: { ...call.fields, status: i < 5 ? "error" : "ok" },
  }));
  test.each([
    ["four calls", 200, inTurn(4, 50)],
    ["concurrent calls", 100, times(10, () => span("query", 0, 100, WAITED))],
    ["a pool of three", 280, pool],
    ["batches of two", 180, batches],
    ["calls that computed", 200, inTurn(10, 20, computed(19))],
    ["calls of which it is not known whether they waited", 200, inTurn(10, 20, {})],
    ["unlike calls", 200, times(10, (i) => span(`step ${i}`, i * 20, i * 20 + 20, WAITED))],
    ["retries", 180, retries],
    ["requests that came to a server in turn", 200, inTurn(10, 20, { ...WAITED, kind: 1 })],
    ["under 50 ms at stake", 50, inTurn(10, 5)],
    ["under 10% of the root at stake", 2000, inTurn(10, 20)],
  ])("not %s", (_, duration, calls) => {
    expect(findingsOf(span("list", 0, duration, calls))).toEqual([]);
  });

  test("many roots make one finding, and parents that ran together do not add up", () => {
    const list = (ms) => span("list", 0, 10 * ms, inTurn(10, ms));
    const [finding] = ofKind("serial", list(10), list(20), list(1));
    expect(finding.time).toBe(279);
    expect(finding.text).toMatch(/up to 180 ms less.* \(the worst of 3 cases, with 279 ms at stake\)\.$/);
    expect(ofKind("serial", span("all", 0, 200, [list(20), list(20)]))).toMatchObject([{ time: 180 }]);
  });
});

const hog = (from, to, fields) =>
  span("GET /report", from, to, computed(to - from), [span("render", from, to, { ...computed(to - from), ...fields })]);
const victim = (from, to, contended, fields = { stalledBy: "render" }) => {
  const figures = { ...WAITED, contended, ...fields };
  return span("GET /ping", from, to, figures, [span("sleep", from, to, figures)]);
};

describe("stall", () => {
  test("the innermost block that held the thread, and the outermost that were open", () => {
    expect(ofKind("stall", hog(10, 210), victim(0, 211, 200), victim(5, 212, 200), span("tick", 0, 900))).toEqual([
      {
        kind: "stall",
        path: ["GET /report", "render"],
        time: 200,
        text: '"render" held the thread for 200 ms without a break, while "GET /ping" ×2 and "tick" were open.',
      },
    ]);
  });

  test("many short blocks in one hold are their parent's stall", () => {
    const rows = times(100, (i) => span("row", i * 2, i * 2 + 2, computed(2)));
    expect(ofKind("stall", span("parse", 0, 200, computed(200), rows), span("tick", -5, 205))).toMatchObject([
      { path: ["parse"], time: 200 },
    ]);
  });

  const replica = { origin: { service: "api", thread: 0 } };
  test.each([
    ["alone", [hog(0, 200)]],
    ["with others before and after", [span("a", 0, 100), hog(100, 300), span("b", 300, 400)]],
    ["that yields often", [span("hash", 0, 200, { ...computed(200), maxSlice: 5 }), victim(0, 201, 200, {})]],
    ["in another thread", [hog(10, 210), span("tick", 0, 220, { origin: { pid: 1, thread: 1 } })]],
    [
      "in what may be another replica",
      [span("hash", 10, 210, { ...computed(200), ...replica }), span("b", 0, 220, replica)],
    ],
    ["that may have been over before the other began", [span("hash", 0, 600, computed(200)), span("b", 300, 600)]],
  ])("not a hold %s", (_, roots) => {
    expect(ofKind("stall", ...roots)).toEqual([]);
  });
});

describe("contended", () => {
  test("the innermost block that waited for the thread, and who held it", () => {
    expect(ofKind("contended", victim(0, 205, 200), hog(4, 204))).toEqual([
      {
        kind: "contended",
        path: ["GET /ping", "sleep"],
        time: 200,
        text: '"sleep" took 205 ms, and may have waited up to 200 ms of that for the thread, which "render" held the longest.',
      },
    ]);
  });

  test("a wait that a stall drew out, since the two ended together", () => {
    expect(ofKind("contended", victim(0, 301, 200), hog(100, 300))).toMatchObject([{ time: 200 }]);
  });

  test("a stall outside any block", () => {
    const [{ text }] = ofKind("contended", victim(0, 205, 200, { stalledBy: "(outside blocks)" }));
    expect(text).toContain("code outside any block held the longest.");
  });

  const turns = times(10, () => span("file", 0, 200, { ...computed(20), contended: 180 }));
  test.each([
    ["a sleeper that ended on time, well after the stall", [victim(0, 301, 200), hog(10, 210)]],
    ["a sleeper beside work that yields often", [victim(0, 205, 200, {})]],
    ["a wait that was mostly idle", [victim(0, 1000, 200), hog(800, 1000)]],
    [
      "a server's block that is still open",
      [victim(0, 205, 200, { stalledBy: "render", status: "open" }), hog(4, 204)],
    ],
    [
      "blocks of one root that take turns at computing",
      [span("build", 0, 200, { ...computed(200), maxSlice: 20 }, turns)],
    ],
  ])("not %s", (_, roots) => {
    expect(ofKind("contended", ...roots)).toEqual([]);
  });
});

describe("blocking", () => {
  const BLOCKED = { cpu: 2, busy: 102, maxSlice: 102 };

  test("the block that held the thread without computing, and not its parent", () => {
    const root = span("start", 0, 150, { cpu: 42, busy: 142 }, [span("read", 0, 102, BLOCKED)]);
    expect(findingsOf(root)).toEqual([
      {
        kind: "blocking",
        path: ["start", "read"],
        time: 100,
        text: '"read" held the thread for 102 ms with only 2.00 ms of CPU, which points to synchronous I/O or a machine short of cores.',
      },
    ]);
  });

  test("many short reads add up", () => {
    const reads = times(40, (i) => span("read", i * 3, i * 3 + 3, { cpu: 0.5, busy: 3 }));
    const [finding] = findingsOf(span("start", 0, 120, { cpu: 20, busy: 120 }, reads));
    expect(finding).toMatchObject({ kind: "blocking", time: 100, text: expect.stringMatching(/^40 calls of "read"/) });
  });

  test.each([
    ["computing", computed(200)],
    ["computing on a busy machine", { cpu: 80, busy: 200 }],
    ["asynchronous I/O", computed(2)],
    ["a span without figures", {}],
  ])("not %s", (_, fields) => {
    expect(findingsOf(span("read", 0, 200, fields))).toEqual([]);
  });
});

describe("outlier", () => {
  /** One after another, each with a child that takes all its time. */
  function build(durations, fieldsOf = (i) => ({ attributes: { parser: "ts", bytes: i, file: `${i}.ts` } })) {
    let at = 0;
    const files = durations.map((ms, i) => {
      at += ms;
      return span("format", at - ms, at, fieldsOf(i), [span("parse", at - ms, at, { ...fieldsOf(i), attributes: {} })]);
    });
    return span("build", 0, at, files);
  }
  const mostly = (ms, exceptions) => times(30, (i) => exceptions[i] ?? ms);

  test("the slowest few, each with the attributes that set it apart", () => {
    expect(findingsOf(build(mostly(5, { 0: 105, 7: 305 })))).toEqual([
      {
        kind: "outlier",
        path: ["build", "format"],
        time: 400,
        text: '2 of 30 calls of "format" took far longer than the median of 5.00 ms: 305 ms (file=7.ts, bytes=7) and 105 ms (file=0.ts, bytes=0, the first call).',
      },
    ]);
  });

  test("among roots too, and it leads to the slowest", () => {
    const requests = times(50, (i) => span("GET", i * 500, i * 500 + (i === 9 ? 400 : 10), { attributes: { id: i } }));
    expect(analyze(recorded(...requests)).findings).toMatchObject([{ time: 390, span: { attributes: { id: 9 } } }]);
  });

  /** Twenty calls, of which the last is slow and has children of these names. */
  const calls = (...names) => {
    const usual = times(19, (i) => span("GET", i * 5, i * 5 + 5, [span("cache", i * 5, i * 5 + 5)]));
    const children = names.map((name) => span(name, 95, 395));
    return span("page", 0, 395, [...usual, span("GET", 95, 395, children)]);
  };

  test("a call that did the usual work and more", () => {
    expect(ofKind("outlier", calls("cache", "query"))).toMatchObject([{ path: ["page", "GET"], time: 295 }]);
  });

  test.each([
    ["another operation under the same name", calls("report")],
    ["even repeats", build(mostly(20, {}))],
    ["a wide, smooth spread", build(times(30, (i) => 10 + i * 10))],
    ["two kinds of work", build(times(30, (i) => (i % 3 === 0 ? 200 : 5)))],
    ["one of a few", build([5, 5, 5, 5, 300])],
    ["a trivial excess", build(mostly(1, { 7: 40 }))],
    ["the victim of a stall", build(mostly(5, { 7: 305 }), (i) => (i === 7 ? { contended: 300, stalledBy: "x" } : {}))],
  ])("not %s", (_, root) => {
    expect(ofKind("outlier", root)).toEqual([]);
  });
});

describe("hot", () => {
  function profiled(duration, timeByFunction) {
    const recording = recorded(span("build", 0, duration, [span("format", 0, duration)]));
    const paths = recording.paths();
    const stackOf = (name) => ({ frame: { name, file: "src/csv.ts", line: 41 } });
    const samples = Object.entries(timeByFunction).map(([name, time]) => ({ stack: stackOf(name), time }));
    paths[0].children[0].functions = functionsOf(samples);
    return analyze({ ...recording, paths: () => paths }).findings;
  }

  test("the function that most of a block's time went to", () => {
    expect(profiled(400, { parse: 300, print: 100 })).toMatchObject([
      {
        kind: "hot",
        path: ["build", "format"],
        time: 300,
        text: '75% of the self time of "format", 300 ms, went to parse (src/csv.ts:41).',
        span: { name: "format" },
      },
    ]);
  });

  test("not where the time is spread out, nor where the block mostly waited", () => {
    expect(profiled(400, { parse: 150, print: 130, walk: 120 })).toEqual([]);
    expect(profiled(1000, { parse: 300 })).toEqual([]);
  });
});

test("findings come largest first, and names in them stay on one line", () => {
  const read = (name, ms) => span(name, 0, ms, { cpu: 0, busy: ms });
  const findings = findingsOf(read("a\n\x1b[2J", 100), read("x".repeat(500), 300));
  expect(findings.map(({ time }) => time)).toEqual([300, 100]);
  expect(findings[0].text).toMatch(/^"x{40}…x{39}" held/);
  expect(findings[1]).toMatchObject({ path: ["a\n\x1b[2J"], text: expect.stringContaining(String.raw`"a\n\x1b[2J"`) });
});
