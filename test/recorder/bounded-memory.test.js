import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { runScript } from "../support/process.js";
import { counts, simulation } from "../support/simulation.js";
import { durations } from "../support/tree.js";

const rowsOfReport = (Ctx) => Ctx.format({ unit: "ms", precision: 0, fold: false }).split("\n\n")[0];
const sumOf = (summary, key) => Object.values(summary).reduce((sum, stats) => sum + stats[key], 0);

describe("maxBlocks", () => {
  test("the oldest roots go first, and go whole", () => {
    const { Ctx, took } = simulation({ maxBlocks: 5 });
    for (const name of ["first", "second", "third"]) Ctx(name, () => [took("a", 1), took("b", 2)]);
    expect(durations(Ctx.tree())).toEqual(["third 3", ["a 1", "b 2"]]);
    expect(counts(Ctx.summary())).toEqual({ first: 1, second: 1, third: 1, a: 3, b: 3 });
    expect(Ctx.format()).toContain("6 older blocks left out of the detail (maxBlocks)");
  });

  test("a root that is open, or too large to fit, keeps its latest blocks and its true self time", () => {
    const { Ctx, took, pass } = simulation({ maxBlocks: 3 });
    Ctx("server", () => {
      pass(7);
      for (let ms = 1; ms <= 100; ms++) took("request", ms);
      expect(durations(Ctx.tree())).toEqual(["server 5057", ["request 98", "request 99", "request 100"]]);
      expect(rowsOfReport(Ctx)).toMatch(/server \[open\] +5057 ms +7 ms.*\n└─ request ×100 +5050 ms +5050 ms/);
    });
    expect(durations(Ctx.tree())).toEqual(["server 5057", ["request 99", "request 100"]]);
    expect(Ctx.tree()[0].self).toBe(7);
  });

  test("it can be lowered at any time, down to totals alone", () => {
    const { Ctx, took } = simulation();
    for (const ms of [1, 2, 3]) took("work", ms);
    Ctx.configure({ maxBlocks: 2 });
    expect(durations(Ctx.tree())).toEqual(["work 2", "work 3"]);
    Ctx.configure({ maxBlocks: 0 });
    took("work", 4);
    expect(Ctx.tree()).toEqual([]);
    expect(Ctx.format()).toMatch(/work ×4 +10\.0 ms[\s\S]*4 older blocks/);
  });

  test("whatever the program and the limit, the merged tree and the summary are as if nothing had gone", () => {
    const { call } = fc.letrec((tie) => ({
      call: fc.record({
        name: fc.constantFrom("a", "b", "c"),
        ms: fc.nat(50),
        fails: fc.boolean(),
        calls: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie("call"), { maxLength: 4 })),
      }),
    }));
    const record = (program, maxBlocks) => {
      const { Ctx, pass } = simulation({ maxBlocks });
      const run = ({ name, ms, fails, calls }) =>
        Ctx(name, (block) => {
          pass(ms);
          block.marker("waited");
          calls.forEach(run);
          if (fails) block.fail("no");
        });
      program.forEach(run);
      return Ctx;
    };
    const holds = (program, maxBlocks) => {
      const [bounded, whole] = [record(program, maxBlocks), record(program, Number.POSITIVE_INFINITY)];
      expect(rowsOfReport(bounded)).toBe(rowsOfReport(whole));
      expect(bounded.summary()).toEqual(whole.summary());
      const leftOut = Number(
        bounded
          .format()
          .match(/([\d,]+) older/)?.[1]
          .replace(",", "") ?? 0,
      );
      expect(bounded.rows().length).toBeLessThanOrEqual(maxBlocks);
      expect(bounded.rows().length + leftOut).toBe(whole.rows().length);
    };
    fc.assert(fc.property(fc.array(call, { minLength: 1, maxLength: 6 }), fc.nat(12), holds), { seed: 1 });
  });
});

