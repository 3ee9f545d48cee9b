import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { reportOf, scratchFile, spanwatch } from "../support/command.js";
import { startJaeger } from "../support/jaeger.js";
import { runScript } from "../support/process.js";
import { flatten } from "../support/tree.js";

let jaeger;
beforeAll(async () => {
  jaeger = await startJaeger();
});
afterAll(() => jaeger?.stop());

/** Runs a program offline, then sends its log. */
async function recordAndSend(program) {
  const log = scratchFile();
  await runScript(`import { Ctx } from "spanwatch"; ${program}`, { env: { SPANWATCH_LOG: log } });
  const sent = await spanwatch(["send", log, "--endpoint", jaeger.otlpUrl, "--service", "offline"]);
  expect(sent).toMatchObject({ code: 0, stderr: "" });
  const events = readFileSync(log, "utf8").trimEnd().split("\n").map(JSON.parse);
  return { log, events, traceId: sent.stdout.match(/^[\da-f]{32}/m)[0] };
}

const JOB = `
  import { setTimeout as sleep } from "node:timers/promises";
  await Ctx("main", { attributes: { rows: 3 } }, async () => {
    await Promise.all([5, 15].map((ms) => Ctx("fetch", () => sleep(ms))));
    Ctx.marker("fetched");
    Ctx.group("db")("query", (block) => block.fail(new RangeError("no such row")));
    Ctx("fatal", () => process.kill(process.pid, "SIGKILL"));
  });`;

test("a killed run reaches Jaeger with its ids and times, and no warnings", async () => {
  const { events, traceId } = await recordAndSend(JOB);
  const spans = await jaeger.trace(traceId, 5);
  const starts = events.filter(({ event }) => event === "start");
  expect(spans).toMatchObject(
    starts.map(({ name, span, parent, time_us }) => ({
      name,
      id: span,
      parentId: parent,
      start: name === "fatal" ? expect.closeTo(time_us, -0.5) : time_us,
      service: "offline",
      warnings: [],
    })),
  );
  const ends = events.filter(({ event }) => event === "end");
  expect(ends).toHaveLength(3);
  for (const { span, wall_ns, cpu_ns } of ends) {
    const figures = { duration: Math.floor(wall_ns / 1e3), tags: { "spanwatch.cpu_ms": cpu_ns / 1e6 } };
    expect(spans.find(({ id }) => id === span)).toMatchObject(figures);
  }
  expect(spans[0]).toMatchObject({ tags: { rows: 3, "spanwatch.interrupted": true }, events: [{ event: "fetched" }] });
  expect(spans[3]).toMatchObject({ tags: { error: true }, events: [{ "exception.type": "RangeError" }] });
});

test("what Jaeger's two APIs answer reads back as the log does", async () => {
  const { log, traceId } = await recordAndSend(JOB);
  await jaeger.trace(traceId, 5);
  const expected = flatten((await reportOf([log])).tree).map(
    ({ start, duration, self, markers, children, contended, ...rest }) => ({
      ...rest,
      ...(contended >= 1 && { contended }),
      duration: expect.closeTo(duration, 2),
      markers: markers.map(({ name }) => ({ name })),
    }),
  );
  for (const api of ["api", "api/v3"]) {
    const input = await (await fetch(`${jaeger.queryUrl}/${api}/traces/${traceId}`)).text();
    expect(flatten((await reportOf(["-"], { input })).tree)).toMatchObject(expected);
    const missing = await (await fetch(`${jaeger.queryUrl}/${api}/traces/${"1".repeat(32)}`)).text();
    expect((await spanwatch(["report", "-"], { input: missing })).stderr).toMatch("a server's error and no trace");
  }
});

test("a run that takes several requests arrives whole", async () => {
  const { traceId } = await recordAndSend(
    'Ctx("main", () => { for (let i = 0; i < 6000; i++) Ctx("step", () => {}); });',
  );
  const spans = await jaeger.trace(traceId, 6001);
  expect([spans.length, spans.flatMap(({ warnings }) => warnings)]).toEqual([6001, []]);
});
