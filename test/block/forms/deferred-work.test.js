import { AsyncResource } from "node:async_hooks";
import { setImmediate as nextTurn } from "node:timers/promises";
import { context } from "@opentelemetry/api";
import PQueue from "p-queue";
import { defer, finalize, lastValueFrom, of, Subject, tap } from "rxjs";
import { createCtx } from "spanwatch";
import { describe, expect, test, vi } from "vitest";
import { startSdk } from "../../support/sdk.js";
import { captureWarnings, simulation } from "../../support/simulation.js";
import { shape } from "../../support/tree.js";

describe("a task that p-queue runs later", () => {
  async function treeOf(taskFor) {
    const Ctx = createCtx();
    const queue = new PQueue({ concurrency: 1 });
    await Promise.all(
      ["a", "b", "c"].map((name) => Ctx(name, (block) => queue.add(taskFor(Ctx, `${name} task`, block)))),
    );
    return shape(Ctx.tree());
  }
  const RIGHT = "a(a task) b(b task) c(c task)";
  const plain = (Ctx, name) => () => Ctx(name, () => nextTurn());

  test("runs in the context of the task before it", async () => {
    expect(await treeOf(plain)).toBe("a(a task b task c task) b c");
  });

  describe.each([
    ["no SDK", () => {}],
    ["an SDK", startSdk],
  ])("gets its own parent with %s", (_, start) => {
    test("by AsyncResource.bind", async () => {
      start();
      expect(await treeOf((Ctx, name) => AsyncResource.bind(plain(Ctx, name)))).toBe(RIGHT);
    });

    test("by the parent option", async () => {
      start();
      expect(await treeOf((Ctx, name, parent) => () => Ctx(name, { parent }, () => nextTurn()))).toBe(RIGHT);
    });
  });

  test("gets its own parent by context.bind where a context manager is registered", async () => {
    startSdk();
    expect(await treeOf((Ctx, name) => context.bind(context.active(), plain(Ctx, name)))).toBe(RIGHT);
  });
});

describe("a function that returns an Observable", () => {
  test("is marked untimed, and its Observable comes back as it was and not subscribed to", () => {
    const { Ctx } = simulation();
    const work = vi.fn(() => of(1));
    const source = defer(work);
    expect(Ctx.decorate("find", () => source)()).toBe(source);
    expect(work).not.toHaveBeenCalled();
    expect(Ctx.tree()[0].attributes["spanwatch.untimed"]).toBe(true);
    expect(Ctx.format()).toContain("find [untimed]");
  });

  test("is told apart from one that returns a client with a subscribe method", () => {
    const { Ctx } = simulation();
    Ctx("connect", () => ({ subscribe() {} }));
    expect(Ctx.tree()[0].attributes).toEqual({});
  });

  test("warns that its time limit cannot apply", () => {
    const warnings = captureWarnings();
    simulation().Ctx("find", { timeout: 1000 }, () => of(1));
    expect(warnings).toEqual([expect.stringContaining('The timeout of "find" cannot apply to an Observable')]);
  });

  const timedPerSubscription = (Ctx, source) =>
    defer(() => {
      const block = Ctx.start("find", { active: false });
      return source.pipe(
        tap({ error: (error) => block.fail(error) }),
        finalize(() => block.end()),
      );
    });

  test.each([
    ["a promise of its last value", (Ctx, source) => Ctx("find", () => lastValueFrom(source))],
    ["a block for each subscription", (Ctx, source) => lastValueFrom(timedPerSubscription(Ctx, source))],
  ])("is timed by %s", async (_, run) => {
    const { Ctx, pass } = simulation();
    const source = new Subject();
    const done = run(Ctx, source);
    pass(300);
    source.error(new Error("failed"));
    await expect(done).rejects.toThrow("failed");
    expect(Ctx.tree()).toMatchObject([{ name: "find", duration: 300, status: "error", error: "failed" }]);
  });
});

test("a promise's own method is called with the block's copy as `this`", async () => {
  const promise = Object.assign(Promise.resolve(1), {
    self() {
      return this;
    },
  });
  const copy = createCtx()("block", () => promise);
  expect(copy).not.toBe(promise);
  expect(copy.self()).toBe(copy);
  expect(await copy).toBe(1);
});
