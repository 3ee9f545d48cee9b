import { expect, test } from "vitest";
import { startCollector } from "../../otel/collector.js";
import { runProgram, withThreadFault } from "../../otel/program.js";

test("a sending thread that hangs blocks neither a flush nor the exit indefinitely, and is named", async () => {
  const hang = withThreadFault("Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)");
  const options = { ...hang, collector: await startCollector() };
  const start = `const telemetry = setup({ otlp }); Ctx("work", () => {});`;
  const endings = ["answer(await telemetry.flush());", "process.exit(4);"];
  const stderr = expect.stringMatching(/^spanwatch: .* the thread that sends them failed \(no sign of life .*\n$/);
  expect(await Promise.all(endings.map((ending) => runProgram(start + ending, options)))).toMatchObject([
    { code: 0, stdout: `{"sent":0,"failed":1,"dropped":0}\n`, stderr },
    { code: 4, stderr },
  ]);
});
