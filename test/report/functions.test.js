import { expect, test } from "vitest";
import { reportOf, spanwatch } from "../support/command.js";
import { recordBuild, recordProfile } from "../support/profiles.js";

const report = async (...args) => (await spanwatch(["report", "--width", "70", ...args])).stdout;
const functionsIn = (text) => [...text.matchAll(/ƒ (\S+)/g)].map(([, name]) => name);

test("the tree has each block's hottest functions beneath it, and the time outside any block", async () => {
  expect(await report(recordBuild())).toMatchInlineSnapshot(`
    "                                       wall     self    mean
    build                                1.00 s  50.0 ms          ████████
    ├─ format ×2                         950 ms   950 ms  475 ms  ███████▋
    │  ├─ ƒ parse  compiler              500 ms                   ████
    │  ├─ ƒ printNode  src/print.ts:88   300 ms                   ██▍
    │  └─ ƒ (garbage collector)          150 ms                   █▎
    └─ ƒ main  src/build.ts:3           50.0 ms                   ▍
    (outside blocks)                     100 ms                   ▊
    └─ ƒ (module loading)                100 ms                   ▊

    ƒ: sampled time in a function and all that it called. Minor callers
    are left out.
    "
  `);
});

test("--json has every function's own and total time, and recursion counts once", async () => {
  const { hotspots } = await reportOf([recordBuild()]);
  const path = ["build", "format"];
  expect(hotspots).toEqual([
    {
      path,
      name: "parse",
      file: "node_modules/compiler/index.js",
      line: 10,
      package: "compiler",
      self: 500,
      total: 500,
    },
    { path, name: "printNode", file: "src/print.ts", line: 88, self: 300, total: 300 },
    { path, name: "(garbage collector)", self: 150, total: 150 },
    { path: [], name: "(module loading)", self: 100, total: 100 },
    { path: ["build"], name: "main", file: "src/build.ts", line: 3, self: 50, total: 50 },
    { path, name: "main", file: "src/build.ts", line: 3, self: 0, total: 800 },
  ]);
});

test("a filter keeps the functions of its blocks, and a log that is given twice counts once", async () => {
  const log = recordBuild();
  const { hotspots } = await reportOf([log, log, "--name", "format"]);
  expect(hotspots.map(({ name, self }) => `${name} ${self}`)).toEqual([
    "parse 500",
    "printNode 300",
    "(garbage collector) 150",
    "main 0",
  ]);
});

test("unmerged, each block has its own functions", async () => {
  expect((await report(recordBuild(), "--no-merge")).match(/ƒ parse {2}compiler +250 ms/g)).toHaveLength(2);
});

test("a block shows three functions, the one with most of the profile eight, and --no-fold more", async () => {
  const log = recordProfile((Ctx, run) => {
    for (const [name, scale] of Object.entries({ small: 1, large: 2 })) {
      Ctx(name, () => {
        for (let rank = 0; rank < 10; rank++) run((100 - rank) * scale, `${name}${rank}`);
      });
    }
    Ctx("tiny", () => run(2, "tiny0"));
  });
  const ranks = (name, length) => Array.from({ length }, (_, rank) => name + rank);
  expect(functionsIn(await report(log))).toEqual([...ranks("small", 3), ...ranks("large", 8)]);
  expect(functionsIn(await report(log, "--no-fold"))).toEqual([...ranks("small", 10), ...ranks("large", 10), "tiny0"]);
});

test("a function's name and file stay text", async () => {
  const log = recordProfile((_, run) => run(100, { name: "a\u001b[2Jb", file: "c\nd.js", line: 1 }));
  expect(await report(log)).toMatch(/ƒ a\\\S+\[2Jb {2}c\\nd\.js:1 +100 ms/);
});
