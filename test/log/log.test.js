import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import fc from "fast-check";
import { expect, test } from "vitest";
import { read } from "../formats/read.js";
import { recordLog, reportOf, scratchFile, spanwatch } from "../support/command.js";
import { runNode, runScript, scratchProject, start } from "../support/process.js";
import { flatten, outline } from "../support/tree.js";

const eventsIn = (log) => readFileSync(log, "utf8").trimEnd().split("\n").map(JSON.parse);

test("every later release opens a version 1 log, with these figures", async () => {
  const { tree, summary, stderr } = await reportOf([
    fileURLToPath(new URL("../fixtures/version-1.log", import.meta.url)),
  ]);
  expect(stderr).toBe("");
  expect(outline(tree)).toBe("import(fetch, fetch, query, resize), upload");
  expect(flatten(tree)).toMatchObject([
    {
      start: 1797865919982.564,
      duration: 400.769626,
      self: expect.closeTo(348.138439, 6),
      cpu: 31.185925,
      selfCpu: 26.631163,
      busy: 76.198331,
      attributes: { file: "données.csv", rows: 2, tags: ["a", "b"] },
      markers: [{ name: "fetched", offset: 41.503319, attributes: { bytes: 2048 } }],
    },
    { duration: 16.727061 },
    { duration: 22.024518 },
    { group: "db", status: "error", error: "no such row" },
    { thread: 1, cpu: 7.231 },
    { status: "interrupted", duration: 9.717, markers: [{ name: "connected" }] },
  ]);
  expect(summary.fetch).toMatchObject({ count: 2, total: expect.closeTo(38.751579, 6) });
});

test("each event is in the file before its call returns", () => {
  const log = scratchFile();
  const last = () => eventsIn(log).at(-1);
  recordLog((Ctx, pass) => {
    const block = Ctx.start("job");
    expect(last()).toMatchObject({ event: "start", name: "job", pid: process.pid, thread: expect.any(Number) });
    pass(2);
    block.marker("half");
    expect(last()).toMatchObject({ event: "marker", name: "half", wall_ns: 2e6 });
    block.progress(1, 4);
    expect(last()).toMatchObject({ event: "progress", done: 1, total: 4 });
    pass(3);
    block.end();
    expect(last()).toMatchObject({ event: "end", wall_ns: 5e6, status: "ok" });
  }, log);
  const [open, started, , , ended, close] = eventsIn(log);
  expect([open.format, open.version, close.event]).toEqual(["spanwatch", 1, "close"]);
  expect(ended.time_us - started.time_us).toBe(5000);
});

test("after SIGKILL it shows every ended block, and the one that the process died in", async () => {
  const log = scratchFile();
  const source = `import { Ctx } from "spanwatch";
    Ctx("main", () => {
      for (let i = 0; i < 500; i++) Ctx("step", () => {});
      Ctx("fatal", () => process.kill(process.pid, "SIGKILL"));
    });`;
  expect(await runScript(source, { env: { SPANWATCH_LOG: log } })).toMatchObject({ signal: "SIGKILL" });
  const { tree, summary } = await reportOf([log]);
  expect(summary.step).toMatchObject({ count: 500, cpu: expect.any(Number) });
  const interrupted = flatten(tree).filter(({ status }) => status === "interrupted");
  expect(interrupted.map(({ name }) => name)).toEqual(["main", "fatal"]);
});

