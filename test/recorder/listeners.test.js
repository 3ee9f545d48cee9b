import { Writable } from "node:stream";
import { setImmediate as nextTurn } from "node:timers/promises";
import pino from "pino";
import { logLine } from "spanwatch";
import { describe, expect, test } from "vitest";
import winston from "winston";
import { runScript } from "../support/process.js";
import { captureWarnings, counts, simulation } from "../support/simulation.js";

describe("onEnd", () => {
  test("is called for each block and wrapper as it ends, until it is unsubscribed", () => {
    const { Ctx, pass, took } = simulation({ cpu: "async" });
    const ends = [];
    const unsubscribe = Ctx.onEnd((end) => ends.push(end));
    Ctx("outer", { attributes: { id: 7 } }, (block) => {
      Ctx.decorate("inner", () => pass(2))();
      pass(1);
      block.fail(new Error("no"));
    });
    unsubscribe();
    took("unheard", 1);
    const [outer] = Ctx.tree();
    expect(ends).toMatchObject([
      { name: "inner", duration: 2, self: 2, cpu: outer.children[0].cpu, status: "ok", source: "wrapper" },
      { name: "outer", duration: 3, self: 1, cpu: outer.cpu, status: "error", error: "no", source: "block" },
    ]);
    expect(ends[1]).toMatchObject({ cpu: expect.any(Number), attributes: { id: 7 } });
  });

  test("each subscription stands alone, and may end itself", () => {
    const { Ctx, took } = simulation();
    const heard = [];
    const listener = ({ name }) => heard.push(name);
    const stopFirst = Ctx.onEnd(() => stopFirst());
    const stopSecond = Ctx.onEnd(listener);
    Ctx.onEnd(listener);
    took("twice", 1);
    stopSecond();
    stopSecond();
    took("once", 1);
    expect(heard).toEqual(["twice", "twice", "once"]);
  });

  test("a listener that throws or rejects changes nothing but stderr", async () => {
    const warnings = captureWarnings();
    const { Ctx, printed } = simulation();
    Ctx.onEnd(() => JSON.parse("{"));
    Ctx.onEnd(() => Promise.reject(new Error("later")));
    Ctx.onEnd(({ name }) => printed.push(name));
    expect(Ctx("work", () => 42)).toBe(42);
    await nextTurn();
    expect(printed).toEqual(["work"]);
    expect(warnings).toEqual([expect.stringContaining("SyntaxError"), expect.stringContaining("later")]);
  });

  test("a block that a listener runs is recorded, and calls no listener", () => {
    const { Ctx, took } = simulation();
    Ctx.onEnd(() => took("send metric", 1));
    took("work", 1);
    expect(counts(Ctx.summary())).toEqual({ work: 1, "send metric": 1 });
  });

  test("nor does one that it starts and that ends later", async () => {
    const { Ctx, took } = simulation();
    const send = Ctx.decorate("send metric", async () => {});
    let calls = 0;
    Ctx.onEnd(async () => {
      if (++calls > 10) return;
      await send();
      await send();
    });
    await Ctx("request", async () => took("work", 1));
    await nextTurn();
    expect(counts(Ctx.summary())).toEqual({ request: 1, work: 1, "send metric": 4 });
  });

  test("it needs a function", () => {
    expect(() => simulation().Ctx.onEnd(console)).toThrow("Ctx.onEnd needs a function, not an object.");
  });
});

