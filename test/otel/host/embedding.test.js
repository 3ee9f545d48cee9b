import { transformSync } from "esbuild";
import { describe, expect, test } from "vitest";
import { parents, startCollector } from "../collector.js";
import { exportOf, HOST, runProgram } from "../program.js";

const NESTING = `await hostSpan("request", () => Ctx("handler", () => hostSpan("query", () => Ctx("decode", () => {}))));`;
const NESTED = { request: null, handler: "request", query: "handler", decode: "query" };

async function inHost(source) {
  return (await exportOf(HOST + source)).answer;
}

describe("with no set-up call", () => {
  test.each([
    ["before the first block", "startHost();"],
    ["after blocks have run", `await Ctx("early", () => sleep(1)); Ctx("manual").end(); Ctx.reset(); startHost();`],
  ])("blocks nest both ways with the spans of a host that starts %s", async (_, start) => {
    const answer = await inHost(`${start} ${NESTING} answer([exported(), nesting(Ctx.tree())]);`);
    expect(answer).toEqual([NESTED, { handler: { decode: {} } }]);
  });

  test("a host may start inside a block", async () => {
    const answer = await inHost(`
      await Ctx("boot", async () => {
        startHost();
        await sleep(1);
        await Ctx("connect", () => hostSpan("query"));
      });
      answer([exported(), nesting(Ctx.tree())]);
    `);
    expect(answer).toEqual([{ connect: null, query: "connect" }, { boot: { connect: {} } }]);
  });

  test("the local tree is whole where the host samples nothing", async () => {
    const answer = await inHost(`
      startHost({ sampler: new sdk.AlwaysOffSampler() });
      ${NESTING}
      answer([exported(), nesting(Ctx.tree()), typeof Ctx.summary().decode.cpu]);
    `);
    expect(answer).toEqual([{}, { handler: { decode: {} } }, "number"]);
  });

  test("the host's propagator sends the block's id, and its baggage passes through blocks", async () => {
    const [traceparent, spanId, tenant] = await inHost(`
      startHost();
      const baggage = propagation.createBaggage({ tenant: { value: "acme" } });
      context.with(propagation.setBaggage(context.active(), baggage), () => Ctx("call", (block) => {
        const headers = {};
        propagation.inject(context.active(), headers);
        answer([headers.traceparent, block.span.spanContext().spanId, propagation.getActiveBaggage().getEntry("tenant")]);
      }));
    `);
    expect(traceparent.split("-")[2]).toBe(spanId);
    expect(tenant).toEqual({ value: "acme" });
  });

  test("a third party's spans get the right parents under `using`", async () => {
    const source = `
      await hostSpan("request", async () => {
        await Promise.all(["a", "b"].map(async (name) => {
          using block = Ctx(name);
          library().startSpan(name + " before").end();
          await sleep(1);
          library().startSpan(name + " after").end();
        }).concat(hostSpan("beside")));
        { using block = Ctx("c"); await hostSpan("c inside"); }
        await hostSpan("next");
      });
    `;
    const answer = await inHost(`startHost(); ${transformSync(source, { target: "node20" }).code} answer(exported());`);
    expect(answer).toEqual({
      request: null,
      ...{ a: "request", "a before": "a", "a after": "a" },
      ...{ b: "request", "b before": "b", "b after": "b" },
      ...{ beside: "request", c: "request", "c inside": "c", next: "request" },
    });
  });
});

