import { describe, expect, test, vi } from "vitest";
import { byName, misplaced, parents, startCollector } from "../collector.js";
import { exportOf, startProgram } from "../program.js";

describe("with no flush call", () => {
  test("a script that ends by itself delivers 10 of 10 spans", async () => {
    const { spans } = await exportOf(`
      setup({ otlp });
      for (let i = 0; i < 10; i++) await Ctx("step " + i, () => sleep(1));
    `);
    expect(spans.map(({ name }) => name)).toEqual(Array.from({ length: 10 }, (_, i) => `step ${i}`));
  });

  test("a synchronous burst delivers 50,000 of 50,000, each within its parent and longer than zero", async () => {
    const { spans } = await exportOf(`
      setup({ otlp });
      for (let i = 0; i < 25_000; i++) Ctx("outer", () => Ctx("inner", () => Ctx.marker("here")));
    `);
    expect(spans).toHaveLength(50_000);
    expect(new Set(spans.map(({ spanId }) => spanId)).size).toBe(50_000);
    expect(misplaced(spans)).toEqual([]);
  });

  test.each([
    ["waits", "Ctx('early', () => {}); setInterval(() => {}, 1000);"],
    ["never yields", "for (let i = 0; i < 1000; i++) Ctx('early', () => {}); Atomics.wait(cell, 0, 0);"],
  ])("spans are sent while the program %s", async (_, body) => {
    const collector = await startCollector();
    startProgram(`const cell = new Int32Array(new SharedArrayBuffer(4)); setup({ otlp }); ${body}`, { collector });
    await vi.waitFor(() => expect(collector.spans[0]?.name).toBe("early"), 30_000);
  });
});

describe("an exported span", () => {
  test("has its parent, kind, attributes, events, links, error and CPU figures", async () => {
    const { spans } = await exportOf(`
      setup({ otlp, serviceName: "shop", resourceAttributes: { "service.version": "2.1" } });
      const earlier = Ctx("earlier", (block) => block.span.spanContext());
      const attributes = { text: 'a "b"\\n\\u2603', count: 3, share: 0.5, flag: false, list: ["x", "y"] };
      await Ctx("root", { kind: SpanKind.SERVER, attributes, links: [{ context: earlier }] }, async () => {
        Ctx.marker("halfway", { rows: 7 });
        await Ctx("child", () => Promise.reject(new RangeError("too far"))).catch(() => {});
      });
    `);
    const { earlier, root, child } = byName(spans);
    expect(parents(spans)).toEqual({ earlier: null, root: null, child: "root" });
    expect(root).toMatchObject({
      kind: 2,
      scope: { name: "spanwatch" },
      resource: { "service.name": "shop", "service.version": "2.1" },
      attributes: { text: 'a "b"\n\u2603', count: 3, share: 0.5, flag: false, list: ["x", "y"] },
      events: [{ name: "halfway", attributes: { rows: 7 } }],
      links: [{ traceId: earlier.traceId, spanId: earlier.spanId }],
    });
    expect(root.status).toEqual({ code: 0 });
    for (const name of ["cpu_ms", "cpu_self_ms", "busy_ms", "max_slice_ms"]) {
      expect(root.attributes[`spanwatch.${name}`]).toBeGreaterThanOrEqual(0);
    }
    expect(child).toMatchObject({
      status: { code: 2, message: "too far" },
      attributes: { "error.type": "RangeError" },
      events: [{ name: "exception", attributes: { "exception.type": "RangeError", "exception.message": "too far" } }],
    });
  });

  test("reads the same as from OpenTelemetry's own exporter", async () => {
    const program = (start) => `
      ${start}
      const link = { context: { traceId: "ab".repeat(16), spanId: "cd".repeat(8), traceFlags: 1 }, attributes: { n: 1 } };
      const remote = trace.setSpanContext(context.active(), { ...link.context, isRemote: true });
      const options = { kind: SpanKind.CONSUMER, startTime: [1700000000, 5], links: [link], attributes: { a: [1.5, 2] } };
      const span = trace.getTracer("library", "1.2").startSpan("tab\\there", options, remote);
      span.addEvent("event", { b: true }, [1700000000, 70]).setStatus({ code: SpanStatusCode.ERROR, message: "no" });
      span.end([1700000001, 0]);
    `;
    const stock = `
      import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
      import { BasicTracerProvider, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
      const exporter = new OTLPTraceExporter({ url: otlp });
      trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
    `;
    const exports = await Promise.all([exportOf(program("setup({ otlp });")), exportOf(program(stock))]);
    // Protobuf's JSON may leave out a zero, and may write an integer as text.
    const canonical = (key, value) =>
      key === "spanId" || value === 0 ? undefined : key === "intValue" ? Number(value) : value;
    const [ours, theirs] = exports.map(({ requests }) => {
      return JSON.parse(JSON.stringify(requests[0].body.resourceSpans[0].scopeSpans, canonical));
    });
    expect(ours).toEqual(theirs);
  });

  test("of another library lies within the block above it, and around the block below", async () => {
    const { spans } = await exportOf(`
      setup({ otlp });
      const query = (span) => (span.addEvent("sent"), Ctx("decode", () => {}), span.end());
      for (let i = 0; i < 500; i++) Ctx("handler", () => library().startActiveSpan("query", query));
    `);
    expect(parents(spans)).toEqual({ handler: null, query: "handler", decode: "query" });
    expect(misplaced(spans)).toEqual([]);
  });
});

