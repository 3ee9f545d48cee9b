import { readFileSync } from "node:fs";
import { join } from "node:path";
import { createCtx } from "spanwatch";
import { describe, expect, test } from "vitest";
import { runScript, scratchProject } from "../support/process.js";
import { counts, simulation } from "../support/simulation.js";
import { durations } from "../support/tree.js";

describe("configure and config", () => {
  test("the defaults", () => {
    expect(createCtx().config()).toStrictEqual({
      enabled: true,
      cpu: "async",
      record: "all",
      unit: "auto",
      precision: "auto",
      printer: expect.any(Function),
      reporter: "tree",
      reportOnExit: false,
      reportOnSignal: undefined,
      onMismatch: "warn",
      maxBlocks: 10_000,
      logFile: undefined,
      live: false,
      profile: false,
      waits: false,
      allocations: false,
      progress: false,
      requests: false,
      clock: undefined,
    });
  });

  test("only the given keys change, undefined restores a default, and a copy restores all", () => {
    const Ctx = createCtx({ unit: "s", maxBlocks: 5 });
    const saved = Ctx.config();
    Ctx.configure({ precision: 2, maxBlocks: undefined });
    Ctx.config().unit = "ns";
    expect(Ctx.config()).toMatchObject({ unit: "s", precision: 2, maxBlocks: 10_000 });
    Ctx.configure(saved);
    expect(Ctx.config()).toEqual({ ...createCtx().config(), unit: "s", maxBlocks: 5 });
  });

  test.each([
    [{ maxblocks: 1 }, 'Unknown setting "maxblocks". Valid settings: enabled, cpu, unit, precision, printer,'],
    [{ toString: 1 }, 'Unknown setting "toString"'],
    [{ enabled: "false" }, '"enabled" must be true or false, not "false"'],
    [{ enabled: null }, '"enabled" must be true or false, not null'],
    [{ cpu: true }, '"cpu" must be one of "async", "sync", "off", not true'],
    [{ unit: "seconds" }, "Valid units: auto, ns, us, ms, s"],
    [{ precision: -1 }, "a whole number from 0 to 20"],
    [{ printer: process.stdout }, '"printer" must be a function, or a logger with an info method'],
    [{ reporter: "table" }, '"reporter" must be a function or one of "tree", "summary", "flame"'],
    [{ onMismatch: "raise" }, 'one of "warn", "throw", "ignore"'],
    [{ maxBlocks: Number.NaN }, '"maxBlocks" must be a whole number from 0 up'],
    [{ logFile: true }, '"logFile" must be a path or false'],
    [{ logFile: { maxBytes: 1000 } }, '"logFile" must be a path or false, or { path, maxBytes, keep }'],
    [{ logFile: { path: "a.log", maxBytes: "10MB" } }, '"logFile" must be'],
    [{ logFile: { path: "a.log", maxSize: 1000 } }, '"logFile" must be'],
    [{ reportOnSignal: "SIGKILL" }, '"reportOnSignal" must be one of "SIGUSR2",'],
    [{ live: { port: 70_000 } }, '"live" must be true, false or {'],
    [{ clock: 0 }, '"clock" must be a function'],
  ])("a wrong setting throws, and nothing changes: %#", (options, message) => {
    const Ctx = createCtx();
    expect(() => Ctx.configure({ maxBlocks: 1, ...options })).toThrow(message);
    expect(() => createCtx(options)).toThrow(message);
    expect(Ctx.config()).toEqual(createCtx().config());
  });

  test.each([
    [() => process.hrtime.bigint(), /not \d+n/],
    [() => {}, /not undefined/],
  ])("a clock that gives no number is named as the cause: %#", (clock, ending) => {
    const run = () => createCtx({ clock })("work", () => {});
    expect(run).toThrow('"clock" must return a number of milliseconds');
    expect(run).toThrow(ending);
  });

  test("an open block keeps the clock that it began with", () => {
    const { Ctx, pass } = simulation();
    Ctx("open", () => {
      Ctx.configure({ clock: () => 1e6 });
      pass(5);
    });
    expect(durations(Ctx.tree())).toEqual(["open 5"]);
  });

  test("enabled switches functions that are already wrapped, and lets open blocks end", () => {
    const { Ctx } = simulation();
    const double = Ctx.decorate("double", (n) => n * 2);
    Ctx.start("open");
    Ctx.configure({ enabled: false });
    Ctx.marker("unheard");
    expect([double(1), Ctx("block", ({ name }) => name)]).toEqual([2, "block"]);
    Ctx.end("open");
    expect(Ctx.tree()).toMatchObject([{ name: "open", status: "ok", markers: [], children: [] }]);
    Ctx.configure({ enabled: true });
    double(1);
    expect(counts(Ctx.summary())).toEqual({ open: 1, double: 1 });
  });
});

describe("report()", () => {
  test("gives the printer one text, in the unit, precision and style of the settings unless told otherwise", () => {
    const { Ctx, took, printed } = simulation({ unit: "s", precision: 3, reporter: "summary" });
    took("work", 5);
    Ctx.report();
    Ctx.report({ style: "tree", unit: "ms", precision: undefined });
    expect(printed).toEqual([Ctx.format(), expect.stringMatching(/^ +wall.*\nwork +5\.000 ms/)]);
    expect(printed[0]).toContain("0.005 s ± 0.000 s");
  });

  test("calls a reporter function with the tree and the summary, unless a style is asked for", () => {
    const calls = [];
    const { Ctx, took, printed } = simulation({ reporter: (...args) => calls.push(args) });
    took("work", 5);
    Ctx.report();
    Ctx.report({ style: "tree" });
    expect(calls).toEqual([[Ctx.tree(), Ctx.summary()]]);
    expect(printed).toEqual([Ctx.format()]);
  });
});

