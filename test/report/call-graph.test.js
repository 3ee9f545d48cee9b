import { expect, test } from "vitest";
import { recordLog, spanwatch } from "../support/command.js";
import { recordBuild, recordProfile } from "../support/profiles.js";

test("the flame style has a graph of the functions under the chart of the blocks", async () => {
  expect(
    (await spanwatch(["report", recordBuild(), "--style", "flame", "--width", "88"])).stdout,
  ).toMatchInlineSnapshot(`
    "0                 200 ms           400 ms            600 ms           800 ms         1 s
    ├─────────────────┼────────────────┼─────────────────┼────────────────┼────────────────┤
    [build 1.00 s ─────────────────────────────────────────────────────────────────────────]
    [format 475 ms ──────────────────────────][format 475 ms ──────────────────────────]

    Blocks and their functions by sampled time, the largest first
    [format 950 ms ────────────────────────────────────────────────────────────][(outs…][──]
    [parse 500 ms ─────────────────────────][printNode 300 ms ─────][(garba…or)][(modu…][──]
    "
  `);
});

test("the SVG has the functions, each as wide as its time, with its place in a tooltip", async () => {
  const { stdout } = await spanwatch(["export", recordBuild(), "--to", "svg"]);
  const widthOf = (tip) => Number(/ width="(\d+)"/.exec(stdout.slice(stdout.indexOf(`<title>${tip}</title>`)))[1]);
  expect(widthOf("parse (compiler): 500 ms") / widthOf("printNode (src/print.ts:88): 300 ms")).toBeCloseTo(5 / 3, 1);
});

test("a function's name stays text in the SVG", async () => {
  const log = recordProfile((_, run) => run(100, { name: "<script>", file: "a&b.js", line: 1 }));
  const { stdout } = await spanwatch(["export", log, "--to", "svg"]);
  expect(stdout).toContain("script");
  expect(stdout).not.toMatch(/<script|a&b/);
});

test("without a profile there is no such graph", async () => {
  const log = recordLog((Ctx, pass) => Ctx("job", () => pass(10)));
  expect((await spanwatch(["report", log, "--style", "flame"])).stdout).not.toContain("functions");
});