describe("setup() beside a host", () => {
  const globals = `const globals = () => Object.entries(globalThis[Symbol.for("opentelemetry.js.api.1")]);`;

  test("replaces nothing, flushes the host's provider, never shuts it down, and says so once", async () => {
    const collector = await startCollector();
    const { stdout, stderr } = await runProgram(
      `${HOST} ${globals}
      startHost({ Processor: sdk.BatchSpanProcessor });
      const before = new Map(globals());
      setup({ otlp });
      const telemetry = setup({ otlp, signals: true });
      await telemetry.shutdown();
      ${NESTING}
      const unflushed = exported();
      await telemetry.flush();
      const changed = globals().filter(([key, value]) => before.get(key) !== value);
      answer({ unflushed, flushed: exported(), changed, listeners: process.listenerCount("SIGINT") });
    `,
      { collector },
    );
    expect(JSON.parse(stdout)).toEqual({ unflushed: {}, flushed: NESTED, changed: [], listeners: 0 });
    expect(stderr).toMatch(/^spanwatch: setup\(\) found the application's tracer provider and left it in place.*\n$/);
    expect(collector.requests).toEqual([]);
  });

  test("adds only the provider where the host has a context manager and a propagator", async () => {
    const collector = await startCollector();
    const { stdout, stderr } = await runProgram(
      `${HOST} ${globals}
      import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
      import { W3CTraceContextPropagator } from "@opentelemetry/core";
      context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
      propagation.setGlobalPropagator(new W3CTraceContextPropagator());
      const before = new Map(globals());
      const changed = () => globals().filter(([key, value]) => before.get(key) !== value).map(([key]) => key);
      const telemetry = setup({ otlp });
      const during = changed();
      ${NESTING}
      await telemetry.shutdown();
      answer({ during, after: changed(), left: globals().length - before.size });
    `,
      { collector },
    );
    expect(JSON.parse(stdout)).toEqual({ during: ["trace"], after: [], left: 0 });
    expect(stderr).toBe(
      "spanwatch: setup() added a tracer provider, and kept the application's context manager and propagator.\n",
    );
    expect(parents(collector.spans)).toEqual(NESTED);
  });
});

describe("RecorderSpanProcessor", () => {
  const TREE = { request: { handler: { query: { decode: {} } } } };
  const recording = (options = "") => `startHost({ processors: [new RecorderSpanProcessor(${options})] });`;

  test("brings the host's spans into the tree, none twice, and leaves the export as it was", async () => {
    const answer = await inHost(`
      startHost({ processors: [new RecorderSpanProcessor(), new RecorderSpanProcessor()] });
      ${NESTING}
      answer([nesting(Ctx.tree()), Ctx.rows().length, exported()]);
    `);
    expect(answer).toEqual([TREE, 4, NESTED]);
  });

  test("is part of what setup() starts", async () => {
    expect(await inHost(`setup(); ${NESTING} answer(nesting(Ctx.tree()));`)).toEqual(TREE);
  });

  test("with { ctx } records there and nowhere else", async () => {
    const answer = await inHost(`
      const own = createCtx();
      ${recording("{ ctx: own }")}
      await hostSpan("request", () => own("handler", () => hostSpan("query", () => Ctx("decode", () => {}))));
      answer([nesting(own.tree()), nesting(Ctx.tree())]);
    `);
    expect(answer).toEqual([{ request: { handler: { query: {} } } }, { decode: {} }]);
  });

  test("keeps a span's last name, attributes, events and error, and makes up no CPU time", async () => {
    const [[node], names] = await inHost(`
      ${recording()}
      await hostSpan("GET", (span) => {
        span.addEvent("routed", { id: 7 }).updateName("GET /users/:id").setAttribute("http.route", "/users/:id");
        span.setStatus({ code: SpanStatusCode.ERROR }).recordException(new TypeError("no such user"));
      });
      answer([Ctx.tree(), Object.keys(Ctx.summary())]);
    `);
    expect(node).toMatchObject({
      name: "GET /users/:id",
      status: "error",
      attributes: { "http.route": "/users/:id" },
      markers: [{ name: "routed", attributes: { id: 7 } }],
    });
    expect(node.cpu).toBeUndefined();
    expect(names).toEqual(["GET /users/:id"]);
  });

  test("keeps the times of a span that is reported after the fact", async () => {
    const duration = await inHost(`
      ${recording()}
      const now = Date.now();
      library().startSpan("earlier", { startTime: now - 5000 }).end(now - 2000);
      answer(Ctx.tree()[0].duration);
    `);
    expect(duration).toBeCloseTo(3000, 1);
  });

  test("shows a span that is open, and lets go of one that nobody can end any more", async () => {
    const source = `${HOST} ${recording()}
      const status = () => Ctx.tree()[0].status;
      void library().startSpan("forgotten");
      const before = status();
      while (status() === "open") await sleep(10).then(() => gc());
      answer([before, status()]);
    `;
    expect((await exportOf(source, { nodeArgs: ["--expose-gc"] })).answer).toEqual(["open", "interrupted"]);
  });

  test("with { print } shows each request's own tree to a program that never calls Ctx", async () => {
    const { stdout, stderr } = await runProgram(`${HOST} ${recording("{ print: true }")}
      const slow = hostSpan("GET /slow", () => hostSpan("SELECT b", () => sleep(20)));
      const fast = hostSpan("GET /fast", () => hostSpan("SELECT a"));
      await Promise.all([slow, fast]);
    `);
    const trees = stdout.trim().split("\n\n");
    expect(stderr).toBe("");
    expect(trees.map((tree) => tree.match(/GET \S+|└─ SELECT \w/g)).sort()).toEqual([
      ["GET /fast", "└─ SELECT a"],
      ["GET /slow", "└─ SELECT b"],
    ]);
  });

  test("records nothing while timing is disabled", async () => {
    const answer = await inHost(`${recording()} Ctx.configure({ enabled: false }); ${NESTING} answer(Ctx.tree());`);
    expect(answer).toEqual([]);
  });

  test.each([
    ["{ context: Ctx }", 'Unknown option "context". Valid options: ctx, print.'],
    ["{ ctx: () => {} }", "Expected Ctx, a group or a result of createCtx"],
  ])("refuses %s", async (options, message) => {
    expect((await runProgram(`new RecorderSpanProcessor(${options});`)).stderr).toContain(`TypeError: ${message}`);
  });
});
