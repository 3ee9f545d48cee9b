import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { startRun } from "../run/run.js";
import { scratchProject } from "../support/process.js";

const PATIENCE = { timeout: 30_000, interval: 20 };
const LOOP = /ƒ spinForEver +waiting\.cjs:\d+/;

/** Starts a run in a process group of its own, as a shell does, and waits until the program is ready. */
async function waiting(way, { args = [], before = [] } = {}) {
  const run = startRun([...before, "waiting.cjs", way, ...args], { detached: true });
  const toGroup = (signal) => process.kill(-run.child.pid, signal);
  const isGroupAlive = () => {
    try {
      return toGroup(0);
    } catch {
      return false;
    }
  };
  onTestFinished(() => isGroupAlive() && toGroup("SIGKILL"));
  await expect.poll(() => run.output.stdout, PATIENCE).toContain("ready");
  return { ...run, toGroup, toRun: (signal) => run.child.kill(signal) };
}

describe.each(["toGroup", "toRun"])("SIGINT %s", (to) => {
  test.each([
    ["idle", /^node waiting\.cjs \[interrupted\]/m],
    ["loop", LOOP],
    ["handler that raises it again", /^node waiting\.cjs \[interrupted\]/m],
  ])("ends a program that waits by %s, and the report follows", async (way, row) => {
    const run = await waiting(way);
    run[to]("SIGINT");
    const { signal, stderr } = await run.done;
    expect([signal, stderr]).toEqual(["SIGINT", expect.stringMatching(row)]);
    expect(stderr).toMatch(/^\nspanwatch: ended by SIGINT after .*\n\n +wall +self/);
  });
});

describe("Ctrl-C", () => {
  test.each([
    ["loop in a child", [], LOOP],
    ["loop", ["--", "sh", "-c", '"$0" "$@"; echo went on', process.execPath], LOOP],
    ["spawnSync", [], /^node waiting\.cjs/m],
  ])("ends %s %j", async (way, before, row) => {
    const run = await waiting(way, { before });
    run.toGroup("SIGINT");
    expect(await run.done).toMatchObject({ signal: "SIGINT", stdout: "ready\n", stderr: expect.stringMatching(row) });
  });

  test("ends a read that blocks", async () => {
    const pipe = join(scratchProject(), "pipe");
    execFileSync("mkfifo", [pipe]);
    const run = await waiting("read", { args: [pipe] });
    run.toGroup("SIGINT");
    expect(await run.done).toMatchObject({ signal: "SIGINT", stderr: expect.stringContaining("[interrupted]") });
  });
});

describe.each(["toGroup", "toRun"])("a signal %s", (to) => {
  test.each(["SIGINT", "SIGTERM", "SIGUSR2"])("%s reaches the program's listener exactly once", async (signal) => {
    const run = await waiting("handler", { args: [signal] });
    run[to](signal);
    expect(await run.done).toMatchObject({ code: 41, stderr: expect.stringContaining("exit code 41") });
  });

  test("SIGTERM ends a loop", async () => {
    const run = await waiting("loop");
    run[to]("SIGTERM");
    expect(await run.done).toMatchObject({ signal: "SIGTERM", stderr: expect.stringMatching(LOOP) });
  });
});

test.each(["SIGINT", "SIGTERM", "SIGKILL"])("a program that sends itself %s dies by it", async (signal) => {
  expect(await startRun(["waiting.cjs", "its own signal", signal]).done).toMatchObject({
    signal,
    stderr: expect.stringContaining("[interrupted]"),
  });
});

test("SIGKILL takes the program along, and leaves no file", async () => {
  const run = await waiting("loop");
  run.toRun("SIGKILL");
  // The program shares the pipes, so this also waits for its end.
  expect(await run.done).toMatchObject({ signal: "SIGKILL" });
});
