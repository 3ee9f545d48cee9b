import { describe, expect, test } from "vitest";
import { simulation } from "../support/simulation.js";

const lines = (...text) => text.join("\n");

/** The names and notes of the rows, without guides or figures. */
function labels(report) {
  const [, ...rows] = report.split("\n\n")[0].split("\n");
  return rows.map((row) => row.replace(/^[│├└─ ]*/, "").split(/ {2,}/)[0]);
}

test("a row has its wall and self time, and a bar for its share of the root", () => {
  const { Ctx, pass, took } = simulation();
  Ctx("Main", () => {
    pass(100);
    Ctx("Most of the work", () => {
      Ctx("downloads", () => {
        pass(90);
        Ctx.marker("first byte");
        pass(110);
      });
      took("parse", 450);
    });
    took("save", 250);
  });
  expect(Ctx.format()).toBe(
    lines(
      "                       wall    self",
      "Main                 1.00 s  100 ms  ██████████",
      "├─ Most of the work  650 ms    0 ms  ██████▌",
      "│  ├─ downloads      200 ms  200 ms  ██",
      "│  │  └─ @190 ms (90.0 ms) first byte",
      "│  └─ parse          450 ms  450 ms  ████▌",
      "└─ save              250 ms  250 ms  ██▌",
    ),
  );
});

test("CPU time has a column where it was measured, and a gap where it was not", () => {
  const { Ctx, took } = simulation({ cpu: "async", unit: "ns", precision: 0 });
  Ctx("measured", () => Ctx("passive", { active: false }, () => took("child", 1)));
  const [header, measured, passive] = Ctx.format().split("\n");
  expect(header).toMatch(/^ +wall +self +cpu$/);
  expect(measured.match(/\d+ ns/g)).toEqual(["1000000 ns", "0 ns", `${(Ctx.tree()[0].cpu * 1e6).toFixed(0)} ns`]);
  expect(passive.match(/\d+ ns/g)).toHaveLength(2);
});

describe("marks", () => {
  test("an error is marked on each block that it left, and spelt out under the innermost", () => {
    const { Ctx } = simulation();
    const fail = () => {
      throw new TypeError("bad row");
    };
    expect(() => Ctx("outer", () => Ctx("inner", fail))).toThrow();
    expect(labels(Ctx.format())).toEqual(["outer [error]", "inner [error]", "✗ TypeError: bad row"]);
  });

  test("a merged row counts its errors and its open blocks", () => {
    const { Ctx } = simulation();
    for (const fails of [true, false, true]) Ctx("job", (block) => fails && block.fail("no"));
    Ctx("job", () => expect(labels(Ctx.format())[0]).toBe("job ×4 [2 errors, 1 open]"));
  });

  test("a thrown value that is no error is shown as it is", () => {
    const { Ctx } = simulation();
    Ctx("job", (block) => block.fail("out of paper"));
    expect(labels(Ctx.format())[1]).toBe("✗ out of paper");
  });

  test("children that overlap are concurrent, and those that only touch are not", () => {
    const { Ctx, pass, took } = simulation();
    Ctx("root", () => {
      took("before", 1);
      const both = ["left", "right"].map((name) => Ctx(name, { active: false }));
      pass(2);
      for (const block of both) block.end();
      took("after", 1);
    });
    expect(labels(Ctx.format())).toEqual(["root", "before", "left ∥", "right ∥", "after"]);
    expect(Ctx.format()).toContain("\n\n∥ concurrent:");
  });

  test("a lazy thenable and a Promise subclass come back untouched, marked as untimed", () => {
    const { Ctx } = simulation();
    // biome-ignore lint/suspicious/noThenProperty: a query builder, which runs when it is awaited
    const query = { then: () => expect.unreachable() };
    const special = class extends Promise {}.resolve();
    expect(Ctx("query", () => query)).toBe(query);
    expect(Ctx("special", () => special)).toBe(special);
    expect(labels(Ctx.format())).toEqual(["query [untimed]", "special [untimed]"]);
    expect(Ctx.format()).toContain("\n\nuntimed:");
  });
});

