import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { runInNewContext } from "node:vm";
import { createCtx } from "spanwatch";
import { beforeEach, describe, expect, test } from "vitest";
import { runScript } from "../../support/process.js";
import { shape } from "../../support/tree.js";
import { answerOf, withPrelude } from "../program.js";

let now;
let Ctx;
beforeEach(() => {
  now = 0;
  Ctx = createCtx({ clock: () => now });
});

const outcomes = () => Ctx.tree().map(({ name, duration, status }) => [name, duration, status]);

describe("a rejection", () => {
  const FORMS = {
    block: 'Ctx("a", fail)',
    wrapper: "Ctx.wrap(fail)()",
    nested: 'Ctx("a", () => Ctx("b", fail))',
    "time limit": 'Ctx("a", { timeout: 60_000 }, fail)',
    generator: "Ctx.wrap(async function* () { await fail(); })().next()",
  };

  test.each(Object.entries(FORMS))("is unhandled once if ignored, and never if caught: %s", async (_, call) => {
    const seen = await answerOf(`
      const unhandled = [];
      process.on("unhandledRejection", (reason) => unhandled.push(reason));
      let fail = async () => { throw "ignored"; };
      ${call};
      await sleep(1);
      fail = async () => { throw "caught"; };
      await ${call}.catch(() => {});
      await sleep(1);
      answer(unhandled);`);
    expect(seen).toEqual(["ignored"]);
  });
});

test("an error that passes through blocks is as it was: Node shows the line that threw", async () => {
  const { code, stderr } = await runScript(
    withPrelude(`
      Ctx("outer", () => Ctx("inner", async () => { await null; throw new Error("no stock"); }));`),
  );
  expect(code).toBe(1);
  expect(stderr).toMatch(/^.*main\.mjs:\d+\n.*throw new Error\("no stock"\).*\n +\^\n/);
});

test("an error's stack is still unread after a block, and so shows a message that was changed later", async () => {
  const heading = await answerOf(`
    try {
      Ctx("a", () => { throw new Error("no stock"); });
    } catch (error) {
      error.message = "order 7: " + error.message;
      answer(error.stack.split("\\n")[0]);
    }`);
  expect(heading).toBe("Error: order 7: no stock");
});

describe("a lazy thenable", () => {
  class Query {
    runs = 0;
    where() {
      return this;
    }
    // biome-ignore lint/suspicious/noThenProperty: a query builder is the case under test
    then(resolve) {
      this.runs++;
      now += 5;
      resolve("rows");
    }
  }

  test("comes back untouched and not started, and the report says that its work is not timed", async () => {
    const query = new Query();
    expect(Ctx("select", () => query).where()).toBe(query);
    await new Promise(setImmediate);
    expect(query.runs).toBe(0);
    expect(Ctx.format()).toMatch(/select \[untimed\]/);
  });

  test("is timed when an async function returns it", async () => {
    expect(await Ctx("select", async () => new Query())).toBe("rows");
    expect(outcomes()).toEqual([["select", 5, "ok"]]);
    expect(Ctx.format()).not.toContain("untimed");
  });

  test("may be a Promise subclass", () => {
    let calls = 0;
    class Request extends Promise {
      abort() {}
      // biome-ignore lint/suspicious/noThenProperty: the case under test
      then(...args) {
        calls++;
        return super.then(...args);
      }
    }
    const request = new Request(() => {});
    expect(Ctx.wrap(() => request)()).toBe(request);
    expect(calls).toBe(0);
  });
});

test("a native promise keeps its own properties, and may come from another realm", async () => {
  const running = Ctx("child", () => promisify(execFile)(process.execPath, ["-p", "1"]));
  expect(running.child.pid).toBeGreaterThan(0);
  await running;
  const foreign = Ctx("foreign", () => runInNewContext("Promise.resolve(7)"));
  now = 3;
  expect(await foreign).toBe(7);
  expect(outcomes()[1]).toEqual(["foreign", 3, "ok"]);
});

test("an object that throws at any unknown property comes back", () => {
  const refuse = () => {
    throw new Error("unknown property");
  };
  const strict = new Proxy({}, { get: refuse });
  expect(Ctx("a", () => strict) === strict).toBe(true);
});

function fetchPage(page) {
  using _block = Ctx("fetch");
  now += 10;
  return page;
}

describe.each([
  [
    "a generator",
    function* pages(isBroken) {
      for (const page of [1, 2]) yield fetchPage(page);
      if (isBroken) throw new Error("no page 3");
      return "last";
    },
  ],
  [
    "an async generator",
    async function* pages(isBroken) {
      for (const page of [1, 2]) {
        await null;
        yield fetchPage(page);
      }
      if (isBroken) throw new Error("no page 3");
      return "last";
    },
  ],
])("%s", (_, pages) => {
  test("is timed until it finishes, and parents its own blocks but not the consumer's", async () => {
    await Ctx("consumer", async () => {
      for await (const _page of Ctx.wrap(pages)()) Ctx("use", () => now++);
    });
    const [consumer] = Ctx.tree();
    expect(shape([consumer])).toBe("consumer(pages(fetch fetch) use use)");
    expect(consumer.children[0].duration).toBe(22);
  });

  test("parents its blocks whoever resumes it", async () => {
    const generator = Ctx.wrap(pages)();
    const steps = [];
    for (const name of ["a", "b", "c"]) steps.push(await Ctx(name, () => generator.next()));
    expect(steps.map(({ value }) => value)).toEqual([1, 2, "last"]);
    expect(shape(Ctx.tree())).toBe("pages(fetch fetch) a b c");
  });

  test("ends at a break", async () => {
    for await (const _page of Ctx.wrap(pages)()) break;
    expect(outcomes()).toEqual([["pages", 10, "ok"]]);
  });

  test("fails with what it throws", async () => {
    const drain = async () => {
      for await (const _page of Ctx.wrap(pages)(true));
    };
    await expect(drain()).rejects.toThrow("no page 3");
    expect(outcomes()).toEqual([["pages", 20, "error"]]);
  });
});

test("a generator gets what is sent and thrown into it, and keeps a using block across a yield", () => {
  const generator = Ctx.decorate("dialogue", function* () {
    using _turn = Ctx("turn");
    try {
      yield `got ${yield "first"}`;
    } catch (error) {
      yield Ctx("recover", () => `caught ${error}`);
    }
  })();
  const said = [generator.next(), generator.next("this"), Ctx("consumer", () => generator.throw("that"))];
  expect(Ctx.current()).toBeUndefined();
  expect([...said.map(({ value }) => value), ...generator]).toEqual(["first", "got this", "caught that"]);
  expect(shape(Ctx.tree())).toBe("dialogue(turn(recover)) consumer");
});

test("an async generator keeps a using block across a yield, until its scope ends", async () => {
  const rows = Ctx.wrap(async function* rows() {
    {
      using _cursor = Ctx("cursor");
      for (const page of [1, 2]) yield fetchPage(page);
    }
    yield fetchPage(3);
    yield fetchPage(4);
  });
  for await (const _row of rows()) Ctx("use", () => {});
  expect(shape(Ctx.tree())).toBe("rows(cursor(fetch fetch) fetch fetch) use use use use");
});

test("a generator that is dropped unfinished ends as interrupted once it is collected", async () => {
  const status = await answerOf(
    `Ctx.wrap(function* endless() { for (;;) yield; })().next();
    for (let i = 0; i < 100 && Ctx.tree()[0].status === "open"; i++) { await sleep(1); gc(); }
    answer(Ctx.tree()[0].status);`,
    { nodeArgs: ["--expose-gc"] },
  );
  expect(status).toBe("interrupted");
});
