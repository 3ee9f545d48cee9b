import { expect, test } from "vitest";
import { runScript } from "../support/process.js";

const ON = { SPANWATCH_WAITS: "1", SPANWATCH_ALLOCATIONS: "1" };
const PRELUDE = `import { Ctx } from "spanwatch";
  import { stat } from "node:fs/promises";
  import { setTimeout as sleep } from "node:timers/promises";`;

const programs = {
  "a program's own stack formatter sees only its own errors": `
    let calls = 0;
    const format = (error) => \`\${error.message} \${++calls}\`;
    Object.assign(Error, { prepareStackTrace: format, stackTraceLimit: 3 });
    await Ctx("job", async () => { await sleep(30); await stat("."); });
    console.log(new Error("mine").stack, Error.prepareStackTrace === format, Error.stackTraceLimit);`,
  "the properties of Error stay as they were": `
    delete Error.prepareStackTrace;
    delete Error.stackTraceLimit;
    await Ctx("job", () => sleep(30));
    console.log(Reflect.ownKeys(Error));`,
  "a stack formatter behind a setter is not set": `
    Object.defineProperty(Error, "prepareStackTrace", { get: () => () => "mine", set: () => console.log("set") });
    await Ctx("job", () => sleep(30));
    console.log(new Error().stack);`,
  "a frozen Error": `
    Object.freeze(Error);
    console.log(await Ctx("job", () => sleep(30, "result")));`,
  "a block that waits inside a stack formatter": `
    let job;
    Error.prepareStackTrace = () => { job ??= Ctx("job", () => sleep(30)); return "mine"; };
    console.log(new Error().stack, await job);`,
  "a rejection is unhandled exactly once, and an error is the same object": `
    process.on("unhandledRejection", (reason) => console.log("unhandled", reason));
    const error = new Error("thrown");
    await Ctx("job", async () => {
      sleep(1).then(() => Promise.reject("lost"));
      await sleep(30);
      throw error;
    }).catch((caught) => console.log(caught === error));`,
  "promises and timers show no new properties, and may be frozen": `
    await Ctx("job", async () => {
      const [promise, timer] = [Object.freeze(sleep(5).then(() => 1)), setTimeout(() => {}, 1)];
      console.log(Object.keys(promise), Object.keys(timer), await promise);
    });`,
  "the order of ticks and reactions": `
    const order = [];
    await Ctx("job", async () => {
      await sleep(1);
      process.nextTick(() => order.push("tick"));
      Promise.resolve().then(() => order.push("then")).then(() => order.push("second then"));
      await null;
      order.push("await");
      await sleep(1);
    });
    console.log(order, RegExp.$1);`,
};

test.each(Object.entries(programs))("waits and allocations change nothing: %s", async (_, program) => {
  const [off, on] = await Promise.all([{}, ON].map((env) => runScript(PRELUDE + program, { env })));
  expect(off).toMatchObject({ code: 0, stderr: "" });
  expect(on).toEqual(off);
});

test.each(["waits", "allocations"])("the code for %s is loaded only with its setting", async (setting) => {
  const { stdout } = await runScript(`${PRELUDE}
    import { readFileSync } from "node:fs";
    import { createRequire } from "node:module";
    const { cache } = createRequire(import.meta.url);
    const isLoaded = () => Object.keys(cache).some((file) => readFileSync(file, "utf8").includes("Measuring ${setting}"));
    await Ctx("job", () => sleep(1));
    const before = [isLoaded(), Ctx.waits(), Ctx.tree()[0].allocated];
    Ctx.configure({ ${setting}: true });
    console.log(JSON.stringify([before, isLoaded()]));`);
  expect(JSON.parse(stdout)).toEqual([[false, [], null], true]);
});

test("stacks take under 2% of the time, however many requests there are", async () => {
  // A slower capture shows the bound in a count, which a loaded machine cannot disturb.
  const { stdout } = await runScript(`${PRELUDE}
    const { captureStackTrace } = Error;
    let stacks = 0;
    Error.captureStackTrace = (...args) => {
      stacks++;
      for (const end = performance.now() + 0.2; performance.now() < end; );
      captureStackTrace(...args);
    };
    Ctx.configure({ waits: true });
    const start = performance.now();
    await Promise.all(Array.from({ length: 200 }, async (_, client) => {
      while (performance.now() - start < 2500) await Ctx(\`route \${client % 20}\`, async () => { await stat("."); await sleep(1); });
    }));
    console.log(JSON.stringify({ share: (stacks * 0.2) / (performance.now() - start), stacks }));`);
  const { share, stacks } = JSON.parse(stdout);
  expect(stacks).toBeGreaterThan(20);
  expect(share).toBeLessThan(0.02);
});
