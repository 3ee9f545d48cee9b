import { describe, expect, test } from "vitest";
import { runScript } from "../support/process.js";
import { counts, simulation } from "../support/simulation.js";
import { durations } from "../support/tree.js";

function application() {
  const { Ctx, took } = simulation();
  Ctx("query", () =>
    Ctx.group("app")("request", () => {
      took("query", 1, Ctx.group("app.db"));
      Ctx("between", () => took("query", 2, Ctx.group("app.db.replica")));
      took("query", 4, Ctx.group("app.dbx"));
    }),
  );
  return Ctx;
}

describe("groups", () => {
  test("the same name gives the same group, and nested groups join with dots", () => {
    const { Ctx } = simulation();
    expect(Ctx.group("app.db")).toBe(Ctx.group("app.db"));
    expect(Ctx.group("app").group("db")).toBe(Ctx.group("app.db"));
    expect(simulation().Ctx.group("app.db")).not.toBe(Ctx.group("app.db"));
  });

  test.each([[""], [undefined], [5]])("%j is no name", (name) => {
    expect(() => simulation().Ctx.group(name)).toThrow('A group needs a name such as "app.db"');
  });

  test("equal names in different groups stay apart", () => {
    expect(application().summary()).toMatchObject({
      query: { count: 1, total: 7 },
      "app.db/query": { count: 1, total: 1 },
      "app.db.replica/query": { count: 1, total: 2 },
      "app.dbx/query": { count: 1, total: 4 },
    });
  });

  test("a name that spells a group's does not merge with it", () => {
    const { Ctx, took } = simulation();
    took("db/query", 1);
    took("query", 2, Ctx.group("db"));
    expect(Ctx.summary()).toMatchObject({ "db/query": { total: 1 }, "db/query (2)": { total: 2 } });
  });

  test("a group reads itself and its dotted descendants", () => {
    const db = application().group("app.db");
    expect(counts(db.summary())).toEqual({ query: 1, "app.db.replica/query": 1 });
    expect(db.rows().map(({ group }) => group)).toEqual(["app.db", "app.db.replica"]);
    expect(db.format()).toMatch(/^ +wall.*\napp\.db\/query .*\napp\.db\.replica\/query .*$/);
  });

  test("in its tree, a block hangs from its nearest ancestor in the group", () => {
    expect(durations(application().group("app").tree())).toEqual(["request 7", ["query 1", "query 2", "query 4"]]);
  });

  test("reset() forgets only the group and its descendants", () => {
    const Ctx = application();
    Ctx.group("app.db").reset();
    expect(counts(Ctx.summary())).toEqual({ query: 1, between: 1, "app/request": 1, "app.dbx/query": 1 });
    expect(durations(Ctx.tree())).toEqual(["query 7", ["request 7", ["between 2", "query 4"]]]);
    expect(Ctx.format()).not.toMatch(/app\.db[./]/);
  });

  test("a group's listener hears only its blocks, in every form", () => {
    const { Ctx, took } = simulation();
    const db = Ctx.group("db");
    const heard = [];
    db.onEnd(({ group, name }) => heard.push(`${group} ${name}`));
    took("outside", 1);
    db.wrap(function wrapped() {})();
    db.decorate("decorated", () => {})();
    db.repeat("repeated", { samples: 1 }, () => {});
    db.group("pool").start("manual").end();
    expect(heard).toEqual(["db wrapped", "db decorated", "db repeated", "db.pool manual"]);
  });

  test("a group shares its settings", () => {
    const { Ctx } = simulation();
    Ctx.group("db").configure({ unit: "s" });
    expect(Ctx.config().unit).toBe("s");
  });
});

describe("createCtx", () => {
  test("has its own settings, current block, timers, records and report", () => {
    const web = simulation({ unit: "s" });
    const jobs = simulation({ onMismatch: "throw" });
    web.Ctx.start("request");
    expect(jobs.Ctx.current()).toBeUndefined();
    expect(() => jobs.Ctx.end("request")).toThrow("no block of that name");
    jobs.took("job", 3);
    web.took("render", 2);
    web.Ctx.end("request");
    web.Ctx.report();
    expect(durations(web.Ctx.tree())).toEqual(["request 2", ["render 2"]]);
    expect(durations(jobs.Ctx.tree())).toEqual(["job 3"]);
    expect([web.printed, jobs.printed]).toEqual([[expect.stringContaining("0.00200 s")], []]);
  });

  test("its methods can be passed around", () => {
    const { start, end, summary } = simulation().Ctx;
    start("loose");
    end("loose");
    expect(counts(summary())).toEqual({ loose: 1 });
  });
});

test("all of it is exported: a group is the scope, and a time limit marks the span", async () => {
  const { stdout, stderr } = await runScript(`
    import { trace } from "@opentelemetry/api";
    import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
    import { Ctx, createCtx } from "spanwatch";
    const exporter = new InMemorySpanExporter();
    const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
    trace.setGlobalTracerProvider(provider);
    Ctx.group("app").group("db")("grouped", () => {});
    createCtx()("independent", () => {});
    Ctx.start("manual");
    Ctx.end("manual");
    Ctx.repeat("repeated", { samples: 2 }, () => {});
    await Ctx("stuck", { timeout: 1, onTimeout() {} }, () => new Promise(() => {}));
    await provider.forceFlush();
    for (const { name, instrumentationScope, status, attributes } of exporter.getFinishedSpans()) {
      console.log(name, instrumentationScope.name, status.code, attributes["spanwatch.timed_out"] ?? "-");
    }
  `);
  expect(stderr).toBe("");
  expect(stdout.trim().split("\n")).toEqual([
    "grouped app.db 0 -",
    "independent spanwatch 0 -",
    "manual spanwatch 0 -",
    "repeated spanwatch 0 -",
    "repeated spanwatch 0 -",
    "stuck spanwatch 2 true",
  ]);
});
