import { expect, test } from "vitest";
import { recordLog, reportOf, scratchFile, spanwatch } from "../support/command.js";
import { eventually, startView, subscribe } from "../support/live.js";
import { outline } from "../support/tree.js";

const MINUTE = 60_000;

/** An OTLP file. Each trace is `[root, minutes ago, milliseconds, its query's milliseconds, whether that failed]`. */
function fileOf(traces, rootAttributes = {}) {
  const now = Date.now();
  const spans = traces.flatMap(([name, age, ms, queryMs, hasFailed], index) => {
    const traceId = `${index + 1}`.padStart(32, "0");
    const nanos = (offset) => `${now - age * MINUTE + offset}000000`;
    const span = (id, length) => ({
      traceId,
      spanId: id.repeat(16),
      startTimeUnixNano: nanos(0),
      endTimeUnixNano: nanos(length),
    });
    return [
      { ...span("1", ms), name, attributes: rootAttributes[name] },
      { ...span("2", queryMs), name: "query", parentSpanId: "1".repeat(16), status: { code: hasFailed ? 2 : 0 } },
    ];
  });
  return scratchFile(JSON.stringify({ resourceSpans: [{ scopeSpans: [{ spans }] }] }));
}

const TRACES = [
  ["old", 60, 900, 1, true],
  ["long", 20, 18 * MINUTE, 2],
  ["failed", 3, 20, 3, true],
  ["slow", 2, 500, 400],
  ["quick", 1, 10, 5],
];

test.each([
  ["--slowest 2", "old(query), long(query)"],
  ["--errors", "old(query), failed(query)"],
  ["--since 5m", "long(query), failed(query), slow(query), quick(query)"],
  ["--since 5m --errors", "failed(query)"],
  ["--slowest 1 --name quick --name slow", "slow(query)"],
  ["--errors --min-duration 10ms", "old, failed"],
])("%s", async (flags, expected) => {
  expect(outline((await reportOf([fileOf(TRACES), ...flags.split(" ")])).tree)).toBe(expected);
});

test("explain and export select the same traces, and --since takes a date", async () => {
  const flags = [fileOf(TRACES), "--since", new Date(Date.now() - 10 * MINUTE).toISOString(), "--errors"];
  const [explained, exported] = await Promise.all([
    spanwatch(["explain", "--json", ...flags]),
    spanwatch(["export", "--to", "csv", ...flags]),
  ]);
  expect(JSON.parse(explained.stdout).criticalPath.map(({ path }) => path[0])).toEqual(["failed", "failed"]);
  expect(exported.stdout.match(/^\w+/gm)).toEqual(["name", "failed", "query"]);
});

test("view shows the selected traces of a log", async () => {
  const log = recordLog((Ctx, pass) => [5, 90, 20].map((ms) => Ctx(`took ${ms}`, () => pass(ms))));
  const tab = await subscribe(await startView([log, "--slowest", "1"]).address());
  await eventually(() => expect(tab.status().state).toBe("saved"));
  expect(JSON.stringify(tab.events).match(/took \d+/g)).toEqual(["took 90"]);
});

test("the block around a whole process is not the slowest trace", async () => {
  const file = fileOf(TRACES, { long: [{ key: "spanwatch.run", value: { stringValue: "process" } }] });
  expect(outline((await reportOf([file, "--slowest", "2"])).tree)).toBe("old(query), slow(query)");
});

test("it says when the latest trace ended if none is recent, and refuses a time without a unit", async () => {
  const [empty, wrong] = await Promise.all(
    ["30m", "5"].map((time) => spanwatch(["report", fileOf(TRACES.slice(0, 1)), "--since", time])),
  );
  expect(empty.stderr).toMatch(/--since matches nothing: the latest trace ended at \d{4}-/);
  expect(wrong).toMatchObject({ code: 2, stderr: expect.stringContaining("such as 90s, 5m") });
});