describe.each([{ merge: true }, { merge: false }])("markers, with %j", (options) => {
  test("stand among blocks in time order, inside and outside any root", () => {
    const { Ctx, pass, took } = simulation({ unit: "ms", precision: 0 });
    Ctx.marker("boot");
    pass(1);
    Ctx("root", () => {
      Ctx.marker("first");
      took("a", 2);
      Ctx.marker("between");
      took("b", 4);
      Ctx.marker("last");
    });
    pass(1);
    Ctx.marker("done");
    expect(labels(Ctx.format(options))).toEqual([
      "@0 ms boot",
      "root",
      "@0 ms (0 ms) first",
      "a",
      "@2 ms (2 ms) between",
      "b",
      "@6 ms (6 ms) last",
      "@8 ms done",
    ]);
  });

  test("need no block at all", () => {
    const { Ctx } = simulation();
    Ctx.marker("alone");
    expect(Ctx.format(options)).toBe("@0 ms alone");
  });
});

describe("many markers", () => {
  /** Each step has four markers. One that is called "slow" follows a gap as long as the step's number. */
  function withSteps(steps) {
    const { Ctx, pass } = simulation({ unit: "ms", precision: 0 });
    Ctx("root", () => {
      for (let step = 1; step <= steps; step++) {
        Ctx(`step ${step}`, () => {
          for (const name of ["a", "b", "c"]) Ctx.marker(name);
          pass(step);
          Ctx.marker("slow");
        });
      }
    });
    return Ctx;
  }
  const markersIn = (report) => labels(report).filter((label) => label.startsWith("@"));

  test.each([true, false])("give way to the blocks, but for the five after the longest gaps (merge: %s)", (merge) => {
    const report = withSteps(8).format({ merge });
    expect(markersIn(report).map((label) => label.replace(/^@\d+ ms /, ""))).toEqual(
      [4, 5, 6, 7, 8].map((ms) => `(${ms} ms) slow`),
    );
    expect(labels(report)).toHaveLength(9 + 5);
    expect(report).toContain("\n\n27 more markers not shown.");
  });

  test("all stay with fold: false, also after a folded report, and where they are few", () => {
    const Ctx = withSteps(8);
    Ctx.format();
    expect(markersIn(Ctx.format({ fold: false }))).toHaveLength(32);
    expect(markersIn(withSteps(3).format())).toHaveLength(12);
  });

  test("all stay where they are the laps of a single block", () => {
    const { Ctx } = simulation();
    Ctx("race", () => {
      for (let lap = 0; lap < 30; lap++) Ctx.marker(`lap ${lap}`);
    });
    expect(markersIn(Ctx.format())).toHaveLength(30);
  });
});

describe("repeats", () => {
  function repeated(times) {
    const { Ctx, pass } = simulation();
    Ctx("import", () => {
      for (let n = 0; n < times; n++) {
        Ctx("row", () => {
          pass(n % 2 === 0 ? 1 : 3);
          Ctx.marker("parsed");
        });
      }
    });
    return Ctx;
  }

  test("merge into one row with their total and mean, and their markers into one at the mean time", () => {
    expect(repeated(1000).format()).toBe(
      lines(
        "                 wall    self     mean",
        "import         2.00 s    0 ms           ██████████",
        "└─ row ×1,000  2.00 s  2.00 s  2.00 ms  ██████████",
        "   └─ @1.00 s (2.00 ms) parsed ×1,000",
      ),
    );
  });

  test("stay apart with merge: false", () => {
    expect(labels(repeated(2).format({ merge: false }))).toEqual([
      "import",
      "row",
      "@1.00 ms (1.00 ms) parsed",
      "row",
      "@4.00 ms (3.00 ms) parsed",
    ]);
  });

  test("show the attributes that tell them apart, with merge: false", () => {
    const { Ctx } = simulation();
    for (const file of ["a.csv", "b\x1b.csv", undefined]) Ctx("read", { attributes: { mode: "r", file } }, () => {});
    Ctx("single", { attributes: { file: "c.csv" } }, () => {});
    expect(labels(Ctx.format({ merge: false }))).toEqual(["read file=a.csv", "read file=b\\x1b.csv", "read", "single"]);
  });

  test("merge only under the same parent and in the same group", () => {
    const { Ctx, took } = simulation();
    for (const name of ["a", "b", "a"]) Ctx(name, () => [took("x", 1), took("x", 1, Ctx.group("g"))]);
    expect(labels(Ctx.format())).toEqual(["a ×2", "x ×2", "g/x ×2", "b", "x", "g/x"]);
  });
});

