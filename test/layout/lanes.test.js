import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { timeOrderLayout } from "../../src/layout/flame-layout.ts";
import { assignLanes } from "../../src/layout/lanes.ts";
import { heaviestFirstLayout } from "../../src/layout/merged-layout.ts";
import { recordingOf } from "../../src/model/recording.ts";

const buildTree = (records) => recordingOf(records).tree();

const EPOCH = 1_700_000_000_000;

function span(name, parentId, start, end, extra = {}) {
  const timing = { epoch: EPOCH, start, duration: end - start };
  const rest = { origin: { thread: 0 }, status: "ok", attributes: {}, markers: [] };
  return { traceId: "t", spanId: name, parentId, name, ...timing, ...rest, ...extra };
}

/** Each lane as its spans' names, with a dot for each level of depth. */
function sketch(records, threads) {
  const { lanes } = assignLanes(buildTree(records), threads);
  return lanes.map(({ spans }) => spans.map(({ node, depth }) => ".".repeat(depth) + node.record.name).join(" "));
}

describe("lanes", () => {
  test("concurrent blocks move to other lanes with their children, and free lanes are used again", () => {
    const records = [
      span("root", undefined, 0, 100),
      span("a", "root", 0, 30),
      span("b", "root", 10, 40),
      span("b1", "b", 15, 20),
      span("c", "root", 50, 80),
      span("d", "root", 60, 90),
    ];
    expect(sketch(records)).toEqual(["root .a .c", "b .b1 d"]);
  });

  test("a child that outlives its parent moves, and one that sticks out by rounding stays", () => {
    const records = [span("root", undefined, 0, 10), span("late", "root", 1, 20), span("rounded", "root", 5, 10.001)];
    expect(sketch(records)).toEqual(["root .rounded", "late"]);
  });

  test("threads are apart, or flattened", () => {
    const records = [span("root", undefined, 0, 10), span("work", "root", 1, 9, { origin: { thread: 1 } })];
    expect(sketch(records, "apart")).toEqual(["root", "work"]);
    expect(sketch(records, "flattened")).toEqual(["root .work"]);
  });

  test("takes 20,000 levels, and 20,000 concurrent siblings", () => {
    const many = (parentOf) => Array.from({ length: 20_000 }, (_, i) => span(`${i}`, parentOf(i), i, 50_000 - i));
    expect(assignLanes(buildTree(many((i) => `${i - 1}`))).lanes[0].spans.at(-1).depth).toBe(19_999);
    expect(assignLanes(buildTree(many(() => undefined))).lanes).toHaveLength(20_000);
  });

  test("any tree comes out whole and strictly nested", () => {
    const time = fc.tuple(fc.nat(12), fc.nat(2)).map(([ms, us]) => ms + us / 1000);
    const shapes = fc.array(fc.record({ parent: fc.nat(12), start: time, length: time, thread: fc.nat(1) }));
    const property = fc.property(shapes, fc.constantFrom("apart", "flattened"), (list, threads) => {
      const records = list.map(({ parent, start, length, thread }, i) =>
        span(`${i}`, `${parent}`, start, start + length, { origin: { thread } }),
      );
      const { lanes } = assignLanes(buildTree(records), threads);
      expect(lanes.flatMap(({ spans }) => spans)).toHaveLength(records.length);
      for (const { spans } of lanes) {
        const stack = [];
        for (const placed of spans) {
          for (const ended of stack.splice(placed.depth)) expect(ended.end).toBeLessThanOrEqual(placed.start);
          expect(stack).toHaveLength(placed.depth);
          expect(placed.start).toBeGreaterThanOrEqual(stack.at(-1)?.start ?? 0);
          expect(placed.end).toBeLessThanOrEqual(stack.at(-1)?.end ?? Number.POSITIVE_INFINITY);
          expect(placed.end - placed.start).toBeCloseTo(placed.node.record.duration, 2);
          stack.push(placed);
        }
      }
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });
});

describe("nested lanes", () => {
  const lanesOf = (records) => timeOrderLayout(buildTree(records), { nestsLanes: true }).lanes;
  const names = (records) =>
    lanesOf(records).map(({ rows }) =>
      rows
        .flat()
        .map(({ name }) => name)
        .join(" "),
    );
  const request = (name, parent, start, lastEnd = start + 9) => [
    span(name, parent, start, start + 10),
    span(`${name}1`, name, start + 1, start + 8),
    span(`${name}2`, name, start + 2, lastEnd),
  ];

  test("keep concurrent children under their own request, also inside one job", () => {
    const requests = (parent) => [...request("a", parent, 0), ...request("b", parent, 1), ...request("c", parent, 10)];
    expect(names(requests())).toEqual(["a c a1 c1", "a2 c2", "b b1", "b2"]);
    expect(names([span("job", undefined, 0, 20), ...requests("job")])).toEqual([
      "job a c a1 c1",
      "a2 c2",
      "b b1",
      "b2",
    ]);
  });

  test("stay taken while a child outlives its request", () => {
    expect(names([...request("a", undefined, 0, 15), ...request("b", undefined, 11)])).toEqual([
      "a a1",
      "a2",
      "b b1",
      "b2",
    ]);
  });

  test("are few for a long chain of blocks that each outlive the last, or start after it", () => {
    const chain = (length) => Array.from({ length: 5000 }, (_, i) => span(`${i}`, `${i - 1}`, 10 * i, 10 * i + length));
    expect([lanesOf(chain(15)).length, lanesOf(chain(5)).length]).toEqual([10, 1]);
  });

  test("never put a block of another trace between a block and its root", () => {
    const shapes = fc.array(fc.record({ parent: fc.nat(12), delay: fc.nat(9), length: fc.nat(20) }), { maxLength: 8 });
    const property = fc.property(fc.array(shapes), (traces) => {
      const records = traces.flatMap((list, trace) => {
        const spans = [];
        for (const [index, { parent, delay, length }] of list.entries()) {
          const above = spans[parent % index];
          const start = above === undefined ? 5 * delay : above.start + (above.duration * delay) / 10;
          spans.push(span(`${trace}.${index}`, above?.spanId, start, start + length + 1, { traceId: `${trace}` }));
        }
        return spans;
      });
      const bars = lanesOf(records).flatMap(({ rows }, lane) => rows.flat().map((frame) => ({ ...frame, lane })));
      const traceOf = ({ source }) => source.record.traceId;
      for (const bar of bars) {
        const root = bars.find((other) => traceOf(other) === traceOf(bar) && other.source.parent === undefined);
        const isBetween = ({ lane, start, end }) =>
          lane >= root.lane && lane <= bar.lane && start < bar.end - 0.01 && end > bar.start + 0.01;
        expect(new Set(bars.filter(isBetween).map(traceOf))).toEqual(new Set([traceOf(bar)]));
      }
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });
});

describe("the flame layout", () => {
  const bars = ({ rows }) => rows.map((row) => row.map(({ name, start, end }) => `${name} ${start}-${end}`));

  test("in time order has the blocks, markers and thread titles on one axis", () => {
    const records = [
      span("root", undefined, 10, 30, { cpu: 5, markers: [{ name: "half", offset: 10, attributes: {} }] }),
      span("work", "root", 12, 20, { origin: { thread: 2 }, group: "db" }),
    ];
    const looseMarkers = [{ name: "boot", epoch: EPOCH, start: 4, attributes: {} }];
    const layout = timeOrderLayout(buildTree(records), { looseMarkers });
    expect(layout.duration).toBe(26);
    expect(layout.looseMarkers).toEqual([{ name: "boot", at: 0, depth: 0 }]);
    expect(layout.lanes.map(bars)).toEqual([[["root 6-26"]], [["db/work 8-16"]]]);
    expect(layout.lanes.map(({ title }) => title)).toEqual(["main thread", "thread 2"]);
    expect(layout.lanes[0].markers).toEqual([{ name: "half", at: 16, depth: 0 }]);
    expect(layout.lanes[0].rows[0][0].cpuShare).toBe(0.25);
  });

  test("merged has the heaviest first, and widens a parent to hold concurrent children", () => {
    const records = [
      span("root", undefined, 0, 20),
      span("parse", "root", 0, 4),
      span("get1", "root", 5, 20, { name: "get" }),
      span("get2", "root", 5, 20, { name: "get", status: "error" }),
    ];
    const [lane] = heaviestFirstLayout(recordingOf(records).paths()).lanes;
    expect(bars(lane)).toEqual([["root 0-35"], ["get 0-30", "parse 30-34"]]);
    expect(lane.rows[0][0].duration).toBe(20);
    expect(lane.rows[1][0].status).toBe("error");
  });
});
