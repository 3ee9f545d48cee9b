import { describe, expect, test } from "vitest";
import { byName, misplaced, parents, startCollector } from "../collector.js";
import { exportOf, runProgram, startProgram } from "../program.js";

const interrupted = (spans) =>
  spans.filter(({ attributes }) => attributes["spanwatch.interrupted"]).map(({ name }) => name);

/** A block, a library's span and a block within each other, all open, when `ending` runs. */
const stuck = (options, ending) => `
  if (otlp) setup({ otlp, ${options} });
  setInterval(() => {}, 1000);
  const waiting = () => {
    Ctx("done", () => {});
    setTimeout(() => { ${ending} });
    return new Promise(() => {});
  };
  Ctx("job", () => library().startActiveSpan("query", () => Ctx("waiting", waiting)));
`;

function expectWholeTrace(spans) {
  expect(parents(spans)).toEqual({ job: null, query: "job", waiting: "query", done: "waiting" });
  expect(interrupted(spans).sort()).toEqual(["job", "query", "waiting"]);
  expect(misplaced(spans)).toEqual([]);
}

describe("ended spans are delivered, open ones as interrupted, and the process dies as it would have", () => {
  test.each([
    ["process.exit()", "process.exit(3);", 3, ""],
    ["an uncaught exception", "throw new Error('fatal');", 1, "Error: fatal"],
    ["an unhandled rejection", "Promise.reject(new Error('fatal'));", 1, "Error: fatal"],
  ])("after %s", async (_, ending, code, text) => {
    const collector = await startCollector();
    const runs = await Promise.all([runProgram(stuck("", ending), { collector }), runProgram(stuck("", ending))]);
    const [exporting, plain] = runs.map((run) => ({ ...run, stderr: run.stderr.replace(/spanwatch-\w+/g, "") }));
    expect(exporting).toEqual(plain);
    expect(exporting).toMatchObject({ code, stderr: expect.stringContaining(text) });
    expectWholeTrace(collector.spans);
  });

  test("after the event loop empties under a top-level await", async () => {
    const collector = await startCollector();
    const { code } = await runProgram(`setup({ otlp }); await Ctx("job", () => new Promise(() => {}));`, { collector });
    expect({ code, interrupted: interrupted(collector.spans) }).toEqual({ code: 13, interrupted: ["job"] });
  });

  test("after a throw through the blocks, which are errors and not interrupted", async () => {
    const collector = await startCollector();
    const source = `setup({ otlp }); Ctx("job", () => { throw new Error("fatal"); });`;
    const { code, stderr } = await runProgram(source, { collector });
    expect(code).toBe(1);
    expect(stderr).toContain("Error: fatal\n    at file:");
    expect(byName(collector.spans).job.status).toEqual({ code: 2, message: "fatal" });
    expect(interrupted(collector.spans)).toEqual([]);
  });
});

test("blocks in the application's own exit listeners are delivered", async () => {
  const { spans } = await exportOf(`
    process.on("exit", () => Ctx("before ours", () => {}));
    setup({ otlp });
    process.on("exit", () => Ctx("after ours", () => {}));
  `);
  expect(parents(spans)).toEqual({ "before ours": null, "after ours": null });
});

test("beforeExit fires once, as it would have", async () => {
  const { answer } = await exportOf(`
    setup({ otlp });
    let count = 0;
    process.on("beforeExit", () => Ctx("tidy up", () => count++)).on("exit", () => answer(count));
  `);
  expect(answer).toBe(1);
});

describe.each(["SIGINT", "SIGTERM"])("%s", (signal) => {
  async function signalled(source) {
    const collector = await startCollector();
    const { child, printed, done } = startProgram(source, { collector });
    await printed("ready");
    child.kill(signal);
    return { ...(await done), spans: collector.spans };
  }

  test("ends a busy loop by default", async () => {
    const ending = await signalled(`setup({ otlp }); Ctx("spin", () => { answer("ready"); for (;;); });`);
    expect(ending).toMatchObject({ code: null, signal });
  });

  test("with signals: true flushes, and then kills", async () => {
    const { spans, ...ending } = await signalled(stuck("signals: true", `answer("ready");`));
    expect(ending).toMatchObject({ code: null, signal, stderr: "" });
    expectWholeTrace(spans);
  });

  test.each(["on", "once"])("with signals: true leaves the ending to a handler added by process.%s", async (add) => {
    const { spans, code } = await signalled(`
      const stopped = new Promise((resolve) => process.${add}("${signal}", resolve));
      setup({ otlp, signals: true });
      setInterval(() => {}, 1000);
      await Ctx("serve", async () => {
        answer("ready");
        await stopped;
        await Ctx("drain", () => sleep(50));
      });
      process.exit(7);
    `);
    expect({ code, interrupted: interrupted(spans) }).toEqual({ code: 7, interrupted: [] });
    expect(parents(spans)).toEqual({ serve: null, drain: "serve" });
  });

  test("with signals: true does not stall a handler that kills only if it is alone", async () => {
    const { spans, ...ending } = await signalled(`
      process.on("${signal}", function polite() {
        if (process.listenerCount("${signal}") === 1) process.off("${signal}", polite).kill(process.pid, "${signal}");
      });
      ${stuck("signals: true", `answer("ready");`)}
    `);
    expect(ending).toMatchObject({ code: null, signal });
    expectWholeTrace(spans);
  });

  test("with signals: true lets a handler clean up and then raise the signal again", async () => {
    const { spans, ...ending } = await signalled(`
      setup({ otlp, signals: true });
      const server = setInterval(() => {}, 1000);
      process.once("${signal}", async () => {
        await Ctx("drain", () => sleep(20));
        clearInterval(server);
        process.kill(process.pid, "${signal}");
      });
      answer("ready");
    `);
    expect(ending).toMatchObject({ code: null, signal });
    expect(parents(spans)).toEqual({ drain: null });
  });
});

test.each([
  ["prints the tree", false],
  ["prints the tree and exports", true],
])("with spanwatch/register and SPANWATCH_SIGNALS, Ctrl-C %s", async (_, isExporting) => {
  const { url, spans } = await startCollector();
  const { child, printed, done } = startProgram(`await Ctx("job", () => sleep(60_000, answer("ready")));`, {
    nodeArgs: ["--import", "spanwatch/register"],
    env: { SPANWATCH_SIGNALS: "1", OTEL_EXPORTER_OTLP_ENDPOINT: isExporting ? url : "" },
  });
  await printed("ready");
  child.kill("SIGINT");
  const { signal, stderr } = await done;
  expect({ signal, trees: stderr.match(/^job /gm)?.length }).toEqual({ signal: "SIGINT", trees: 1 });
  expect(interrupted(spans)).toEqual(isExporting ? ["job"] : []);
});

test("shutdown() leaves no listener on the process", async () => {
  const { answer } = await exportOf(`
    const listeners = () => ["exit", "SIGINT", "SIGTERM"].map((name) => process.listenerCount(name));
    const before = listeners();
    const telemetry = setup({ otlp, signals: true });
    const added = () => listeners().map((count, index) => count - before[index]);
    const during = added();
    await telemetry.shutdown();
    answer([during, added()]);
  `);
  expect(answer).toEqual([Array(3).fill(1), Array(3).fill(0)]);
});
