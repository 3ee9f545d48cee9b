import fc from "fast-check";
import { expect, test } from "vitest";
import { criticalSegments } from "../../src/analysis/critical-path.ts";
import { explain } from "../../src/analysis/explanation.ts";
import { PathIndex } from "../../src/analysis/path-index.ts";
import { walk } from "../../src/model/tree/tree.ts";
import { recorded, span, times } from "./spans.js";

function pathOf(...roots) {
  return Object.fromEntries(explain(recorded(...roots)).criticalPath.map(({ path, time }) => [path.join("/"), time]));
}

const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);

test("of concurrent children, the one that ended last is on the path, and what came before it", () => {
  const children = [span("auth", 0, 10), span("quick", 10, 40), span("slow", 10, 90, [span("query", 20, 80)])];
  expect(Object.entries(pathOf(span("r", 0, 105, children)))).toEqual([
    ["r/slow/query", 60],
    ["r/slow", 20],
    ["r", 15],
    ["r/auth", 10],
  ]);
});

test("a sibling may overlap the next by under 1% of their parent, and the overlap counts once", () => {
  const overlapping = (ms) => pathOf(span("r", 0, 1000, [span("a", 0, 400 + ms), span("b", 400, 1000)]));
  expect(overlapping(9)).toEqual({ "r/a": 400, "r/b": 600 });
  expect(overlapping(11)).toEqual({ r: 400, "r/b": 600 });
});

test("children are clipped to their parent, and their own children with them", () => {
  const early = span("skewed", -30, 20, [span("before", -30, -5)]);
  const late = span("outlives", 70, 500, [span("inside", 80, 300), span("after", 310, 490)]);
  expect(pathOf(span("r", 0, 100, [early, late, span("detached", 200, 300)]))).toEqual({
    r: 50,
    "r/skewed": 20,
    "r/outlives": 10,
    "r/outlives/inside": 20,
  });
});

test("repeats add up, over roots and threads, and services stay apart", () => {
  const origin = (service, thread = 0) => ({ origin: { service, thread } });
  const calls = [span("POST", 0, 10, origin("stock")), span("POST", 10, 30, origin("billing"))];
  const roots = [span("r", 0, 30, origin("shop"), calls), span("r", 0, 35, origin("shop", 1), calls)];
  expect(explain(recorded(...roots)).criticalPath).toEqual([
    { path: ["r", "POST"], service: "billing", time: 40 },
    { path: ["r", "POST"], service: "stock", time: 20 },
    { path: ["r"], service: "shop", time: 5 },
  ]);
});

test("the segments tile each root, with clock skew, missing parents and children that outlive their parent", () => {
  const micros = (min, max) => fc.integer({ min, max }).map((us) => us / 1000);
  const link = fc.record({ parent: fc.nat(), offset: micros(-3000, 20_000), length: micros(0, 30_000) });
  const holds = (links) => {
    const all = [];
    for (const [index, { parent, offset, length }] of links.entries()) {
      // One choice more than there are earlier spans: that one is a parent which is not in the recording.
      const above = all[parent % (index + 1)];
      const from = (above?.fields.start ?? 0) + offset;
      const node = span(`s${index % 3}`, from, from + length, above === undefined ? { parentId: "lost" } : {});
      all.push(node);
      above?.children.push(node);
    }
    const recording = recorded(...all.filter(({ fields }) => fields.parentId === "lost"));
    const roots = recording.tree();
    const rows = explain(recording).criticalPath.map(({ time }) => time);
    expect(sum(rows)).toBeCloseTo(sum(roots.map(({ record }) => record.duration)), 6);
    expect(rows).toEqual(rows.filter((time) => time > 0).sort((a, b) => b - a));

    const byNode = criticalSegments(roots);
    for (const root of roots) {
      const placed = [];
      walk([root], undefined, (node) => {
        const { start, duration } = node.record;
        for (const [from, to] of byNode.get(node) ?? []) {
          expect(from >= -1e-6 && to <= duration + 1e-6).toBe(true);
          placed.push([start + from, start + to]);
        }
      });
      let reached = root.record.start;
      for (const [from, to] of placed.sort(([a], [b]) => a - b)) {
        expect(from).toBeCloseTo(reached, 6);
        reached = to;
      }
      expect(reached).toBeCloseTo(root.record.start + root.record.duration, 6);
    }
  };
  fc.assert(fc.property(fc.array(link, { minLength: 1, maxLength: 40, size: "max" }), holds), {
    seed: 14,
    numRuns: 200,
  });
});

test("a deep chain overflows no stack, and its paths are elided past 100 names", () => {
  let chain = span("leaf", 20_000, 80_000);
  for (let depth = 19_999; depth >= 0; depth--) {
    chain = span(`level ${depth}`, depth, 100_000 - depth, [chain]);
  }
  const { criticalPath } = explain(recorded(chain));
  expect(criticalPath[0]).toEqual({ path: [...times(100, (depth) => `level ${depth}`), "…", "leaf"], time: 60_000 });
  expect(criticalPath).toHaveLength(20_000 + 1);
  expect(sum(criticalPath.map(({ time }) => time))).toBe(100_000);
});

test("a block has the call path that the merged tree gives it, also in a loop", () => {
  let poll = span("poll", 40, 45, [span("fetch", 41, 44)]);
  for (const from of [30, 20, 10]) poll = span("poll", from, from + 5, [poll]);
  const recording = recorded(span("server", 0, 50, [poll, span("wait", 0, 50)]));
  const [merged] = recording.paths()[0].children.filter(({ name }) => name === "poll");
  expect([merged.count, merged.children.map(({ name }) => name)]).toEqual([4, ["fetch"]]);
  const paths = new PathIndex(recording.spans());
  expect(paths.namesOf(paths.pathOf(recording.spans().size - 1))).toEqual(["server", "poll", "fetch"]);
});

test("past 20,000 rows, the smallest are summed up", () => {
  const rows = pathOf(
    span(
      "r",
      0,
      20_005,
      times(20_005, (index) => span(`c${index}`, index, index + 1)),
    ),
  );
  expect([Object.keys(rows).length, rows["(other)"]]).toEqual([20_001, 5]);
});
