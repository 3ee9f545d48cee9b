import { createCtx, StillRunningError } from "spanwatch";
import { beforeEach, describe, expect, test } from "vitest";
import { shape } from "../../support/tree.js";
import { answerOf, WITH_SDK } from "../program.js";

let now;
let Ctx;
beforeEach(() => {
  now = 0;
  Ctx = createCtx({ clock: () => now });
});

describe("a block with a function", () => {
  test("returns what the function returns, at once", () => {
    const result = { some: "value" };
    expect(Ctx("a", () => result)).toBe(result);
    expect(Ctx("b", { attributes: { n: 1 } }, (block) => block.name)).toBe("b");
    expect(Ctx.tree()).toMatchObject([{ status: "ok" }, { status: "ok", attributes: { n: 1 } }]);
  });

  test("ends when its promise settles", async () => {
    const pending = Ctx("a", async () => {
      await null;
      now += 7;
      return "done";
    });
    expect(Ctx.tree()[0].status).toBe("open");
    expect(await pending).toBe("done");
    expect(Ctx.tree()).toMatchObject([{ status: "ok", duration: 7 }]);
  });

  test("has as its self time what its children's union leaves", async () => {
    await Ctx("parent", async () => {
      now = 10;
      const first = Ctx("first", { active: false });
      now = 20;
      const second = Ctx("second", { active: false });
      now = 40;
      first.end();
      now = 50;
      second.end();
      now = 90;
      Ctx("outlives", { active: false });
      now = 100;
    });
    expect(Ctx.tree()).toMatchObject([{ duration: 100, self: 50 }]);
  });

  test.each([new Error("no"), "text", 0, null, undefined, Symbol("odd"), Object.create(null)])(
    "passes on a thrown or rejected %o",
    async (thrown) => {
      const fail = () => {
        throw thrown;
      };
      let caught = "nothing";
      try {
        Ctx("sync", fail);
      } catch (error) {
        caught = error;
      }
      expect(caught).toBe(thrown);
      await expect(Ctx("async", async () => fail())).rejects.toBe(thrown);
      expect(Ctx.tree().map(({ status }) => status)).toEqual(["error", "error"]);
    },
  );
});

describe("an open block", () => {
  test("is current until it is disposed of, ended, or ended by name", () => {
    {
      using _a = Ctx("a");
      const b = Ctx.start("b");
      Ctx.start("c");
      expect(Ctx.current().name).toBe("c");
      Ctx.end("c");
      expect(Ctx.current()).toBe(b);
      b.end();
      Ctx("d", () => {});
    }
    expect(Ctx.current()).toBeUndefined();
    expect(shape(Ctx.tree())).toBe("a(b(c) d)");
  });

  test("tells its time so far, and its duration only once it has ended", () => {
    const block = Ctx("a");
    now = 1500;
    expect([block.running, block.elapsed(), block.elapsed("s"), block.elapsed("us")]).toEqual([true, 1500, 1.5, 1.5e6]);
    expect(() => block.duration()).toThrow(StillRunningError);
    block.end();
    now = 9000;
    expect([block.running, block.elapsed(), block.duration("ns")]).toEqual([false, 1500, 1.5e9]);
    expect(() => block.elapsed("days")).toThrow("ns, us, ms, s");
  });

  test("takes attributes and a failure", () => {
    const block = Ctx("a").setAttribute("rows", 3).setAttributes({ table: "users" });
    block.fail(new RangeError("too many"));
    expect(block.running).toBe(true);
    block.end();
    const attributes = { rows: 3, table: "users", "error.type": "RangeError" };
    expect(Ctx.tree()).toMatchObject([{ status: "error", attributes }]);
  });
});

test("the parent option overrides the current block", () => {
  const elsewhere = Ctx("elsewhere", { active: false });
  Ctx("here", () => {
    Ctx("adopted", { parent: elsewhere }, () => Ctx("inner", () => {}));
    Ctx("root", { parent: null }, () => {});
    Ctx("plain", () => {});
  });
  elsewhere.end();
  expect(shape(Ctx.tree())).toBe("elsewhere(adopted(inner)) here(plain) root");
});

test("wrap and decorate time each call, under the function's name or a given one", () => {
  function speaksForItself(value) {
    return value;
  }
  const calls = [
    Ctx.wrap(speaksForItself),
    Ctx.decorate("given", speaksForItself),
    Ctx.decorate("curried")(speaksForItself),
  ];
  expect(calls.map((call, i) => call(i))).toEqual([0, 1, 2]);
  expect(shape(Ctx.tree())).toBe("speaksForItself given curried");
  expect(Ctx.tree()[1].attributes).toEqual({ "code.function.name": "speaksForItself" });
});

test("a marker has its time since the root began and since its block began", () => {
  Ctx("root", () => {
    now = 100;
    Ctx("inner", () => {
      now = 190;
      Ctx.marker("note", { n: 1 });
    });
  });
  expect(Ctx.tree()[0].children[0].markers).toEqual([{ name: "note", at: 190, offset: 90, attributes: { n: 1 } }]);
});

test("a marker outside any block is a line of its own", () => {
  Ctx.marker("on its own");
  expect(Ctx.tree()).toEqual([]);
  expect(Ctx.format()).toContain("on its own");
});

test("disabled, every form passes straight through, in functions already wrapped too", async () => {
  const wrapped = Ctx.wrap((a, b) => a + b);
  Ctx.configure({ enabled: false });
  const promise = Promise.resolve(1);
  expect(Ctx("a", () => promise)).toBe(promise);
  expect(wrapped(1, 2)).toBe(3);
  {
    using block = Ctx("b");
    block.marker("m");
    Ctx.marker("n");
  }
  Ctx.configure({ enabled: true });
  wrapped(0, 0);
  expect(Object.values(Ctx.summary()).map(({ count }) => count)).toEqual([1]);
});

test("with an SDK, a block is a span with its options, markers, error and CPU", async () => {
  const [child, parent] = await answerOf(`${WITH_SDK}
    Ctx("parent", (parent) => {
      try {
        Ctx("child", { kind: 2, attributes: { a: 1 }, links: [{ context: parent.span.spanContext() }] }, () => {
          Ctx.marker("note", { b: 2 });
          throw new TypeError("wrong");
        });
      } catch {}
    });
    answer(exported().map((span) => ({
      id: span.spanContext().spanId, parent: span.parentSpanContext?.spanId, link: span.links[0]?.context.spanId,
      kind: span.kind, status: span.status, attributes: span.attributes, events: span.events,
    })));`);
  expect(child).toMatchObject({
    parent: parent.id,
    link: parent.id,
    kind: 2,
    status: { code: 2, message: "wrong" },
    attributes: { a: 1, "error.type": "TypeError" },
    events: [
      { name: "note", attributes: { b: 2 } },
      { name: "exception", attributes: { "exception.type": "TypeError", "exception.message": "wrong" } },
    ],
  });
  expect(parent.status).toEqual({ code: 0 });
  expect(Object.keys(parent.attributes)).toEqual(
    ["cpu_ms", "cpu_self_ms", "busy_ms", "max_slice_ms"].map((key) => `spanwatch.${key}`),
  );
});
