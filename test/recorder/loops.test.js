import { AsyncResource } from "node:async_hooks";
import fc from "fast-check";
import { createCtx } from "spanwatch";
import { describe, expect, test } from "vitest";
import { scratchFile, spanwatch } from "../support/command.js";
import { simulation } from "../support/simulation.js";

/** The tree's labels, without its figures. */
const labelsOf = (report) =>
  report
    .split("\n\n")[0]
    .split("\n")
    .slice(1)
    .filter((line) => line !== "")
    .map((line) => line.replace(/ +[\d.]+ ms.*/, ""));
const rowsOf = (Ctx) => labelsOf(Ctx.format({ unit: "ms", fold: false }));

/** The merged rows of a program, which must be the same when its log is read back. */
async function rowsLiveAndLogged(program) {
  const logFile = scratchFile(undefined, "run.log");
  const { Ctx, ...clock } = simulation({ logFile });
  await program(Ctx, clock);
  Ctx.configure({ logFile: false });
  const { stdout } = await spanwatch(["report", "--unit", "ms", "--no-fold", logFile]);
  expect(labelsOf(stdout)).toEqual(rowsOf(Ctx));
  return rowsOf(Ctx);
}

/** Runs a block of each name in turn, each in the context that the one before has left behind, as a timer would. */
function chain(Ctx, names, work) {
  let resume = (next) => next();
  for (const name of names) {
    resume = resume(() => Ctx(name, () => work(name) ?? later()));
  }
}
const later = () => AsyncResource.bind((next) => next());
const times = (count, ...names) => Array.from({ length: count }, () => names).flat();

describe("a block that schedules its own next run", () => {
  test("is one row, however long it runs, and leaves room for later work", async () => {
    const rows = await rowsLiveAndLogged((Ctx, { took }) => {
      Ctx("server", () => chain(Ctx, times(21_000, "poll"), () => void took("fetch", 1)));
      took("new work", 1);
    });
    expect(rows).toEqual(["server", "└─ poll ×21,000", "   └─ fetch ×21,000", "new work"]);
  });

  test("has one row for each name where they alternate", async () => {
    const rows = await rowsLiveAndLogged((Ctx, { pass }) => chain(Ctx, times(50, "ping", "pong"), () => pass(1)));
    expect(rows).toEqual(["ping ×50", "└─ pong ×50"]);
  });

  test("is one row where a child does the scheduling", async () => {
    const rows = await rowsLiveAndLogged((Ctx, { pass }) =>
      chain(Ctx, times(50, "poll"), () => Ctx("schedule", () => pass(1) ?? later())),
    );
    expect(rows).toEqual(["poll ×50", "└─ schedule ×50"]);
  });

  test("is one row where each run starts the next before it ends", async () => {
    const rows = await rowsLiveAndLogged(
      (Ctx, { took, pass }) =>
        new Promise((done) => {
          const poll = (left) =>
            Ctx("poll", async () => {
              took("fetch", 1);
              await new Promise(setImmediate);
              pass(1);
              if (left > 1) poll(left - 1);
              else setImmediate(done);
            });
          poll(50);
        }),
    );
    expect(rows).toEqual(["poll ×50", "└─ fetch ×50"]);
  });

  test("has one row for each name in whatever order they come, with exact totals", () => {
    const holds = (names) => {
      const { Ctx, pass } = simulation();
      chain(Ctx, names, () => pass(1));
      const expected = [...new Set(names)].map((name) => [name, names.filter((other) => other === name).length]);
      const rows = rowsOf(Ctx).map((row) => row.match(/(\w)(?: ×(\d+))?$/));
      expect(rows.map(([, name, count = 1]) => [name, Number(count)]).sort()).toEqual(expected.sort());
    };
    const names = fc.array(fc.constantFrom(..."abcdef"), { minLength: 1, maxLength: 60, size: "max" });
    fc.assert(fc.property(names, holds), { seed: 1, numRuns: 300 });
  });

  test("keeps its true parent in the unmerged tree, and its row after a reset", () => {
    const { Ctx, pass } = simulation();
    let runs = 0;
    chain(Ctx, times(6, "poll"), () => void (++runs === 4 ? Ctx.reset() : pass(1)));
    expect(Ctx.rows().map(({ depth }) => depth)).toEqual([0, 1, 2]);
    expect(rowsOf(Ctx)).toEqual(["poll ×3"]);
  });
});

test("recursion keeps a row for each level, also where no time passes", async () => {
  const rows = await rowsLiveAndLogged((Ctx) => {
    const walk = (depth) => Ctx("walk", () => depth > 1 && walk(depth - 1));
    walk(2);
    walk(3);
  });
  expect(rows).toEqual(["walk ×2", "└─ walk ×2", "   └─ walk"]);
});

test("a part of a later block stays under it, though an ended ancestor had its name", async () => {
  const rows = await rowsLiveAndLogged((Ctx, { took, pass }) =>
    chain(Ctx, ["query", "job"], (name) => void (name === "job" ? took("query", 1) : pass(1))),
  );
  expect(rows).toEqual(["query", "└─ job", "   └─ query"]);
});

test("a poll that awaits its next run is one row once it is 2,000 deep", async () => {
  const Ctx = createCtx({ cpu: "off" });
  const poll = (left) => Ctx("poll", () => Promise.resolve().then(() => left > 1 && poll(left - 1)));
  await poll(2500);
  expect(rowsOf(Ctx)).toEqual(["poll ×2,500"]);
});
