import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { runNode } from "../../support/process.js";
import { USING_COMPILERS } from "../compilers.js";
import { answerOf, WITH_SDK } from "../program.js";
import { programs, sourceOf } from "../random-program.js";

const HOSTS = [
  ["offline", "const foreign = () => {}; const exported = () => [];"],
  [
    "with an SDK",
    `${WITH_SDK}
    const foreign = (expected) => trace.getTracer("other").startSpan("foreign", { attributes: { expected } }).end();`,
  ],
];

const CHECK_PARENTS = `
  import { checkParents, forward, fresh, helper, io, launched, steps, tick } from "${new URL("fixtures/check-parents.js", import.meta.url)}";
  answer(await checkParents(programs, exported));`;

describe.each(USING_COMPILERS)("compiled by %s", (_, compile) => {
  test("the blocks of a concurrent map are siblings, and the caller's next block is under none of them", async () => {
    const main = await compile(`
      async function main() {
        using _root = Ctx("root");
        await Promise.all(["a", "b", "c"].map(async (name) => {
          using _item = Ctx(name);
          using _step = Ctx("step");
          await sleep(1);
          Ctx("work", () => {});
        }));
        Ctx("next", () => {});
      }`);
    const tree = await answerOf(`${main}; await main(); Ctx("after", () => {}); answer(shape(Ctx.tree()));`);
    expect(tree).toBe("root(a(step(work)) b(step(work)) c(step(work)) next) after");
  });

  test("a helper that chains promises inside an executor suspends none of its caller's blocks", async () => {
    const main = await compile(`
      const get = () => new Promise((resolve) => {
        const ask = () => sleep(1).then(resolve);
        ask();
      });
      async function main() {
        using _root = Ctx("root");
        const pending = get();
        Ctx("meanwhile", () => {});
        await pending;
      }`);
    expect(await answerOf(`${main}; await main(); answer(shape(Ctx.tree()));`)).toBe("root(meanwhile)");
  });

  test.each(HOSTS)("random programs get the parents that their text shows, %s", async (name, host) => {
    const seed = Number(process.env.SEED ?? 2026) + name.length;
    const sources = fc.sample(programs, { seed, numRuns: 150 }).map(sourceOf);
    const compiled = await compile(`const programs = [${sources.join(",\n")}];`);
    const { wrong, checked } = await answerOf(host + compiled + CHECK_PARENTS);
    expect(checked).toBeGreaterThan(1000);
    const [shortest] = wrong.map((index) => sources[index]).sort((a, b) => a.length - b.length);
    expect(shortest).toBeUndefined();
  });
});

test("deep recursion reads a few frames for each level, not the whole stack", async () => {
  const descend = async (depth) =>
    JSON.parse((await runNode([join(import.meta.dirname, "fixtures/recursion.js"), String(depth)])).stdout);
  const [shallow, deep] = await Promise.all([descend(200), descend(600)]);
  expect([shallow.levels, deep.levels]).toEqual([200, 600]);
  expect(deep.frames).toBeGreaterThan(shallow.frames);
  expect((deep.frames - shallow.frames) / 400).toBeLessThan(10);
});

test("a block left open by one run of a timer is not the parent in its next run", async () => {
  const tree = await answerOf(`
    const blocks = [];
    await new Promise((resolve) => {
      const timer = setInterval(() => {
        if (blocks.push(Ctx("tick")) === 3) resolve(clearInterval(timer));
      }, 1);
    });
    for (const block of blocks) block.end();
    answer(shape(Ctx.tree()));`);
  expect(tree).toBe("tick tick tick");
});

test("a block that a helper opens and returns is current in its caller, across awaits", async () => {
  const tree = await answerOf(`
    const open = (name) => Ctx(name);
    await Promise.all(["a", "b"].map(async (name) => {
      const block = open(name);
      await sleep(1);
      Ctx("work", () => {});
      block.end();
    }));
    answer(shape(Ctx.tree()));`);
  expect(tree).toBe("a(work) b(work)");
});

test("for await and async generators keep their own parents", async () => {
  const tree = await answerOf(`
    async function* pages() {
      const block = Ctx("pages");
      for (const page of [1, 2]) { await sleep(1); Ctx("fetch", () => {}); yield page; }
      block.end();
    }
    const consumer = Ctx("consumer");
    for await (const page of pages()) Ctx("use", () => {});
    consumer.end();
    answer(flatten(Ctx.tree()).filter(({ name }) => name === "use").map(({ parent }) => parent));`);
  expect(tree).toEqual(["consumer", "consumer"]);
});

test("the application's stack traces and their settings are as they were", async () => {
  const seen = await answerOf(`
    const mine = (error) => "mine: " + error.message;
    Error.prepareStackTrace = mine;
    Error.stackTraceLimit = 3;
    const block = Ctx("a");
    await sleep(1);
    block.end();
    answer([Error.prepareStackTrace === mine, Error.stackTraceLimit, new Error("x").stack]);`);
  expect(seen).toEqual([true, 3, "mine: x"]);
});
