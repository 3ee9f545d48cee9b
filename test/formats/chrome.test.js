import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hotspotsOf } from "../../src/model/profile/hotspots.ts";
import { reportOf, scratchFile } from "../support/command.js";
import { runNode, scratchProject } from "../support/process.js";
import { flatten, outline } from "../support/tree.js";
import { read } from "./read.js";
import { chromeEvents } from "./samples.js";

const json = JSON.stringify;
const readEvents = (events) => read(json(events.map((event) => ({ pid: 1, tid: 1, ...event }))));

test("CPU time comes from tdur, or from the thread's clock at both ends", async () => {
  const { tree, recording } = await readEvents(chromeEvents());
  expect(flatten(tree).map(({ cpu }) => cpu)).toEqual([4, 0.25, undefined]);
  expect(recording.tree()[0].record).toMatchObject({ origin: { service: "shop", pid: 7 }, attributes: { rows: 3 } });
});

test("slices nest by time within a thread, and asynchronous ones within their id", async () => {
  const { tree, warnings, recording } = await readEvents([
    { ph: "X", name: "pool", ts: 1, dur: 5, tid: 9 },
    { ph: "M", name: "thread_name", tid: 9, args: { name: "ThreadPool" } },
    { ph: "M", name: "thread_name", args: { name: "CrRendererMain" } },
    { ph: "X", name: "rounded", ts: 5, dur: 6 },
    { ph: "X", name: "task", ts: 0, dur: 10, cat: "v8", args: { data: { url: "a.js" } } },
    { ph: "X", name: "next", ts: 10, dur: 10 },
    ...["b request 2", "b dns 3", "e dns 4", "e request 30"].map((text) => {
      const [ph, name, ts] = text.split(" ");
      return { ph, name, ts, cat: "net", id: "0x1" };
    }),
    { ph: "B", name: "killed", ts: 25 },
    { ph: "E", ts: 24 },
    { ph: "C", name: "heap", ts: 1 },
    { ph: "I", name: "gc", ts: 6, s: "g" },
  ]);
  expect(outline(tree)).toBe("task(rounded), pool, request(dns), next, killed");
  expect(tree).toMatchObject([
    { attributes: { category: "v8", data: '{"url":"a.js"}' } },
    { thread: 9 },
    { duration: 0.028 },
    { status: "ok" },
    { status: "interrupted", duration: 0.005 },
  ]);
  expect(recording.looseMarkers).toMatchObject([{ name: "gc" }]);
  expect(warnings).toEqual([
    "input: skipped an event that is not a span, such as a counter",
    "input: skipped an end that has no start",
  ]);
});

test.each(["[\n", '{"metadata":{},"traceEvents":['])("a list that opens with %j may stop anywhere", async (start) => {
  const lines = chromeEvents().map((event) => json(event));
  const [whole, last] = [`${start}${lines.slice(0, -1).join(",\n")}`, `,\n${lines.at(-1)}`];
  const path = scratchFile();
  for (let length = 0; length < last.length; length++) {
    const { tree, warnings } = await read(whole + last.slice(0, length), path);
    expect([outline(tree), tree[0].status]).toEqual(["café(query, render)", "interrupted"]);
    expect(warnings).toEqual(length > 2 ? [expect.stringMatching("skipped an event that was cut short")] : []);
  }
});

test("Node's own trace events", async () => {
  const cwd = scratchProject({
    "main.cjs": 'console.time("job"); require("node:fs").statSync("."); console.timeEnd("job");',
  });
  await runNode(["--trace-event-categories", "node.console,node.fs.sync,v8", "main.cjs"], { cwd });
  const path = join(cwd, "node_trace.1.log");
  const [begin, end] = JSON.parse(readFileSync(path, "utf8")).traceEvents.filter(({ name }) => name === "time::job");
  const { summary } = await reportOf([path]);
  expect(summary["time::job"]).toMatchObject({ count: 1, total: (end.ts - begin.ts) / 1000 });
  expect(summary["fs.sync.stat"]).toMatchObject({ cpu: expect.any(Number) });
});

