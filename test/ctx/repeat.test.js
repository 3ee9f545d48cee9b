import { setImmediate as nextTurn } from "node:timers/promises";
import { logLine, TimeoutError } from "spanwatch";
import { describe, expect, test } from "vitest";
import { simulation } from "../support/simulation.js";
import { durations } from "../support/tree.js";

describe.each([
  ["synchronous", (work) => work],
  ["async", (work) => () => nextTurn().then(work)],
  // biome-ignore lint/suspicious/noThenProperty: a query builder, which does nothing until it is awaited
  ["lazy thenable", (work) => () => ({ then: (resolve) => resolve(work()) })],
])("%s work", (_, shaped) => {
  test.each([
    [{ samples: 3 }, 3],
    [{ maxTime: 35 }, 4],
    [{ maxTime: 30 }, 3],
    [{ maxTime: 0 }, 1],
    [{ samples: 2, maxTime: 1000 }, 2],
    [{ samples: 1000, maxTime: 15 }, 2],
  ])("with %j, runs of 10 ms stop after %i", async (limits, count) => {
    const { Ctx, pass } = simulation();
    const stats = await Ctx.repeat(
      "work",
      limits,
      shaped(() => pass(10)),
    );
    expect(stats).toMatchObject({ count, total: count * 10, mean: 10, stddev: 0 });
    expect(durations(Ctx.tree())).toEqual(Array(count).fill("work 10"));
  });

  test("an error ends the series and passes through", async () => {
    const { Ctx } = simulation();
    const error = new Error("third run");
    let runs = 0;
    const work = shaped(() => {
      if (++runs === 3) throw error;
    });
    await expect(async () => Ctx.repeat("work", { samples: 5 }, work)).rejects.toBe(error);
    expect(Ctx.summary().work).toMatchObject({ count: 3, errors: 1 });
  });
});

test("it returns the statistics of this call alone, at once for synchronous work", () => {
  const { Ctx, took } = simulation();
  took("work", 1000);
  const durations = [2, 4, 9];
  const stats = Ctx.repeat("work", { samples: 3 }, () => took("part", durations.shift()));
  expect(stats).toMatchObject({ count: 3, total: 15, self: 0, min: 2, median: 4, max: 9, stddev: Math.sqrt(13) });
  expect(Ctx.summary().work.count).toBe(4);
});

test("it still runs and measures while timing is disabled, and records nothing", () => {
  const { Ctx, pass } = simulation({ enabled: false });
  expect(Ctx.repeat("work", { samples: 3 }, () => pass(2))).toMatchObject({ count: 3, total: 6 });
  expect(Ctx.summary()).toEqual({});
});

test("attributes, log and timeout apply to each run", async () => {
  const { Ctx, printed } = simulation();
  Ctx.onEnd(logLine());
  Ctx.repeat("quiet", { samples: 2, log: false, attributes: { size: 8 } }, () => {});
  expect(printed).toEqual([]);
  expect(Ctx.tree().map(({ attributes }) => attributes)).toEqual([{ size: 8 }, { size: 8 }]);
  await expect(Ctx.repeat("stuck", { samples: 2, timeout: 1 }, () => new Promise(() => {}))).rejects.toThrow(
    TimeoutError,
  );
});

test.each([
  [{}, "needs a limit"],
  [{ samples: Number.POSITIVE_INFINITY }, "needs a limit"],
  [{ samples: 0 }, '"samples" must be a whole number from 1 up, not 0'],
  [{ samples: 1.5 }, '"samples" must be'],
  [{ samples: "3" }, '"samples" must be'],
  [{ maxTime: -1 }, '"maxTime" must be'],
  [{ sample: 3 }, 'Unknown option "sample". Valid options: samples, maxTime'],
  [100, "Ctx.repeat(name, { samples: 100 }, fn)"],
])("the limits %j are refused before any run", (limits, message) => {
  expect(() => simulation().Ctx.repeat("work", limits, () => expect.unreachable())).toThrow(message);
});