describe("logLine", () => {
  test("prints to the console by default", async () => {
    const result = await runScript(`
      import { Ctx, logLine } from "spanwatch";
      let now = 0;
      Ctx.configure({ clock: () => now });
      Ctx("downloads", { log: true }, () => { now += 200; });
      Ctx.onEnd(logLine({ printer: console.log }));
      Ctx("100%d %s", () => { now += 1; });
    `);
    expect(result).toMatchObject({ stdout: "downloads took 200 ms\n100%d %s took 1.00 ms\n", stderr: "" });
  });

  test.each([
    ["pino", (stream) => pino(stream), { level: 30, msg: "100%d took 200 ms" }],
    [
      "winston",
      (stream) => winston.createLogger({ transports: [new winston.transports.Stream({ stream })] }),
      { level: "info", message: "100%d took 200 ms" },
    ],
  ])("works with %s, as a listener's printer, a block's and the Ctx's", async (_, loggerOn, entry) => {
    const entries = [];
    const write = (line, _, done) => done(void entries.push(JSON.parse(line)));
    const logger = loggerOn(new Writable({ write }));
    const { Ctx, pass, took } = simulation();
    const unsubscribe = Ctx.onEnd(logLine({ printer: logger }));
    took("100%d", 200);
    unsubscribe();
    Ctx("100%d", { log: logger }, () => pass(200));
    Ctx.configure({ printer: logger });
    Ctx("100%d", { log: true }, () => pass(200));
    await expect.poll(() => entries).toMatchObject([entry, entry, entry]);
  });

  test.each([
    [{}, "db/query took 1.23 s"],
    [{ precision: 0, unit: "ms" }, "db/query took 1234 ms"],
    [{ template: "{status}: {name} {self}/{duration}, {cpu} {x} $&" }, "ok: db/query 1.23 s/1.23 s, n/a {x} $&"],
    [{ template: ({ name, duration }) => `${name}=${duration}` }, "query=1234"],
  ])("with %j it prints %j", (options, line) => {
    const { Ctx, took, printed } = simulation();
    Ctx.onEnd(logLine(options));
    took("query", 1234, Ctx.group("db"));
    expect(printed).toEqual([line]);
  });

  test("it follows the settings, shows a failure, and keeps a name on one line", () => {
    const { Ctx, printed } = simulation({ unit: "s", precision: 1 });
    Ctx.onEnd(logLine());
    Ctx("a\n{cpu}\x1b[2J", (block) => block.fail("no"));
    expect(printed).toEqual(["a\\n{cpu}\\x1b[2J took 0.0 s (error)"]);
  });

  test("it can be called from another listener", () => {
    const { Ctx, took } = simulation();
    const slow = [];
    const log = logLine({ printer: (line) => slow.push(line) });
    Ctx.onEnd((end) => end.duration > 100 && log(end));
    took("quick", 1);
    took("slow", 101);
    expect(slow).toEqual(["slow took 101 ms"]);
  });

  test.each([
    [console.log, "logLine takes settings such as { printer: logger }"],
    [{ printer: "stdout" }, '"printer" must be a function, or a logger'],
    [{ template: 5 }, '"template" must be'],
    [{ precision: -1 }, "The precision must be"],
    [{ level: "info" }, 'Unknown option "level"'],
  ])("bad settings throw: %#", (options, message) => {
    expect(() => logLine(options)).toThrow(message);
  });
});

describe("the log option", () => {
  test("overrides a logLine listener for one block, and no other listener", () => {
    const { Ctx, pass } = simulation();
    const [usual, other, names] = [[], [], []];
    Ctx.onEnd(logLine({ printer: (line) => usual.push(line), template: "{name}: {duration}" }));
    Ctx.onEnd(({ name }) => names.push(name));
    const logs = { on: true, off: false, elsewhere: (line) => other.push(line), rounded: { precision: 0 } };
    for (const [name, log] of Object.entries(logs)) Ctx(name, { log }, () => pass(2));
    expect(usual).toEqual(["on: 2.00 ms", "rounded: 2 ms"]);
    expect(other).toEqual(["elsewhere: 2.00 ms"]);
    expect(names).toEqual(Object.keys(logs));
  });

  test("works on wrappers and timers, is not inherited, and is silent while timing is disabled", () => {
    const { Ctx, took, printed } = simulation();
    const wrapped = Ctx.decorate("wrapped", () => took("child", 1), { log: true });
    Ctx.start("timer", { log: true });
    wrapped();
    Ctx.end("timer");
    Ctx.configure({ enabled: false });
    wrapped();
    expect(printed).toEqual(["wrapped took 1.00 ms", "timer took 1.00 ms"]);
  });
});
