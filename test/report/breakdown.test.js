import fc from "fast-check";
import { expect, test } from "vitest";
import { breakdownOf } from "../../src/model/breakdown.ts";
import { functionsOf } from "../../src/model/profile/hotspots.ts";
import { StackTable } from "../../src/model/profile/samples.ts";
import { WaitTable } from "../../src/model/waits/table.ts";
import { spanwatch } from "../support/command.js";
import { recordOrders, recordProfile } from "../support/profiles.js";

const report = async (log, ...args) =>
  (await spanwatch(["report", log, "--unit", "ms", "--precision", "0", ...args])).stdout;
/** The labels and wall times of a report's rows. */
const rowsOf = (text) => [...text.matchAll(/^(.+?) +(\d+) ms/gm)].map(([, label, ms]) => `${label} ${ms}`);

test("children, functions, waits, waiting for the thread and the rest come to a block's wall time", async () => {
  expect(await report(recordOrders())).toMatchInlineSnapshot(`
    "                                            wall     self     mean
    GET /orders ×2                           2000 ms  1800 ms  1000 ms  ██████████
    ├─ auth ×2                                200 ms   200 ms   100 ms  █
    ├─ … loadCustomer  src/orders.ts:12 ×80  1000 ms  socket db:5432    █████
    ├─ ƒ renderOrders  src/orders.ts:31       500 ms                    ██▌
    │  └─ ƒ format  date-fns                  300 ms                    █▌
    ├─ … waiting for the thread               140 ms                    ▊
    ├─ … waiting ×2                            60 ms  timer             ▎
    └─ the rest                               100 ms                    ▌

    …: time spent waiting, by the line that waited and what it waited for.
    ƒ: sampled time in a function and all that it called. Minor callers are left out.
    "
  `);
});

test.each([60, 80, 100])("a wait keeps its line, count and peer in %i columns", async (width) => {
  expect(await report(recordOrders(), "--width", `${width}`)).toMatch(/orders\.ts:12 ×80 +1000 ms {2}socket db:5432/);
});

test("unmerged, each block has its own waits", async () => {
  expect((await report(recordOrders(), "--no-merge")).match(/×40 +500 ms {2}socket db:5432/g)).toHaveLength(2);
});

test("the rows add up for any stacks and waits, folded or not", () => {
  const time = fc.integer({ min: 1, max: 500 });
  const names = fc.array(fc.constantFrom("main", "parse", "print", "visit", "map", "e", "(anonymous)"), {
    minLength: 1,
  });
  const waitRow = fc.record({ site: fc.record({ cause: fc.constant("socket"), peer: fc.string() }), time });
  const inputs = [fc.array(fc.tuple(names, time)), fc.array(waitRow), time, time, fc.boolean()];
  const sum = (rows) => rows.reduce((total, row) => total + row.total, 0);
  const fits = ({ total, children }) => sum(children) <= total && children.every(fits);
  fc.assert(
    fc.property(...inputs, (stacks, rows, threadTime, unseen, fold) => {
      const table = new StackTable();
      const stackOf = (list) => list.reduce((caller, name) => table.stack(table.frame({ name }), caller), undefined);
      const functions = functionsOf(stacks.map(([list, time]) => ({ stack: stackOf(list), time })));
      const waits = new WaitTable();
      waits.add({ rows: rows.map((row) => ({ ...row, count: 1, serial: 0 })), threadTime });
      const self = functions.time + waits.time + threadTime + unseen;
      const { causes, rest = 0 } = breakdownOf({ total: self, self, functions, waits, children: [{}] }, self, fold);
      expect(Math.abs(sum(causes) + rest - self)).toBeLessThanOrEqual(self / 200);
      expect(causes.filter(({ kind }) => kind === "call").every(fits)).toBe(true);
    }),
  );
});

test("a function that ran while a child was open is marked as concurrent", async () => {
  const log = recordProfile((Ctx, run) =>
    Ctx("job", () => {
      const upload = Ctx.start("upload", { active: false });
      run(100, "compress");
      upload.end();
    }),
  );
  const text = await report(log);
  expect(rowsOf(text)).toEqual(["job 100", "├─ upload 100", "└─ ƒ compress ∥ 100"]);
  expect(text).toContain("∥ concurrent");
});

test("the wait for a worker does not count again beside the worker's own block", async () => {
  const log = recordProfile((Ctx, run) =>
    Ctx("job", () => {
      const worker = Ctx.start("resize", { active: false });
      run.wait(90, { cause: "worker" });
      worker.end();
      run.wait(10, { cause: "worker" });
    }),
  );
  expect(rowsOf(await report(log))).toEqual(["job 100", "├─ resize 90", "└─ … waiting ×2 10"]);
});

test("a compiler's phases stand in the tree, without the calls that only pass time on", async () => {
  const wrappers = (name) => Array.from({ length: 20 }, (_, depth) => `${name}${String.fromCharCode(65 + depth)}`);
  const descent = (kind) => ["visit", `${kind}Node`, "visit", "forEach", "visit"];
  const log = recordProfile((Ctx, run) =>
    Ctx("compile", () => {
      run(300, "main", "load", ...wrappers("read"), "parseFile", "parseFileWorker", ...descent("parse"));
      run(600, "main", "diagnose", ...wrappers("get"), "checkFile", "checkFileWorker", ...descent("check"));
      run(100, "main", "emit");
    }),
  );
  expect(rowsOf(await report(log))).toEqual([
    "compile 1000",
    "└─ ƒ main 1000",
    "   ├─ ƒ diagnose 600",
    "   │  └─ ƒ checkNode 600",
    "   ├─ ƒ load 300",
    "   │  └─ ƒ parseNode 300",
    "   └─ ƒ emit 100",
  ]);
  expect(await report(log, "--no-fold", "--width", "200")).toContain("ƒ getT");
});

test("the rest says when it is mostly small functions, and the profiler's own time is in the footer", async () => {
  const log = recordProfile((Ctx, run) =>
    Ctx("job", () => {
      run(500, "large");
      for (let small = 0; small < 100; small++) run(4, `small${small}`);
      run(100, "(spanwatch)");
    }),
  );
  const text = await report(log);
  expect(rowsOf(text).slice(0, 3)).toEqual(["job 1000", "├─ ƒ large 500", "└─ the rest, mostly smaller functions 500"]);
  expect(text).toMatch(/\nspanwatch took 100 ms/);
});

test("a peer and a waiting function's name stay text", async () => {
  const site = { cause: "socket", peer: "a\u001b[2J", frame: { name: "b\nc", file: "d\u0007.js", line: 1 } };
  const text = await report(recordProfile((Ctx, run) => Ctx("job", () => run.wait(100, site))));
  expect(text).toMatch(/… b\\nc {2}d\\\S+\.js:1 +100 ms {2}socket a\\\S+\[2J/);
});
