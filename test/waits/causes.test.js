import { describe, expect, test } from "vitest";
import { lineOf, scenario } from "./scenario.js";

const at = (comment, waits) => waits.filter(({ line }) => line === lineOf(comment));
const sum = (waits, key) => waits.reduce((total, wait) => total + wait[key], 0);
const atLeast = (least) => expect.toSatisfy((value) => value >= least);

describe("the cause and the line", () => {
  test("of a timer", async () => {
    const { waits } = await scenario("timer");
    expect(at("long sleep", waits)).toEqual([
      {
        path: ["timer"],
        cause: "timer",
        name: "timer",
        file: "test/waits/fixtures/scenarios.cjs",
        line: lineOf("long sleep"),
        count: 1,
        time: atLeast(75),
      },
    ]);
    expect(at("short sleep", waits)).toMatchObject([{ cause: "timer", count: 1 }]);
  });

  test("of a file, DNS, crypto, zlib, a child process and a worker", async () => {
    const { waits } = await scenario("kinds");
    for (const cause of ["fs", "dns", "crypto", "zlib", "child", "worker"]) {
      expect(at(cause, waits).map((wait) => wait.cause)).toContain(cause);
    }
  });

  test.each([
    ["fetch", "fetch"],
    ["httpCallback", "http.get"],
  ])("of a request, with its peer: %s", async (name, comment) => {
    const { waits, httpPort } = await scenario(name);
    expect(waits[0]).toMatchObject({ cause: "socket", peer: `127.0.0.1:${httpPort}`, line: lineOf(comment) });
  });

  test("of a child's output", async () => {
    expect((await scenario("pipe")).waits[0]).toMatchObject({ cause: "child", line: lineOf("pipe") });
  });

  test("of callbacks", async () => {
    const { waits } = await scenario("callbacks");
    expect(at("first callback", waits)).toMatchObject([{ cause: "timer", count: 1 }]);
    expect(at("second callback", waits)).toMatchObject([{ cause: "crypto", name: "hash", count: 1 }]);
  });

  test("behind a library's promises", async () => {
    expect(at("library", (await scenario("library")).waits)).toMatchObject([{ cause: "timer", count: 1 }]);
  });

  test("of a lock: the block that released it", async () => {
    const { waits } = await scenario("lock");
    expect(at("lock", waits)).toMatchObject([{ path: ["lock", "second"], cause: "block", peer: "first" }]);
  });

  test("of a file job that waits for a thread of libuv's pool", async () => {
    const { waits } = await scenario("threadPool");
    expect(at("queued", waits)[0]).toMatchObject({ cause: "fs", queuedBehind: "scrypt" });
  });

  test("of a file job after the pool has emptied, while no block was open", async () => {
    const { waits } = await scenario("idlePool");
    expect(new Set(waits.map(({ cause, queuedBehind }) => queuedBehind ?? cause))).toEqual(new Set(["fs"]));
  });
});

describe("many short waits", () => {
  // Most have no stack of their own, and the first few may come before any was taken.
  const nearly = (count) => expect.toSatisfy((value) => value >= count * 0.9 && value <= count * 1.1);

  test("are counted by the program's calls, though one readFile is four jobs", async () => {
    const { waits, findings } = await scenario("short");
    expect(sum(at("stat", waits), "count")).toEqual(nearly(2000));
    expect(sum(at("readFile", waits), "count")).toEqual(nearly(2000));
    expect(findings.map(({ kind }) => kind)).not.toContain("wait");
  });

  test("are counted with callbacks too", async () => {
    expect(sum(at("callback loop", (await scenario("callbackLoop")).waits), "count")).toEqual(nearly(500));
  });

  test("in a row are a serial finding", async () => {
    const { findings, echoPort } = await scenario("echo");
    expect(findings.find(({ kind }) => kind === "serial").text).toMatch(
      new RegExp(`^ping waited for the socket to 127.0.0.1:${echoPort} (1[5-9]|20) times at \\S+:${lineOf("echo")},`),
    );
  });

  test.each(["parallel", "stream"])("are no serial finding: %s", async (name) => {
    const { waits, findings } = await scenario(name);
    expect(sum(waits, "count")).toBeGreaterThan(200);
    expect(findings.map(({ kind }) => kind)).not.toContain("serial");
  });
});

describe("what is no wait", () => {
  test("the time for which another block held the thread", async () => {
    const { waits, report } = await scenario("busyThread");
    expect(sum(waits, "time")).toBeLessThan(20);
    expect(report).toMatch(/victim.*\n(.*contended.*\n)?.*… waiting for the thread/);
  });

  test("setImmediate", async () => {
    expect((await scenario("yielding")).waits).toEqual([]);
  });

  test("a child's wait, for its parent", async () => {
    expect((await scenario("children")).waits.map(({ path }) => path)).toEqual([["children", "child"]]);
  });
});

test.each(["timer", "callbackLoop"])("waits lie within a block's time, beside its CPU time: %s", async (name) => {
  const { waits, tree } = await scenario(name);
  expect(sum(waits, "time") + tree.cpu).toBeLessThan(tree.duration * 1.05 + 5);
});