describe("tiny rows", () => {
  function withTinyRows(count, ms, more = () => {}) {
    const { Ctx, took } = simulation();
    Ctx("root", () => {
      for (let n = 0; n < count; n++) took(`tiny ${n}`, ms);
      took("large", 1000);
      more(Ctx);
    });
    return Ctx;
  }

  test("fold into a counted remainder that keeps their time", () => {
    const report = withTinyRows(20, 2).format();
    expect(labels(report)).toEqual(["root", "large", "… 20 more"]);
    expect(report).toMatch(/… 20 more +40\.0 ms +40\.0 ms/);
  });

  test("stay with fold: false, and in a tree that is short anyway", () => {
    expect(labels(withTinyRows(20, 2).format({ fold: false }))).toHaveLength(22);
    expect(labels(withTinyRows(13, 2).format())).toHaveLength(15);
  });

  test("leave a few examples where together they are much of the time", () => {
    expect(labels(withTinyRows(200, 5).format()).slice(5)).toEqual(["tiny 4", "large", "… 195 more"]);
  });

  test("never hide an error, a marker or an open block", () => {
    const Ctx = withTinyRows(20, 2, (Ctx) => {
      Ctx("parent", () => Ctx("failed", (block) => block.fail("no")));
      Ctx("marked", (block) => block.marker("here"));
      Ctx("left open", { active: false });
    });
    const shown = ["parent", "failed [error]", "marked", "left open [open]", "… 20 more"];
    expect(labels(Ctx.format())).toEqual(expect.arrayContaining(shown));
  });
});

test("10,000 levels overflow no stack, and every row keeps its name", () => {
  const { Ctx, pass } = simulation();
  for (let level = 1; level <= 10_000; level++) {
    Ctx.start(`level ${level}`);
    pass(1);
  }
  while (Ctx.current()) Ctx.end();
  for (const merge of [true, false]) {
    const rows = Ctx.format({ merge, width: 80 }).split("\n");
    expect(rows.filter((row, level) => row.includes(`level ${level} `) && row.length <= 80)).toHaveLength(10_000);
    expect(rows[10_000]).toMatch(/^\+\d+ +└─ level 10000 +1\.00 ms/);
  }
  expect(Ctx.tree()[0]).toMatchObject({ duration: 10_000, self: 1 });
  expect(Ctx.rows().at(-1).depth).toBe(9999);
  expect(Ctx.format({ style: "flame" })).toContain("level 1 ");
});

test.each([
  [{ style: "table" }, "Valid styles: tree, summary, flame, explain."],
  [{ colour: true }, 'Unknown report option "colour". Valid options: style,'],
  [{ merge: "no" }, '"merge" must be true or false'],
  [{ width: 0 }, '"width" must be a whole number of columns above 0'],
  ["summary", 'an object such as { style: "summary" }'],
])("the options %j are refused", (options, message) => {
  const { Ctx } = simulation();
  expect(() => Ctx.format(options)).toThrow(message);
  expect(() => Ctx.report(options)).toThrow(message);
});
