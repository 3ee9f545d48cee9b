import { describe, expect, test } from "vitest";
import { startCollector } from "../collector.js";
import { runProgram, withThreadFault } from "../program.js";

const FLUSHED = `const telemetry = setup({ otlp }); Ctx("work", () => {}); answer(await telemetry.flush());`;

describe("what the sending thread prints goes to stderr, and the process ends:", () => {
  test.each([
    ["NODE_DEBUG's lines", { env: { NODE_DEBUG: "net" } }, /^NET \d+: /m],
    ["a log", withThreadFault(`setImmediate(() => console.log("from the thread"))`), /^from the thread\n$/],
  ])("%s", async (_, options, printed) => {
    const { code, stdout, stderr } = await runProgram(FLUSHED, { ...options, collector: await startCollector() });
    expect({ code, counts: JSON.parse(stdout) }).toEqual({ code: 0, counts: { sent: 1, failed: 0, dropped: 0 } });
    expect(stderr).toMatch(printed);
  });
});

describe("a thread that fails is named in one warning, and the exit code is unchanged:", () => {
  const onSpans = (code) => `require("node:worker_threads").workerData.port.on("message", () => { ${code} })`;
  const AT_EXIT = `setup({ otlp }); Ctx("work", () => {}); process.exit(4);`;
  const IN_FLUSH = `${FLUSHED} process.exitCode = 4;`;
  const COUNTS = `{"sent":0,"failed":1,"dropped":0}\n`;

  test.each([
    ["a throw as it starts", `throw new Error("no start")`, IN_FLUSH, "Error: no start", COUNTS],
    ["a throw while the process exits", onSpans(`throw new Error("broken")`), AT_EXIT, "Error: broken", ""],
    ["its own exit while the process exits", onSpans("process.exit(9)"), AT_EXIT, "it exited with code 9", ""],
  ])("%s", async (_, fault, source, cause, stdout) => {
    expect(await runProgram(source, { ...withThreadFault(fault), collector: await startCollector() })).toMatchObject({
      code: 4,
      stdout,
      stderr: `spanwatch: Cannot send spans: the thread that sends them failed (${cause}). None will be sent from now on.\n`,
    });
  });
});

test("where threads are forbidden, the spans count as failed and the program goes on", async () => {
  const permission = process.allowedNodeEnvironmentFlags.has("--permission") ? "" : "experimental-";
  const { code, stdout, stderr } = await runProgram(
    `const telemetry = setup({ otlp }); Ctx("work", () => {}); answer(await telemetry.flush());`,
    {
      collector: await startCollector(),
      nodeArgs: [`--${permission}permission`, "--allow-fs-read=*", "--no-warnings"],
    },
  );
  expect({ code, counts: JSON.parse(stdout) }).toEqual({ code: 0, counts: { sent: 0, failed: 1, dropped: 0 } });
  expect(stderr).toMatch(/^spanwatch: Cannot send spans: the thread that sends them failed .*\n$/);
});
