import { expect, test } from "vitest";
import { flatten, outline } from "../support/tree.js";
import { read } from "./read.js";

const NOON = Date.UTC(2026, 0, 1, 12);

/** Next.js reads the wall clock to the millisecond, and for a span that it backdates, `late`. */
function span(id, parentId, name, startUs, duration, { late = 0, ...fields } = {}) {
  const startTime = NOON + Math.floor(startUs / 1000) + late;
  return { name, duration, timestamp: 7e9 + startUs, id, parentId, tags: {}, startTime, traceId: "ab12", ...fields };
}

const BATCHES = [
  [span(17, 2, "minify", 3000, 500, { late: 40 }), span(2, 1, "compile", 1000, 4250, { tags: { name: "server" } })],
  [span(3, 1, "export", 6400, 1000), span(1, undefined, "next-build", 0, 9000)],
];
const lines = (batches) => batches.map((batch) => `${JSON.stringify(batch)}\n`).join("");

test.each([
  ["as Next.js writes it", lines(BATCHES)],
  ["indented", BATCHES.map((batch) => JSON.stringify(batch, null, 2)).join("\n")],
  ["a span to a line", lines(BATCHES.flat())],
  ["with ids as text", lines(BATCHES).replace(/("(?:id|parentId)":)(\d+)/g, '$1"$2"')],
])(".next/trace %s gives the tree, with dates and exact distances", async (_, text) => {
  const { tree, warnings } = await read(text);
  expect([outline(tree), warnings]).toEqual(["next-build(compile(minify), export)", []]);
  expect(flatten(tree).map(({ duration }) => duration)).toEqual([9, 4.25, 0.5, 1]);
  const [{ start, children }] = tree;
  expect(Math.abs(start - NOON)).toBeLessThanOrEqual(40);
  expect(flatten(children).map((node) => (node.start - start).toFixed(2))).toEqual(["1.00", "3.00", "6.40"]);
  expect(children[0].attributes).toEqual({ name: "server" });
});

test("two builds in one file stay apart, though their ids repeat", async () => {
  const { tree } = await read(lines(BATCHES) + lines(BATCHES).replaceAll("ab12", "cd34"));
  expect(tree.map((root) => outline([root]))).toEqual(Array(2).fill("next-build(compile(minify), export)"));
});

test("a span without a name does not cost its line the others", async () => {
  const { tree, warnings } = await read(lines(BATCHES).replace('"name":"minify",', ""));
  expect([flatten(tree).map(({ name }) => name), warnings]).toEqual([["next-build", "compile", "", "export"], []]);
});

test("a damaged span is an error that names its line", async () => {
  const text = lines(BATCHES).replace('"duration":9000', '"duration":"soon"');
  await expect(read(text)).rejects.toThrow('input:2: "duration" must be a number of microseconds');
  await expect(read(lines(BATCHES).replace("4250", "NaN"))).rejects.toThrow("input:1: not JSON");
});

test("a last line that was cut short is a warning", async () => {
  const { tree, warnings } = await read(lines(BATCHES).slice(0, -30));
  expect([outline(tree), ...warnings]).toEqual(["compile(minify)", "input:2: skipped a line that was cut short"]);
});