describe("reportOnExit", () => {
  const program = (rest, settings = "") => `
    import { Ctx } from "spanwatch";
    Ctx.configure({ reportOnExit: true, cpu: "off", clock: () => 0, ${settings} });
    Ctx("done", () => {});
    ${rest}`;

  test.each([
    ["by itself", "", 0],
    ["by process.exit", "process.exit(3)", 3],
    ["by an uncaught error", "throw new Error('crash')", 1],
  ])("prints once on stderr when the process ends %s", async (_, ending, code) => {
    const result = await runScript(program(`Ctx.configure({ reportOnExit: true }); Ctx.start("cut"); ${ending}`));
    expect(result).toMatchObject({ code, stdout: "" });
    expect(result.stderr.match(/^(done|cut \[interrupted\]) +0 ms/gm)).toHaveLength(2);
  });

  test("can be turned off again", async () => {
    const rest = `Ctx.configure({ reportOnExit: false }); console.log(process.listenerCount("exit") - before)`;
    const result = await runScript(`const before = process.listenerCount("exit"); ${program(rest)}`);
    expect(result).toMatchObject({ stdout: "0\n", stderr: "" });
  });

  test("calls a reporter function, whose error does not change the exit code", async () => {
    const reporter = "reporter(tree) { console.log(tree[0].name); throw new Error('broken reporter'); }";
    const result = await runScript(program("", reporter));
    expect(result).toMatchObject({ code: 0, stdout: "done\n", stderr: expect.stringContaining("broken reporter") });
  });
});

describe("variables", () => {
  async function settingsWith(env, before = "") {
    const { stdout, stderr } = await runScript(
      `import { Ctx, createCtx } from "spanwatch";
      ${before};
      Ctx("work", () => {});
      console.log(JSON.stringify({ shared: Ctx.config(), own: createCtx().config(), blocks: Ctx.rows().length }));`,
      { env },
    );
    return { ...JSON.parse(stdout), stderr };
  }

  test("set the defaults of Ctx, and not of createCtx", async () => {
    expect(await settingsWith({ SPANWATCH_DISABLED: "TRUE", SPANWATCH_CPU: " sync " })).toMatchObject({
      shared: { enabled: false, cpu: "sync" },
      own: { enabled: true, cpu: "async" },
      blocks: 0,
      stderr: "",
    });
  });

  test("are off when empty or zero", async () => {
    const env = { SPANWATCH_DISABLED: "0", SPANWATCH_CPU: "", SPANWATCH_LOG: "", SPANWATCH_LIVE: "false" };
    const { shared, own, stderr } = await settingsWith(env);
    expect([shared, stderr]).toEqual([own, ""]);
  });

  test("give a warning when they are wrong", async () => {
    const { shared, own, stderr } = await settingsWith({ SPANWATCH_DISABLED: "maybe", SPANWATCH_CPU: "fast" });
    expect(shared).toEqual(own);
    expect(stderr).toContain('SPANWATCH_DISABLED is ignored: "maybe"');
    expect(stderr).toContain('SPANWATCH_CPU is ignored: "fast" is not one of async, sync, off.');
  });

  test("are read at first use, so that a .env file can be loaded after the import", async () => {
    const before = `process.env.SPANWATCH_CPU = "off"; Ctx.current(); process.env.SPANWATCH_CPU = "sync"`;
    expect((await settingsWith({}, before)).shared.cpu).toBe("off");
  });

  test("yield to configure, and come back with undefined", async () => {
    const before = `Ctx.configure({ enabled: true, cpu: "sync" }); Ctx.configure({ cpu: undefined })`;
    const { shared } = await settingsWith({ SPANWATCH_DISABLED: "1", SPANWATCH_CPU: "off" }, before);
    expect(shared).toMatchObject({ enabled: true, cpu: "off" });
  });

  test("SPANWATCH_LOG opens the log, and logFile: false closes it", async () => {
    const log = join(scratchProject(), "run.log");
    await settingsWith({ SPANWATCH_LOG: log }, `Ctx("logged", () => {}); Ctx.configure({ logFile: false })`);
    expect(readFileSync(log, "utf8")).toContain('"logged"');
    expect(readFileSync(log, "utf8")).not.toContain('"work"');
  });
});

test("a worker inherits how to measure and where to write, but no other setting and no listener", async () => {
  const cwd = scratchProject();
  const { stdout, stderr } = await runScript(
    `import { once } from "node:events";
    import { isMainThread, parentPort, Worker } from "node:worker_threads";
    import { Ctx } from "spanwatch";
    if (isMainThread) {
      const heard = [];
      Ctx.onEnd(({ name }) => heard.push(name));
      const settingsOfWorker = async () => (await once(new Worker(new URL(import.meta.url)), "message"))[0];
      Ctx.configure({ cpu: "sync", unit: "s", logFile: "run.log" });
      const first = await settingsOfWorker();
      Ctx.configure({ enabled: false });
      const second = await settingsOfWorker();
      console.log(JSON.stringify({ first, second, heard, blocks: Ctx.summary().work.count }));
    } else {
      Ctx("work", () => {});
      parentPort.postMessage({ ...Ctx.config(), printer: undefined });
    }`,
    { cwd },
  );
  expect(stderr).toBe("");
  expect(JSON.parse(stdout)).toMatchObject({
    first: { enabled: true, cpu: "sync", unit: "auto" },
    second: { enabled: false },
    heard: [],
    blocks: 1,
  });
  expect(readFileSync(join(cwd, "run.log"), "utf8")).toContain('"work"');
});