test("processes and workers share a file, and their blocks join one tree", async () => {
  const folder = scratchProject({
    "main.mjs": `import { fork } from "node:child_process";
      import { once } from "node:events";
      import { Worker } from "node:worker_threads";
      import { Ctx } from "spanwatch";
      const file = new URL("part.mjs", import.meta.url);
      await Ctx("main", () => {
        const argv = [JSON.stringify(Ctx.carrier())];
        const parts = [fork(file, argv), fork(file, argv), new Worker(file, { argv }), new Worker(file, { argv })];
        return Promise.all(parts.map((part) => once(part, "exit")));
      });`,
    "part.mjs": `import { Ctx } from "spanwatch";
      Ctx("part", { parent: JSON.parse(process.argv[2]) }, () => {
        for (let i = 0; i < 500; i++) Ctx("step", { attributes: { text: "é".repeat(i * 10) } }, () => {});
      });`,
  });
  const log = join(folder, "run.log");
  expect(await runNode([join(folder, "main.mjs")], { env: { SPANWATCH_LOG: log } })).toMatchObject({ code: 0 });
  const { tree, summary, stderr } = await reportOf([log]);
  expect(stderr).toBe("");
  expect(tree.map((root) => root.children.map((part) => part.children.length))).toEqual([[500, 500, 500, 500]]);
  expect(summary.step.count).toBe(2000);
});

test("a new run appends, wherever the last one was truncated", async () => {
  const first = readFileSync(recordLog((Ctx) => Ctx("first", () => {})));
  const [log, copy] = [scratchFile(), scratchFile()];
  for (let length = 0; length <= first.length; length++) {
    const kept = first.subarray(0, length);
    writeFileSync(log, kept);
    const both = readFileSync(recordLog((Ctx) => Ctx("second", () => {}), log));
    expect(both.subarray(0, length).equals(kept)).toBe(true);
    const { tree, warnings } = await read(both, copy);
    expect(tree.find(({ name }) => name === "second")).toMatchObject({ status: "ok" });
    expect(warnings).toHaveLength(/(^|\n)({.*})?$/.test(kept.toString()) ? 0 : 1);
  }
});

test("a writer that appends to another's truncated line loses nothing", async () => {
  const log = scratchFile();
  recordLog((Ctx) => Ctx("job", () => writeFileSync(log, '{"event":"start","wri', { flag: "a" })), log);
  const { tree, stderr } = await reportOf([log]);
  expect(tree).toMatchObject([{ name: "job", status: "ok" }]);
  expect(stderr).toBe(`spanwatch: ${log}:3: skipped a line that was cut short\n`);
});

test("the parts of a rotated log join again, in either order", async () => {
  const log = recordLog((Ctx, pass) => Ctx("job", () => [Ctx.marker("a"), pass(5), Ctx.marker("b"), pass(5)]));
  const lines = readFileSync(log, "utf8").split(/(?<=\n)/);
  const parts = [lines.slice(0, 3), lines.slice(3)].map((part) => scratchFile(part.join("")));
  const { tree } = await reportOf([log]);
  expect((await reportOf(parts)).tree).toEqual(tree);
  expect((await reportOf(parts.toReversed())).tree).toEqual(tree);
});

test.each(["ended", "was killed"])(
  "a run that %s is the same from three parts, or a copy, in any order",
  async (fate) => {
    const log = recordLog((Ctx, pass) =>
      Ctx("job", () => ["a", "b", "c"].map((name) => [Ctx.marker(name), Ctx(name, () => pass(5))])),
    );
    const events = eventsIn(log).slice(0, fate === "ended" ? undefined : -2);
    events[0].service = "importer";
    const fileOf = (from, to) => scratchFile(events.slice(from, to).map(JSON.stringify).join("\n"));
    const otlpOf = async (files) => (await spanwatch(["export", "--to", "otlp", ...files])).stdout;
    const [whole, first, second, third] = [fileOf(0), fileOf(0, 5), fileOf(5, 8), fileOf(8)];
    const expected = await otlpOf([whole]);
    expect(expected).toMatch("importer");
    for (const files of [
      [first, second, third],
      [third, second, first],
      [second, fileOf(5, 8), third, first],
      [first, whole, second],
      [whole, first],
    ]) {
      expect(await otlpOf(files)).toBe(expected);
    }
  },
);

