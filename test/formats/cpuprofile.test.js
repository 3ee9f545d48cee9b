import { readFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../src/formats/input/errors.ts";
import { hotspotsOf } from "../../src/model/profile/hotspots.ts";
import { fixtures } from "../profile/run.js";
import { recordLog, reportOf, scratchFile, spanwatch } from "../support/command.js";
import { runNode } from "../support/process.js";
import { recordBuild } from "../support/profiles.js";
import { read } from "./read.js";

function node(id, functionName, url, children = [], hitCount = 0) {
  const [lineNumber, columnNumber] = url === "" ? [-1, -1] : [id * 10, 4];
  return { id, callFrame: { functionName, scriptId: "0", url, lineNumber, columnNumber }, hitCount, children };
}

/** 100 ms, in samples of 10. */
const profile = () => ({
  nodes: [
    node(1, "(root)", "", [2, 3, 4]),
    node(2, "(idle)", "", [], 2),
    node(3, "(garbage collector)", "", [], 1),
    node(4, "main", "file:///app/main.js", [5, 6], 1),
    node(5, "readFileSync", "node:fs", [], 2),
    node(6, "parse", "file:///app/node_modules/yaml/index.js", [7], 1),
    node(7, "scan", "file:///app/node_modules/yaml/scan.js", [], 3),
  ],
  startTime: 5_000_000,
  endTime: 5_100_000,
  samples: [4, 5, 5, 6, 7, 7, 3, 7, 2, 2],
  timeDeltas: [0, ...Array(9).fill(10_000)],
});

const FUNCTIONS = [
  {
    path: ["profile"],
    name: "parse",
    file: "/app/node_modules/yaml/index.js",
    line: 61,
    package: "yaml",
    self: 40,
    total: 40,
  },
  { path: ["profile"], name: "main", file: "/app/main.js", line: 41, self: 30, total: 70 },
  { path: ["profile"], name: "(garbage collector)", self: 10, total: 10 },
];

function byParent({ nodes, ...rest }) {
  const parentOf = (id) => nodes.find(({ children }) => children.includes(id))?.id;
  return { ...rest, nodes: nodes.map(({ children, ...fields }) => ({ ...fields, parent: parentOf(fields.id) })) };
}

/** The older form: a nested tree, seconds, and lines that count from 1. */
function legacy(changes) {
  const { nodes, samples } = profile();
  const nested = (id) => {
    const { callFrame, children, hitCount } = nodes[id - 1];
    const place = { lineNumber: callFrame.lineNumber + 1, columnNumber: callFrame.columnNumber + 1 };
    return { id, ...callFrame, ...place, hitCount, children: children.map(nested) };
  };
  const timestamps = samples.map((_, index) => 5_000_000 + index * 10_000);
  return JSON.stringify({ head: nested(1), startTime: 5, endTime: 5.1, samples, timestamps, ...changes });
}

test.each([
  ["with a head", legacy()],
  ["with a head, and ends in whole seconds", legacy({ endTime: 5 })],
  ["with a head and no timestamps", legacy({ timestamps: undefined })],
  ["with a head and only hit counts", legacy({ timestamps: undefined, samples: undefined })],
  ["as Node writes it", JSON.stringify(profile())],
  ["indented, with a byte order mark and CRLF", `\ufeff${JSON.stringify(profile(), null, 2).replaceAll("\n", "\r\n")}`],
  ["with its nodes in any order", JSON.stringify({ ...profile(), nodes: profile().nodes.reverse() })],
  ["with parents in place of children", JSON.stringify(byParent(profile()))],
  ["with hit counts and no samples", JSON.stringify({ ...profile(), samples: undefined, timeDeltas: undefined })],
  ["twice", `${JSON.stringify(profile())}\n`.repeat(2)],
])("a .cpuprofile %s is one block with its functions", async (_, text) => {
  const { tree, recording } = await read(text);
  expect(tree).toMatchObject([{ name: "profile", duration: 100 }]);
  expect(hotspotsOf(recording)).toEqual(FUNCTIONS);
});

test("a URL's credentials and query are left out", async () => {
  const text = JSON.stringify(profile()).replace(
    "file:///app/main.js",
    "https://me:secret@app.test/main.js?key=secret",
  );
  expect(hotspotsOf((await read(text)).recording)[1].file).toBe("https://app.test/main.js");
});

test.each([
  [(value) => value.samples.push(4), '"timeDeltas" must be as long as "samples"'],
  [(value) => value.samples.fill(9), "a sample names node 9, which is not in the profile"],
  [(value) => value.nodes[6].children.push(4), "the profile's nodes do not form a tree"],
  [(value) => value.nodes.pop(), "node 7 is named as a child, but is not in the profile"],
  [(value) => delete value.endTime, '"endTime" is missing'],
])("a damaged one is refused with the cause (%#)", async (damage, message) => {
  const value = profile();
  damage(value);
  await expect(read(JSON.stringify(value))).rejects.toThrow(message);
});

test("whatever stands in place of one of its values, the result is a profile or a clear error", async () => {
  const text = JSON.stringify(profile());
  const values = [...text.matchAll(/(?<=[:[,])(-?\d+|"[^"]*"|\[[\d,]*\])(?=[,\]}])/g)];
  const others = ["null", "-1", "0", "1", "1e300", "0.5", '""', '"x"', "[]", "[1]", "{}", "true"];
  const path = scratchFile();
  const property = fc.asyncProperty(fc.constantFrom(...values), fc.constantFrom(...others), async (value, other) => {
    const result = await read(
      text.slice(0, value.index) + other + text.slice(value.index + value[0].length),
      path,
    ).catch((error) => void expect(error).toBeInstanceOf(InputError));
    for (const { self, total } of result ? hotspotsOf(result.recording) : []) {
      expect(self >= 0 && self <= total && total <= result.tree[0].duration + 1e-6).toBe(true);
    }
  });
  await fc.assert(property, { seed: 13, numRuns: 400 });
});

test("the file of a real node --cpu-prof is read", async () => {
  const file = scratchFile(undefined, "real.cpuprofile");
  const flags = ["--cpu-prof", `--cpu-prof-dir=${dirname(file)}`, `--cpu-prof-name=${basename(file)}`];
  await runNode([...flags, "--eval", 'import("./work.js").then(({ layOut }) => layOut(50))'], { cwd: fixtures });
  expect((await reportOf([file], { cwd: fixtures })).hotspots).toContainEqual(
    expect.objectContaining({ path: ["profile"], name: "layOut", file: "work.js", line: 7 }),
  );
});

test("the export has blocks as its outer frames, and every stack's exact time", async () => {
  const file = scratchFile(undefined, "build.cpuprofile");
  expect(await spanwatch(["export", recordBuild(), "--to", "cpuprofile", "-o", file])).toMatchObject({ code: 0 });
  const { nodes, samples, timeDeltas, startTime, endTime } = JSON.parse(readFileSync(file, "utf8"));
  const stackOf = (id) => {
    const parent = nodes.find(({ children }) => children.includes(id));
    return parent ? [...stackOf(parent.id), nodes.find((node) => node.id === id).callFrame.functionName] : [];
  };
  const micros = {};
  for (const [index, id] of samples.entries()) {
    const stack = stackOf(id).join(" > ");
    micros[stack] = (micros[stack] ?? 0) + (timeDeltas[index + 1] ?? 0);
  }
  expect(micros).toEqual({
    "build > format": 0,
    "build > format > main > parse": 100_000,
    "build > format > main > parse > scan": 400_000,
    "build > format > main > printNode > printNode": 300_000,
    "build > format > (garbage collector)": 150_000,
    "build > main": 50_000,
    "(outside blocks) > (module loading)": 100_000,
  });
  expect(endTime - startTime).toBe(1_100_000);
  const { hotspots, stderr } = await reportOf([file]);
  expect([hotspots[0], stderr]).toMatchObject([{ name: "parse", line: 10, self: 500 }, ""]);
});

test("with no profile, the export says how to get one", async () => {
  const { code, stdout, stderr } = await spanwatch([
    "export",
    recordLog((Ctx) => Ctx("a", () => {})),
    "--to",
    "cpuprofile",
  ]);
  expect([code, stdout]).toEqual([1, ""]);
  expect(stderr).toMatch(/no profile to export.*SPANWATCH_PROFILE=1/);
});

test("an export gives each file a script id of its own", async () => {
  const { stdout } = await spanwatch(["export", scratchFile(JSON.stringify(profile())), "--to", "cpuprofile"]);
  const ids = new Map(JSON.parse(stdout).nodes.map(({ callFrame }) => [callFrame.url, callFrame.scriptId]));
  expect([ids.size, new Set(ids.values()).size, ids.get("")]).toEqual([4, 4, "0"]);
});

test("a profile with no samples and no hit counts is an error, and not a block without functions", async () => {
  const nodes = [{ id: 1, callFrame: { functionName: "(root)" } }];
  const text = JSON.stringify({ nodes, startTime: 0, endTime: 1000, samples: [], timeDeltas: [] });
  await expect(read(text)).rejects.toThrow("no spans and no samples were found");
});
