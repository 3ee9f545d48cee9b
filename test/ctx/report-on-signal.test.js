import { expect, test } from "vitest";
import { runScript } from "../support/process.js";

/** A server that signals itself twice, with a request between, and then exits. */
const server = (settings) => `
  import { once } from "node:events";
  import { Ctx } from "spanwatch";
  let now = 0;
  Ctx.configure({ clock: () => now, cpu: "off", ...${settings} });
  const request = () => Ctx("GET /orders", () => {
    for (let n = 0; n < 10; n++) Ctx("query", { attributes: { "db.system": "pg" } }, () => { now += 10; });
  });
  const alive = setInterval(() => {}, 1000);
  for (let n = 0; n < 2; n++) {
    request();
    process.kill(process.pid, "SIGUSR2");
    await once(process, "SIGUSR2");
  }
  clearInterval(alive);
  console.log(process.listenerCount("SIGUSR2"));
  Ctx.configure({ reportOnSignal: false });
  console.log(process.listenerCount("SIGUSR2"));
  Ctx.configure({ reportOnSignal: "SIGUSR2" });`;

test.each([
  ["the setting", '{ reportOnSignal: "SIGUSR2" }', {}],
  ["the variable", "{}", { SPANWATCH_REPORT_ON_SIGNAL: "sigusr2" }],
])(
  "with %s, each signal prints the report and the findings so far, and the program goes on",
  async (_, settings, env) => {
    const { code, stdout, stderr } = await runScript(server(settings), { env });
    expect({ code, stdout }).toEqual({ code: 0, stdout: "1\n0\n" });
    const [, first, second] = stderr.split(/^spanwatch: report of process \d+ on SIGUSR2.*$/m);
    expect(first).toMatch(/query ×10 .*Findings\n90\.0 ms +serial/s);
    expect(second).toMatch(/query ×20 .*Findings\n180 ms +serial/s);
  },
);

test("a reporter function is called instead, and its error does not end the program", async () => {
  const reporter = "(tree) => { console.log(tree.length); throw new Error('no') }";
  expect(await runScript(server(`{ reportOnSignal: "SIGUSR2", reporter: ${reporter} }`))).toMatchObject({
    code: 0,
    stdout: "1\n2\n1\n0\n",
    stderr: "spanwatch: The report on a signal failed: Error: no\n",
  });
});
