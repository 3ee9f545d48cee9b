import { context, propagation, ROOT_CONTEXT, trace } from "@opentelemetry/api";
import { isTracingSuppressed, suppressTracing, W3CBaggagePropagator } from "@opentelemetry/core";
import fc from "fast-check";
import { createCtx } from "spanwatch";
import { describe, expect, test } from "vitest";
import { startSdk } from "../../support/sdk.js";
import { shape } from "../../support/tree.js";

const REMOTE = { traceparent: `00-${"ab".repeat(16)}-${"cd".repeat(8)}-00`, tracestate: "vendor=1" };
const spanIdIn = ({ traceparent }) => traceparent.split("-")[2];

describe.each([
  ["no SDK", () => {}],
  ["an SDK", startSdk],
])("with %s, a carrier made under a carrier", (_, start) => {
  test("names the current block, and leaves the first carrier's block as it was", () => {
    start();
    const Ctx = createCtx();
    Ctx("dispatch", () => {
      const first = Ctx.carrier();
      const [second, third] = Ctx("job", { parent: first }, () => [Ctx.carrier(), Ctx("step", Ctx.carrier)]);
      Ctx("sibling", { parent: first }, () => {});
      Ctx("of job", { parent: second }, () => {});
      Ctx("of step", { parent: third }, () => {});
    });
    expect(shape(Ctx.tree())).toBe("dispatch(job(step(of step) of job) sibling)");
  });

  test("keeps the trace, its state and its sampling", () => {
    start();
    const Ctx = createCtx();
    const carrier = Ctx("job", { parent: REMOTE }, Ctx.carrier);
    expect(spanIdIn(carrier)).toBe(Ctx.rows()[0].spanId);
    expect(carrier).toEqual({ ...REMOTE, traceparent: REMOTE.traceparent.replace("cd".repeat(8), spanIdIn(carrier)) });
  });

  test("passes its baggage on, but for members that cannot be read", () => {
    start();
    const Ctx = createCtx();
    const parent = { ...REMOTE, baggage: "tenant = t%201;ttl=5, bad=%, =empty, none, last=a=b" };
    expect(Ctx("job", { parent }, Ctx.carrier).baggage).toBe("tenant=t%201;ttl=5,last=a%3Db");
  });
});

test("baggage arrives as it was, and the SDK's propagator reads the same", () => {
  startSdk();
  const Ctx = createCtx();
  const getter = { get: (carrier, key) => carrier[key] };
  const holds = (values) => {
    const entries = Object.fromEntries(Object.entries(values).map(([key, value]) => [key, { value }]));
    const baggage = propagation.createBaggage(entries);
    const carrier = context.with(propagation.setBaggage(ROOT_CONTEXT, baggage), () => Ctx("sender", Ctx.carrier));
    expect(Ctx("receiver", { parent: carrier }, propagation.getActiveBaggage).getAllEntries()).toEqual(
      baggage.getAllEntries(),
    );
    const extracted = new W3CBaggagePropagator().extract(ROOT_CONTEXT, carrier, getter);
    expect(propagation.getBaggage(extracted).getAllEntries()).toEqual(baggage.getAllEntries());
  };
  const text = fc.string({ unit: "grapheme", minLength: 1 });
  fc.assert(fc.property(fc.dictionary(text, text, { minKeys: 1, maxKeys: 5 }), holds), { seed: 1, numRuns: 50 });
});

test("baggage is cut to whole members within the header's limit", () => {
  const Ctx = createCtx();
  const baggage = `huge=${"x".repeat(9000)},small=1`;
  expect(Ctx("job", { parent: { baggage } }, Ctx.carrier).baggage).toBe("small=1");
});

test("a carrier made under suppressTracing suppresses its blocks too, which still join the local tree", () => {
  const spans = startSdk();
  const Ctx = createCtx();
  const [bare, carrier] = context.with(suppressTracing(ROOT_CONTEXT), () => [Ctx.carrier(), Ctx("quiet", Ctx.carrier)]);
  const isSuppressed = () => isTracingSuppressed(context.active());
  expect([Ctx("job", { parent: carrier }, isSuppressed), Ctx("root", { parent: bare }, isSuppressed)]).toEqual([
    true,
    true,
  ]);
  expect(carrier.traceparent).toMatch(/-00$/);
  expect(shape(Ctx.tree())).toBe("quiet(job) root");
  expect(spans()).toEqual([]);
});

test("every part of a trace id is random", () => {
  const Ctx = createCtx({ cpu: "off" });
  for (let n = 0; n < 1000; n++) Ctx("root", () => {});
  for (const at of [0, 8, 16, 24]) {
    const words = Ctx.rows().map(({ traceId }) => Number.parseInt(traceId.slice(at, at + 8), 16));
    const steps = words.slice(1).map((word, n) => (word - words[n]) >>> 0);
    expect(new Set(steps).size).toBeGreaterThan(990);
    // Nine standard deviations either way.
    expect(Math.abs(words.filter((word) => word < 2 ** 31).length - 500)).toBeLessThan(145);
  }
});

test("an event that is added through the API lies within its block, in order with the markers", () => {
  const spans = startSdk();
  const Ctx = createCtx();
  for (let n = 0; n < 500; n++) {
    Ctx("block", () => {
      trace.getActiveSpan().addEvent("first");
      Ctx.marker("second");
      trace.getActiveSpan().recordException("third");
    });
  }
  for (const { startTime, events, endTime } of spans()) {
    const times = [startTime, ...events.map(({ time }) => time), endTime];
    const micros = times.map(([seconds, nanos]) => (seconds - startTime[0]) * 1e6 + nanos / 1000);
    expect(Math.min(...micros)).toBe(micros[0]);
    // A block's own times are rounded to the microsecond.
    expect(micros.filter((time, n) => time < micros[n - 1] - 1)).toEqual([]);
  }
});