test("an id is shared by processes only as id2.global, and a scope keeps equal ids apart", async () => {
  const pair = (name, begin, end) => [
    { ph: "b", name, cat: "net", ts: 0, ...begin },
    { ph: "e", name, cat: "net", ts: 5000, ...begin, ...end },
  ];
  const { tree, warnings } = await readEvents([
    ...pair("global", { id2: { global: "0x1" } }, { pid: 2 }),
    ...pair("local", { id2: { local: "0x1" } }, { pid: 2 }),
    ...pair("load", { id: 7, scope: "page" }, { ts: 9000 }),
    ...pair("load", { id: 7, scope: "image", ts: 1000 }, { ts: 20_000 }),
  ]);
  expect(tree.map(({ name, status, duration }) => `${name} ${status} ${duration}`).sort()).toEqual([
    "global ok 5",
    "load ok 19",
    "load ok 9",
    "local interrupted 20",
  ]);
  expect(warnings).toEqual(["input: skipped an end that has no start"]);
});

const frame = (id, functionName, parent) => ({
  id,
  parent,
  callFrame: { functionName, ...(parent && { url: "file:///app/a.js", lineNumber: id, columnNumber: 2 }) },
});
const NODES = [frame(1, "(root)"), frame(2, "main", 1), frame(3, "parse", 2)];
const header = (fields) => ({ ph: "P", name: "Profile", id: 1, ts: 9, args: { data: { startTime: 0 } }, ...fields });
const chunk = (ts, data, fields) => ({ ph: "P", name: "ProfileChunk", id: 1, tid: 8, ts, args: { data }, ...fields });
const CHUNKS = [
  chunk(10, { cpuProfile: { nodes: NODES.slice(0, 2), samples: [2] }, timeDeltas: [0] }),
  chunk(20, { cpuProfile: { nodes: NODES.slice(2), samples: [3, 3] }, timeDeltas: [10_000, 10_000] }),
  chunk(30, { endTime: 40_000 }),
];
const WHOLE = { nodes: NODES, startTime: 0, endTime: 40_000, samples: [2, 3, 3], timeDeltas: [0, 10_000, 10_000] };

test.each([
  ["in chunks", [header(), ...CHUNKS]],
  ["in chunks that are out of order", [...CHUNKS.toReversed(), header()]],
  ["as one event", [{ ph: "I", name: "CpuProfile", ts: 1, args: { data: { cpuProfile: WHOLE } } }]],
])("a CPU profile %s is a block with its functions", async (_, events) => {
  const { tree, recording, warnings } = await readEvents(events);
  expect([tree, warnings]).toMatchObject([[{ name: "profile", duration: 40 }], []]);
  expect(hotspotsOf(recording)).toMatchObject([
    { name: "parse", line: 4, self: 30, total: 30 },
    { name: "main", line: 3, self: 10, total: 40 },
  ]);
});

test("each thread keeps its own profile, and a second one of the same time is skipped with a warning", async () => {
  const profile = (id, fields) => [header({ id, ...fields }), ...CHUNKS.map((event) => ({ ...event, id }))];
  const { tree, warnings } = await readEvents([
    ...profile(1),
    ...profile(2),
    ...profile(3, { tid: 2 }),
    chunk(1, {}, { id: 4 }),
  ]);
  expect(tree.map(({ thread }) => thread)).toEqual([undefined, 2]);
  expect(warnings).toEqual([
    "input: skipped a CPU profile whose Profile event is missing",
    "input: skipped a second CPU profile of one thread and time",
  ]);
});

test("the profile that V8 streams into Node's trace events", async () => {
  const cwd = scratchProject({
    "main.cjs": "(function spin() { for (const end = Date.now() + 300; Date.now() < end; ); })();",
  });
  const flags = ["--cpu-prof", "--trace-event-categories", "disabled-by-default-v8.cpu_profiler"];
  await runNode([...flags, "main.cjs"], { cwd });
  const { recording } = await read(readFileSync(join(cwd, "node_trace.1.log")));
  expect(hotspotsOf(recording)).toContainEqual(expect.objectContaining({ name: "spin", line: 1 }));
});

test.each([
  ["events without a phase", { traceEvents: [{ name: "load", ts: 1, dur: 5 }] }],
  [
    "the samples of a system profiler",
    { traceEvents: [], stackFrames: { 1: { name: "f" } }, samples: [{ sf: 1, ts: 1 }] },
  ],
  ["a system trace", { traceEvents: [], systemTraceEvents: "# tracer: nop" }],
  ["a profile without samples", [header()]],
])("a trace with only %s is an error, and not an empty report", async (_, trace) => {
  await expect(read(JSON.stringify(trace))).rejects.toThrow("no spans and no samples were found");
});