describe("the caps", () => {
  test("past 10,000 names, new ones share a row, also in their group and those above it", () => {
    const { Ctx, took } = simulation({ maxBlocks: 0 });
    for (let n = 0; n < 10_003; n++) took(`user ${n}`, 2, Ctx.group("app.db"));
    took("user 0", 2, Ctx.group("app.db"));
    took("elsewhere", 1);
    const summary = Ctx.summary();
    expect(Object.keys(summary)).toHaveLength(10_001);
    expect(summary).toMatchObject({ "app.db/user 0": { count: 2 }, "(other)": { count: 4, total: 7 } });
    expect(sumOf(summary, "total")).toBe(10_004 * 2 + 1);
    expect(Ctx.group("app").summary()["(other)"]).toMatchObject({ count: 3, total: 6 });
    expect(Ctx.group("web").summary()).toEqual({});
    expect(Ctx.format()).toContain("4 blocks past the limit on names, merged into (other) in the summary.");
    Ctx.reset();
    took("room again", 1);
    expect(counts(Ctx.summary())).toEqual({ "room again": 1 });
  });

  test("past 20,000 call paths, each parent gets one row for the rest, in which no time counts twice", () => {
    const { Ctx, took, pass } = simulation({ maxBlocks: 0 });
    Ctx("root", () => {
      for (let n = 0; n < 19_999; n++) took(`path ${n}`, 0);
      for (const name of ["x", "y", "z"]) Ctx(name, () => [pass(1), took("inside", 10)]);
    });
    const report = Ctx.format({ unit: "ms", precision: 0 });
    expect(report.match(/^.*\(other\).* ms.*$/gm)).toEqual([expect.stringMatching(/\(other\) ×6 +33 ms +33 ms/)]);
    expect(report).toContain("6 blocks past the limit on call paths, merged into (other) in the tree.");
  });

  test("1,000 markers are kept outside blocks and 1,000 in each, and the rest are counted", () => {
    const { Ctx } = simulation();
    const mark = (times) => Array.from({ length: times }, () => Ctx.marker("tick"));
    mark(1002);
    Ctx("block", () => mark(1005));
    expect(Ctx.format().match(/tick ×1,000/g)).toHaveLength(2);
    expect(Ctx.format()).toContain("7 markers dropped");
  });
});

test("a group's report tells only what was left out of that group, and its reset forgets only that", () => {
  const { Ctx, took } = simulation({ maxBlocks: 2 });
  const [db, web] = [Ctx.group("app.db"), Ctx.group("web")];
  db("query", (block) => Array.from({ length: 1003 }, () => block.marker("row")));
  for (let n = 0; n < 4; n++) took("query", 1, db);
  for (let n = 0; n < 3; n++) took("page", 1, web);
  took("lookup", 1, Ctx.group("cache"));
  const notesOf = (ctx) => ctx.format().match(/^\d+ (older block|marker)/gm);
  expect(notesOf(Ctx)).toEqual(["7 older block", "3 marker"]);
  expect(notesOf(Ctx.group("app"))).toEqual(["5 older block", "3 marker"]);
  expect(notesOf(web)).toEqual(["2 older block"]);
  expect(notesOf(Ctx.group("cache"))).toBeNull();
  db.reset();
  expect(notesOf(Ctx)).toEqual(["2 older block"]);
});

test("the heap stops growing under a root that never ends, even with ever new names", async () => {
  const { stdout, stderr } = await runScript(
    `import { Ctx } from "spanwatch";
    Ctx.start("server");
    let serial = 0;
    function heapAfter(requests) {
      for (let n = 0; n < requests; n++) Ctx("request", () => Ctx("user " + serial++, () => {}));
      gc();
      return process.memoryUsage().heapUsed;
    }
    const full = heapAfter(30_000);
    console.log(JSON.stringify({ growth: heapAfter(100_000) - full, requests: Ctx.summary().request.count }));`,
    { nodeArgs: ["--expose-gc"] },
  );
  expect(stderr).toBe("");
  const { growth, requests } = JSON.parse(stdout);
  expect(requests).toBe(130_000);
  // One pointer kept for each block would be 1.6 MB.
  expect(growth).toBeLessThan(1e6);
});
