import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { walk } from "../../src/model/tree/tree.ts";
import { Scene } from "../../src/viewer/data/scene.ts";
import { Store } from "../../src/viewer/data/store.ts";

const EPOCH = 1_700_000_000_000;

// With the clock still, the present is the time of the latest line, and no result is put off as too costly.
beforeEach(() => vi.useFakeTimers({ now: EPOCH, toFake: ["Date", "performance"] }));
afterEach(() => vi.useRealTimers());

const idOf = (block) => (block + 1).toString(16).padStart(16, "0");

/** The lines of blocks, each `{ start, end, parent?, name?, finalName?, thread?, pid?, markers? }`, in time order. */
function linesOf(blocks) {
  const events = blocks.flatMap((block, index) => {
    const { start, end, parent, name = `${index}`, finalName = name, thread = 0, pid = 1, markers = [] } = block;
    const line = (event, time, fields) => ({
      ...{ event, writer: `${pid}-${thread}`, pid, thread, time_us: (EPOCH + time) * 1e3 },
      ...{ span: idOf(index), wall_ns: (time - start) * 1e6, trace: "1".repeat(32), ...fields },
      ...(parent !== undefined && { parent: idOf(parent) }),
    });
    return [
      line("start", start, { name }),
      ...markers.map((offset) => line("marker", start + offset, { name: `${index}+${offset}` })),
      line("end", end, { name: finalName, status: "ok" }),
    ];
  });
  return events.sort((a, b) => a.time_us - b.time_us).map((event) => JSON.stringify(event));
}

/** A tab that follows a running program. */
function watch() {
  const store = new Store({ title: "" });
  store.setStatus({ state: "running", gone: [], now: EPOCH });
  const tab = {
    scene: new Scene(store, "latest"),
    rebuilds: 0,
    anew: () => new Scene(store, "latest"),
    take(lines) {
      for (const line of lines) store.addLine(line);
      if (tab.scene.update()) return;
      tab.scene = tab.anew();
      tab.rebuilds++;
    },
  };
  return tab;
}

const sketch = (scene, threads = "apart") =>
  scene.timeOrder(threads).lanes.map(({ rows }) => rows.map((row) => row.map(({ name }) => name).join(" ")));

function figuresOf(scene, threads) {
  const [blocks, paths] = [[], []];
  walk(scene.roots, "", ({ record, self }, parent) => {
    blocks.push(`${record.spanId} in ${parent}: ${record.status} ${record.duration} ${self}`);
    return record.spanId;
  });
  walk(scene.heaviestFirst(threads).roots, "", ({ name, thread, count, open, total, self }, above) => {
    paths.push(`${above}/${name}@${thread}: ${count} ${open} ${total} ${self}`);
    return `${above}/${name}@${thread}`;
  });
  const summary = scene.summary().map(([name, { count, total, self }]) => `${name}: ${count} ${total} ${self}`);
  const markers = scene.timeOrder(threads).lanes.flatMap((lane) => lane.markers.map(({ name, at }) => `${name} ${at}`));
  const { counts, duration } = scene.totals;
  return [{ ...counts, duration }, ...[blocks, paths, summary, markers].map((list) => list.sort())];
}

function expectSoundLayout(scene, threads) {
  const { lanes } = scene.timeOrder(threads);
  const frames = lanes.flatMap(({ rows }) => rows.flat());
  expect(new Set(frames.map(({ source }) => source)).size).toBe(scene.totals.counts.blocks);
  expect(frames).toHaveLength(scene.totals.counts.blocks);
  for (const { rows } of lanes) {
    for (const [depth, row] of rows.entries()) {
      for (const [index, { source, start, end, status }] of row.entries()) {
        const { duration, status: recorded } = source.record;
        const parent = depth === 0 ? { start, end } : rows[depth - 1].find((above) => above.source === source.parent);
        const isClear = start >= (row[index - 1]?.end ?? 0) && row[index - 1]?.status !== "open";
        const isNested = start >= parent.start && end <= parent.end;
        expect([isClear, isNested, end - start, status]).toEqual([true, true, duration, recorded]);
      }
    }
  }
}