describe("flush() and shutdown()", () => {
  test("count what has been sent", async () => {
    const { answer } = await exportOf(`
      const telemetry = setup({ otlp });
      Ctx("one", () => {});
      const first = await telemetry.flush();
      Ctx("two", () => {});
      answer([first, await telemetry.shutdown(), await telemetry.shutdown()]);
    `);
    expect(answer).toEqual([1, 2, 2].map((sent) => ({ sent, failed: 0, dropped: 0 })));
  });

  test("shutdown() inside a block leaves no orphan, and setup() works again after it", async () => {
    const { spans } = await exportOf(`
      const telemetry = setup({ otlp, serviceName: "first" });
      await Ctx("parent", async () => {
        Ctx("child", () => {});
        await telemetry.shutdown();
      });
      Ctx("between", () => {});
      setup({ otlp, serviceName: "second" });
      Ctx("later", () => {});
    `);
    expect(parents(spans)).toEqual({ parent: null, child: "parent", later: null });
    expect(byName(spans).later.resource["service.name"]).toBe("second");
  });

  const fakeTimers = JSON.stringify(import.meta.resolve("@sinonjs/fake-timers"));
  test.each([
    ["Sinon's, before setup()", "sinon.install(); const telemetry = setup({ otlp });"],
    ["Sinon's, after setup()", "const telemetry = setup({ otlp }); sinon.install();"],
    ["Node's", "const telemetry = setup({ otlp }); mock.timers.enable();"],
  ])("work under fake timers: %s", async (_, start) => {
    const collector = await startCollector((_, number) => ({ status: number === 1 ? 503 : 200 }));
    const { answer, spans } = await exportOf(
      `
      import { writeSync } from "node:fs";
      import { mock } from "node:test";
      import sinon from ${fakeTimers};
      ${start}
      Ctx("nap", () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20));
      writeSync(1, JSON.stringify(await telemetry.flush()));
    `,
      { collector, nodeArgs: ["--no-warnings"] },
    );
    expect(answer).toEqual({ sent: 1, failed: 0, dropped: 0 });
    expect(spans[0].end - spans[0].start).toBeGreaterThan(19_000_000n);
    expect(Math.abs(Number(spans[0].start / 1_000_000n) - Date.now())).toBeLessThan(120_000);
  });
});
