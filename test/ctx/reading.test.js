import { describe, expect, test } from "vitest";
import { counts, simulation } from "../support/simulation.js";
import { durations } from "../support/tree.js";

function importer() {
  const { Ctx, pass, took } = simulation();
  Ctx("import", { attributes: { files: 2, tags: ["a", "b"] } }, () => {
    pass(1);
    Ctx("read", () => {
      pass(2);
      Ctx.marker("half way", { bytes: 512 });
      pass(3);
    });
    Ctx("parse", (block) => block.fail(new SyntaxError("bad row")));
    took("insert", 4, Ctx.group("db"));
  });
  return Ctx;
}

describe("tree()", () => {
  test("gives every block as plain data", () => {
    const tree = importer().tree();
    const { start } = tree[0];
    const leaf = { status: "ok", attributes: {}, markers: [], children: [] };
    const marker = { name: "half way", at: 3, offset: 2, attributes: { bytes: 512 } };
    const failed = { status: "error", error: "bad row", attributes: { "error.type": "SyntaxError" } };
    const children = [
      { ...leaf, name: "read", start: start + 1, duration: 5, self: 5, markers: [marker] },
      { ...leaf, name: "parse", start: start + 6, duration: 0, self: 0, ...failed },
      { ...leaf, name: "insert", start: start + 6, duration: 4, self: 4, group: "db" },
    ];
    const attributes = { files: 2, tags: ["a", "b"] };
    expect(tree).toStrictEqual([{ ...leaf, name: "import", start, duration: 10, self: 1, attributes, children }]);
    expect(JSON.parse(JSON.stringify(tree))).toStrictEqual(tree);
  });

  test("counts starts from the epoch", () => {
    const before = Date.now();
    const [{ start }] = importer().tree();
    expect(start).toBeGreaterThanOrEqual(before - 1);
    expect(start).toBeLessThanOrEqual(Date.now() + 1);
  });

  test("keeps repeats apart, in the order of their starts and not of their ends", () => {
    const { Ctx, pass, took } = simulation();
    Ctx("root", () => {
      const slow = Ctx("job", { active: false });
      took("job", 1);
      pass(5);
      slow.end();
    });
    expect(durations(Ctx.tree())).toEqual(["root 6", ["job 6", "job 1"]]);
  });

  test("shows an open block up to now", () => {
    const { Ctx, pass, took } = simulation();
    Ctx("server", () => {
      took("request", 2);
      pass(5);
      expect(Ctx.tree()).toMatchObject([{ status: "open", duration: 7, self: 5, children: [{ status: "ok" }] }]);
    });
  });

  test("is the caller's to change", () => {
    const Ctx = importer();
    const untouched = structuredClone(Ctx.tree());
    const [root] = Ctx.tree();
    root.attributes.tags.push("c");
    root.children[0].markers[0].attributes.bytes = 0;
    root.children.length = 0;
    expect(Ctx.tree()).toEqual(untouched);
  });
});

describe("rows()", () => {
  test("gives a flat object for each block, parents first", () => {
    const [root, ...children] = importer().rows();
    expect(root).toStrictEqual({
      name: "import",
      depth: 0,
      start: expect.any(Number),
      duration: 10,
      self: 1,
      status: "ok",
      traceId: expect.stringMatching(/^[0-9a-f]{32}$/),
      spanId: expect.stringMatching(/^[0-9a-f]{16}$/),
      "attributes.files": 2,
      "attributes.tags": '["a","b"]',
    });
    const child = { depth: 1, traceId: root.traceId, parentId: root.spanId };
    expect(children).toMatchObject([
      { ...child, name: "read", duration: 5 },
      { ...child, name: "parse", status: "error", error: "bad row" },
      { ...child, name: "insert", group: "db" },
    ]);
  });
});

describe("csv()", () => {
  const HEADER = "name,group,depth,start,duration,self,cpu,selfCpu,busy,status,error,thread,traceId,spanId,parentId";

  test("has the rows, with a column for each attribute", () => {
    const Ctx = importer();
    const [{ start, traceId, spanId }] = Ctx.rows();
    const lines = Ctx.csv().split("\n");
    expect(lines).toHaveLength(6);
    expect(lines.slice(0, 2)).toEqual([
      `${HEADER},attributes.files,attributes.tags,attributes.error.type`,
      `import,,0,${start},10,1,,,,ok,,,${traceId},${spanId},,2,"[""a"",""b""]",`,
    ]);
  });

  test("is only a header while nothing is recorded", () => {
    expect(simulation().Ctx.csv()).toBe(`${HEADER}\n`);
  });

  test.each([
    ["=1+1", "'=1+1"],
    ["+1", "'+1"],
    ["-1", "'-1"],
    ["@SUM(A1)", "'@SUM(A1)"],
    [" =1", "' =1"],
    ['=A1,"x"', `"'=A1,""x"""`],
    ["two\nlines", '"two\nlines"'],
    ["a-b", "a-b"],
  ])("the name %j stays text", (name, cell) => {
    const { Ctx, took } = simulation();
    took(name, 1);
    expect(Ctx.csv()).toContain(`\n${cell},,0,`);
  });

  test("an attribute stays text too, and a negative number stays a number", () => {
    const { Ctx } = simulation();
    Ctx("block", { attributes: { text: "-5", number: -5 } }, () => {});
    expect(Ctx.csv()).toMatch(/,'-5,-5\n$/);
  });
});

describe("reset()", () => {
  test("forgets blocks, totals, markers and what was left out", () => {
    const { Ctx, took } = simulation({ maxBlocks: 1 });
    took("old", 1);
    took("old", 1);
    Ctx.marker("old");
    Ctx.reset();
    expect([Ctx.tree(), Ctx.rows(), Ctx.summary(), Ctx.format()]).toEqual([[], [], {}, "No blocks were recorded."]);
    took("old", 5);
    expect(Ctx.summary().old).toMatchObject({ count: 1, total: 5, min: 5 });
  });

  test("lets open blocks go on, and keeps settings and listeners", () => {
    const { Ctx, took } = simulation({ unit: "us" });
    const ended = [];
    Ctx.onEnd(({ name }) => ended.push(name));
    Ctx.start("open");
    took("before", 1);
    Ctx.reset();
    took("after", 2);
    Ctx.end("open");
    expect(durations(Ctx.tree())).toEqual(["open 3", ["after 2"]]);
    expect(counts(Ctx.summary())).toEqual({ open: 1, after: 1 });
    expect(Ctx.format()).toMatch(/^open +3000 µs.*\n└─ after +2000 µs[^\n]*$/m);
    expect(ended).toEqual(["before", "after", "open"]);
  });
});