test("however blocks overlap and wherever the log stops, it reads the same as its pretty-printed copy", async () => {
  const [log, copy] = [scratchFile(), scratchFile()];
  const step = fc.tuple(fc.constantFrom("start", "start", "end", "end", "marker"), fc.nat());
  const property = fc.asyncProperty(fc.array(step, { maxLength: 300, size: "max" }), async (steps) => {
    writeFileSync(log, "");
    recordLog((Ctx, pass) => {
      const open = [];
      for (const [action, pick] of steps) {
        const at = pick % open.length;
        if (action === "start") open.push(Ctx.start(`block ${pick % 3}`, { parent: open[at], active: false }));
        else if (action === "end") open.splice(at, 1)[0]?.end();
        else open[at]?.marker("here");
        pass(1);
      }
    }, log);
    const pretty = eventsIn(log).map((event) => JSON.stringify(event, null, 1));
    expect((await read(readFileSync(log), copy)).tree).toEqual((await read(pretty.join("\n"), copy)).tree);
  });
  await fc.assert(property, { seed: 20_260_105, numRuns: 50 });
});

test("keys and events that a later release adds are ignored", async () => {
  const log = recordLog((Ctx) => Ctx("job", () => {}));
  const later = eventsIn(log).flatMap((event) => [
    { ...event, heap: 1 },
    { ...event, event: "sample" },
  ]);
  const { tree, warnings } = await read(later.map((event) => JSON.stringify(event)).join("\n"));
  expect([outline(tree), warnings]).toEqual(["job", []]);
});

test("odd names, values and options leave the log readable", async () => {
  const name = `"\\\n\u2028\ud800😀${"x".repeat(100_000)}`;
  const links = [{ context: { traceId: "nonsense", spanId: "", traceFlags: 0 } }];
  const log = recordLog((Ctx) => {
    Ctx(name, { attributes: { ratio: Number.NaN }, links }, () => {});
    Ctx("next", () => {});
  });
  expect((await reportOf([log])).tree).toMatchObject([{ name, attributes: { ratio: "NaN" } }, { name: "next" }]);
});

const APPLICATION = `import { Ctx } from "spanwatch";
  for (let i = 0; i < 100; i++) Ctx("step", () => {});
  console.log(Ctx.summary().step.count);`;

test.each([
  ["false", []],
  ["0", []],
  [" Off", []],
  ["1", ["spanwatch.log"]],
  ["TRUE", ["spanwatch.log"]],
  ["./1", ["1"]],
])("SPANWATCH_LOG=%s writes %j", async (value, files) => {
  const cwd = scratchProject({ "main.mjs": APPLICATION });
  const before = readdirSync(cwd);
  expect(await runNode(["main.mjs"], { cwd, env: { SPANWATCH_LOG: value } })).toMatchObject({ code: 0, stderr: "" });
  expect(readdirSync(cwd).filter((name) => !before.includes(name))).toEqual(files);
});

test("a bad path gives one warning, and the application continues", async () => {
  const log = join(scratchFile(), "run.log");
  const { code, stdout, stderr } = await runScript(APPLICATION, { env: { SPANWATCH_LOG: log } });
  expect([code, stdout, existsSync(log)]).toEqual([0, "100\n", false]);
  expect(stderr).toMatch(/^[^\n]*cannot write the log .*ENOENT[^\n]*\n$/);
});

test("so does a file that can grow no more, and what it holds can be read", async () => {
  const folder = scratchProject({ "main.mjs": APPLICATION });
  const limited = ["-c", 'ulimit -f 8 && exec "$0" main.mjs', process.execPath];
  const { code, stdout, stderr } = await start("sh", limited, { cwd: folder, env: { SPANWATCH_LOG: "run.log" } }).done;
  expect([code, stdout]).toEqual([0, "100\n"]);
  expect(stderr).toMatch(/^[^\n]*cannot write the log .*EFBIG[^\n]*\n$/);
  expect((await reportOf([join(folder, "run.log")])).summary.step.count).toBeGreaterThan(3);
});
