import { expect, test, vi } from "vitest";
import { scratchProject } from "../support/process.js";
import { startRun } from "./run.js";

const SERVER = `
  const server = require("node:http").createServer((_, response) => response.end());
  server.listen(0, "127.0.0.1", async () => {
    await fetch("http://127.0.0.1:" + server.address().port + "/orders");
    process.on("SIGTERM", () => process.exit(3));
    setTimeout(() => process.exit(1), 60_000);
    console.log(process.pid);
  });`;

test.each([
  ["the option, and a script", ["--report-on-signal", "SIGUSR2", "server.cjs"], {}],
  [
    "the variable, and a shell",
    ["--", "sh", "-c", "node server.cjs; exit $?"],
    { SPANWATCH_REPORT_ON_SIGNAL: "sigusr2" },
  ],
])("with %s, a signal to the run or to its server prints a report, and both go on", async (_, args, env) => {
  const { child, output, done } = startRun(args, { cwd: scratchProject({ "server.cjs": SERVER }), env });
  const printed = (stream, pattern) => vi.waitFor(() => expect(output[stream]).toMatch(pattern), { timeout: 20_000 });
  await printed("stdout", /\n/);
  child.kill("SIGUSR2");
  await printed("stderr", /server\.cjs \[open\].*Findings|server\.cjs \[open\].*stands out/s);
  expect(output.stderr).toContain("GET /orders");
  expect(output.stderr).not.toContain("report of process");
  process.kill(Number(output.stdout), "SIGUSR2");
  await printed("stderr", /report of process \d+ on SIGUSR2.*GET \/orders/s);
  process.kill(Number(output.stdout), "SIGTERM");
  expect((await done).code).toBe(3);
});
