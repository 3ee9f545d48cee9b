import { once } from "node:events";
import { createServer, get } from "node:http";
import { setImmediate as nextTurn } from "node:timers/promises";
import { MismatchError } from "spanwatch";
import { describe, expect, onTestFinished, test } from "vitest";
import { captureWarnings, simulation } from "../../support/simulation.js";
import { durations } from "../../support/tree.js";

test("timers nest, also under one name, and end() returns the block", () => {
  const { Ctx, pass, took } = simulation({ onMismatch: "throw" });
  const outer = Ctx.start("step");
  pass(1);
  const inner = Ctx.start("step");
  took("leaf", 2);
  expect(Ctx.end("step")).toBe(inner);
  pass(4);
  expect(Ctx.end("step")).toBe(outer);
  expect(Ctx.current()).toBeUndefined();
  expect(durations(Ctx.tree())).toEqual(["step 7", ["step 2", ["leaf 2"]]]);
});

test("with no name, end() ends the innermost timer", () => {
  const { Ctx } = simulation({ onMismatch: "throw" });
  Ctx.start("outer");
  Ctx.start("inner");
  expect([Ctx.end().name, Ctx.end().name]).toEqual(["inner", "outer"]);
  expect(() => Ctx.end()).toThrow("Ctx.end(): no block was started here.");
});

test("concurrent calls that use one name each end their own", async () => {
  const { Ctx } = simulation({ onMismatch: "throw" });
  async function handle(turns) {
    const own = Ctx.start("request");
    for (let turn = 0; turn < turns; turn++) await nextTurn();
    return Ctx.end("request") === own;
  }
  expect(await Promise.all([2, 1, 3].map(handle))).toEqual([true, true, true]);
  expect(durations(Ctx.tree())).toEqual(["request 0", "request 0", "request 0"]);
});

test("so do the requests to a real server", async () => {
  const { Ctx, pass } = simulation({ onMismatch: "throw" });
  const gates = [];
  const server = createServer(async (_, response) => {
    Ctx.start("request");
    await new Promise((open) => server.emit("waiting", gates.push(open)));
    response.end(String(Ctx.end("request").duration()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const answers = [];
  for (const ms of [10, 1]) {
    const request = get({ host: "127.0.0.1", port: server.address().port, agent: false });
    answers.push(once(request, "response").then(([response]) => response.toArray()));
    await once(server, "waiting");
    pass(ms);
  }
  for (const open of gates) open();
  expect((await Promise.all(answers)).map(String)).toEqual(["11", "1"]);
});

describe("a timer that was started in another callback", () => {
  const startElsewhere = (Ctx, name) => new Promise((resolve) => setImmediate(() => resolve(void Ctx.start(name))));

  test("is ended, as with console.time", async () => {
    const { Ctx, pass } = simulation({ onMismatch: "throw" });
    await startElsewhere(Ctx, "connect");
    pass(3);
    expect(Ctx.end("connect").duration()).toBe(3);
  });

  test("is not guessed at where there are two", async () => {
    const { Ctx } = simulation({ onMismatch: "throw" });
    await Promise.all([startElsewhere(Ctx, "connect"), startElsewhere(Ctx, "connect")]);
    expect(() => Ctx.end("connect")).toThrow("2 blocks of that name are open");
  });

  test("is not ended from inside another request's block", async () => {
    const { Ctx } = simulation({ onMismatch: "ignore" });
    const timer = await Ctx("first request", async () => Ctx.start("query"));
    Ctx("second request", () => Ctx.end("query"));
    expect(timer.running).toBe(true);
    timer.end();
  });
});

test("end() reaches neither a block that runs a function nor another group's timer", () => {
  const { Ctx } = simulation({ onMismatch: "ignore" });
  Ctx("work", () => expect(Ctx.end("work")).toBeUndefined());
  const query = Ctx.group("db").start("query");
  expect(Ctx.end("query")).toBeUndefined();
  expect(Ctx.group("db").end("query")).toBe(query);
});

describe("onMismatch", () => {
  test('"warn" is the default: it says so once, and ends a block that is out of order', () => {
    const warnings = captureWarnings();
    const { Ctx } = simulation();
    expect([Ctx.end("typo"), Ctx.end("typo")]).toEqual([undefined, undefined]);
    const [outer, inner] = [Ctx.start("outer"), Ctx.start("inner")];
    expect(Ctx.end("outer")).toBe(outer);
    expect([outer.running, inner.running]).toEqual([false, true]);
    expect(Ctx.end("inner")).toBe(inner);
    expect(warnings).toEqual([
      'spanwatch: Ctx.end("typo"): no block of that name was started here.',
      'spanwatch: Ctx.end("outer"): "inner", inside it, is still open.',
    ]);
  });

  test('"throw" ends nothing', () => {
    const { Ctx } = simulation({ onMismatch: "throw" });
    const outer = Ctx.start("outer");
    Ctx.start("inner");
    expect(() => Ctx.end("outer")).toThrow(MismatchError);
    expect(outer.running).toBe(true);
    Ctx.end("inner");
    Ctx.end("outer");
    expect(() => Ctx.end("outer")).toThrow(MismatchError);
  });

  test('"ignore" says nothing', () => {
    const warnings = captureWarnings();
    expect(simulation({ onMismatch: "ignore" }).Ctx.end("ignored")).toBeUndefined();
    expect(warnings).toEqual([]);
  });

  test("nothing is a mismatch while timing is disabled", () => {
    const { Ctx } = simulation({ onMismatch: "throw", enabled: false });
    Ctx.start("work");
    expect(() => Ctx.end("work")).not.toThrow();
  });
});