test("after each update, a live scene has the figures of one that is built anew, and bars that nest", () => {
  const shape = fc.record({
    parent: fc.nat(8),
    delay: fc.nat(4),
    length: fc.nat(9),
    thread: fc.constantFrom(0, 0, 0, 1),
    name: fc.constantFrom("a", "b"),
    finalName: fc.constantFrom(undefined, undefined, "c"),
    hasMarker: fc.boolean(),
  });
  const inputs = [fc.array(shape, { maxLength: 20, size: "max" }), fc.infiniteStream(fc.nat(5)), fc.boolean()];
  const property = fc.property(...inputs, (shapes, chunks, isFlattened) => {
    const blocks = [];
    for (const { parent, delay, length, hasMarker, thread, name, finalName } of shapes) {
      // Seconds, so that some blocks are open for long enough to be trusted with their names.
      const start = (blocks[parent]?.start ?? 0) + delay * 1000;
      const times = { start, end: start + length * 1000, markers: hasMarker ? [length * 500] : [] };
      // No name comes back below itself: whether that is taken for a loop depends on the order of arrival.
      const depth = (blocks[parent]?.depth ?? 0) + 1;
      const names = { name: name + depth, finalName: finalName && finalName + depth };
      blocks.push({ thread, depth, ...names, ...times, parent: parent < blocks.length ? parent : undefined });
    }
    const threads = isFlattened ? "flattened" : "apart";
    const tab = watch();
    for (const lines = linesOf(blocks); lines.length > 0; ) {
      tab.take(lines.splice(0, chunks.next().value + 1));
      expectSoundLayout(tab.scene, threads);
      expect(figuresOf(tab.scene, threads)).toEqual(figuresOf(tab.anew(), threads));
    }
    expect(tab.rebuilds).toBe(0);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test("an update leaves the bars of ended blocks alone", () => {
  const items = Array.from({ length: 100 }, (_, index) => ({ start: index, end: index + 1, parent: 0 }));
  const lines = linesOf([{ start: 0, end: 100 }, ...items]);
  const tab = watch();
  tab.take(lines.slice(0, 101));
  const before = [...tab.scene.timeOrder("apart").lanes[0].rows[1]];
  tab.take(lines.slice(101));
  const after = tab.scene.timeOrder("apart").lanes[0].rows[1];
  expect([before.length, after.length]).toEqual([50, 100]);
  expect(before.filter((frame, index) => frame !== after[index])).toEqual([]);
});

test("a poll that schedules itself stays one merged bar, also while its latest run is open", () => {
  const runs = Array.from({ length: 50 }, (_, run) => {
    return { name: "poll", start: 10 * run, end: 10 * run + 5, parent: run === 0 ? undefined : run - 1 };
  });
  const tab = watch();
  for (const line of linesOf(runs)) {
    tab.take([line]);
    const { rows } = tab.scene.heaviestFirst("apart").lanes[0];
    expect(rows.flat().map(({ source }) => source.count)).toEqual([tab.scene.totals.counts.blocks]);
  }
  expect(tab.rebuilds).toBe(0);
});

test("a block moves to a lane of its own, with its descendants, when its parent ends before it", () => {
  const lines = linesOf([
    { name: "job", start: 0, end: 20 },
    { name: "send", start: 1, end: 5, parent: 0 },
    { name: "upload", start: 2, end: 15, parent: 1 },
    { name: "chunk", start: 3, end: 4, parent: 2 },
    { name: "next", start: 6, end: 7, parent: 0 },
  ]);
  const tab = watch();
  tab.take(lines.slice(0, 5));
  expect(sketch(tab.scene)).toEqual([["job", "send", "upload", "chunk"]]);
  tab.take(lines.slice(5));
  expect(sketch(tab.scene)).toEqual([
    ["job", "send next"],
    ["upload", "chunk"],
  ]);
});

test.each([
  ["a parent that comes after its child", (parent, child) => [child, parent]],
  ["a child that comes after its parent's end", (parent, child) => [parent, child]],
  ["a block that is given again", (parent, child) => [[...parent, ...child], child]],
])("%s makes a new scene", (_, order) => {
  const [start, childStart, childEnd, end] = linesOf([
    { start: 0, end: 10 },
    { start: 2, end: 6, parent: 0 },
  ]);
  const tab = watch();
  for (const lines of order([start, end], [childStart, childEnd])) tab.take(lines);
  expect(sketch(tab.scene)).toEqual([["0", "1"]]);
  expect([tab.scene.roots[0].self, tab.rebuilds]).toEqual([6, 1]);
});

test("a process that starts after a long pause is a new run, until an earlier one turns out to be still going", () => {
  const lines = linesOf([
    { name: "early", start: 0, end: 1 },
    { name: "other", start: 60_000, end: 60_001, pid: 2 },
    { name: "again", start: 60_002, end: 60_003 },
  ]);
  const tab = watch();
  const names = [0, 2, 4].map((from) => {
    tab.take(lines.slice(from, from + 2));
    return sketch(tab.scene).flat();
  });
  expect(names).toEqual([["early"], ["other"], ["early again", "other"]]);
});

test("a run that the log does not have gives the latest", () => {
  const store = new Store({ title: "" });
  const blocks = [
    { name: "early", start: 0, end: 1 },
    { name: "late", start: 60_000, end: 60_001, pid: 2 },
  ];
  for (const line of linesOf(blocks)) store.addLine(line);
  expect([0, 7].map((run) => sketch(new Scene(store, run)))).toEqual([[["early"]], [["late"]]]);
});
