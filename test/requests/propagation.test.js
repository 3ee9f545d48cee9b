import { once } from "node:events";
import http from "node:http";
import { text } from "node:stream/consumers";
import { context, propagation } from "@opentelemetry/api";
import { createCtx } from "spanwatch";
import { describe, expect, onTestFinished, test } from "vitest";
import { exportOf } from "../otel/program.js";
import { runScript } from "../support/process.js";
import { startSdk } from "../support/sdk.js";
import { CLIENTS, get, listen, watching } from "./server.js";

const TRACEPARENT = `00-${"ab".repeat(16)}-${"cd".repeat(8)}-01`;
const echo = () => listen((request, response) => response.end(JSON.stringify(request.headers)));

describe.each(Object.entries(CLIENTS))("%s", (_, send) => {
  const headersOf = async (url, options) => JSON.parse(await send(url, options));

  test("joins the called service's trace to its own block, on new and reused connections", async () => {
    const { Ctx } = watching({ propagate: true });
    const { url } = await echo();
    for (let call = 0; call < 3; call++) {
      const { traceparent } = await headersOf(url);
      const { traceId, spanId } = Ctx.rows().findLast(({ name }) => name === "GET 127.0.0.1/");
      expect(traceparent).toBe(`00-${traceId}-${spanId}-01`);
    }
  });

  test("sends the context only to the hosts named", async () => {
    const { Ctx } = watching();
    const { server, url, port } = await echo();
    server.maxRequestsPerSocket = 1;
    const isSentWith = async (propagate) => {
      Ctx.configure({ requests: { propagate } });
      return "traceparent" in (await headersOf(url));
    };
    for (const host of ["127.0.0.1", `127.0.0.1:${port}`, /^127\./g, /^127\./g, new RegExp(`:${port}$`)])
      expect(await isSentWith(["other", host]), String(host)).toBe(true);
    for (const hosts of [["other", /^10\./], ["127.0.0"], [`127.0.0.1:${port + 1}`], [], false, undefined])
      expect(await isSentWith(hosts), String(hosts)).toBe(false);
  });

  test("keeps the application's own header", async () => {
    watching({ propagate: true });
    const { url } = await echo();
    expect((await headersOf(url, { headers: { TraceParent: TRACEPARENT } })).traceparent).toBe(TRACEPARENT);
  });

  test("uses the registered propagator in both directions", async () => {
    startSdk();
    const key = Symbol("tenant");
    propagation.setGlobalPropagator({
      inject: (from, carrier, setter) => setter.set(carrier, "x-tenant", from.getValue(key)),
      extract: (from) => from,
      fields: () => ["x-tenant"],
    });
    onTestFinished(() => propagation.disable());
    const { Ctx } = watching({ propagate: true });
    const { url } = await listen((request, response) => {
      response.end(JSON.stringify({ ...request.headers, inside: Ctx.carrier().traceparent }));
    });
    const withTenant = (tenant) => context.with(context.active().setValue(key, tenant), () => headersOf(url));
    expect(await withTenant("acme")).toMatchObject({ "x-tenant": "acme" });
    expect(Object.keys(await withTenant("a\r\nb: c"))).not.toContain("x-tenant");
    expect((await headersOf(url, { headers: { traceparent: TRACEPARENT } })).inside).not.toContain("abab");
  });
});

test("node:http sends it with a list of headers, with Expect, and with a streamed body", async () => {
  const { sent } = watching({ propagate: true });
  const { url, port } = await echo();
  for (const headers of [["Host", `127.0.0.1:${port}`], { expect: "100-continue" }, {}]) {
    const request = http.request(url, { method: "POST", headers });
    request.write("a");
    const [response] = await once(request.end(), "response");
    expect(JSON.parse(await text(response)).traceparent).toMatch(/^00-\w{32}-\w{16}-01$/);
  }
  expect((await sent(3)).map(({ attributes }) => attributes["server.port"])).toEqual([port, port, port]);
});

test("a redirect to a host that is not named does not carry the context", async () => {
  const { url: other } = await echo();
  const { url, port } = await listen((_, response) => response.writeHead(302, { location: other }).end());
  watching({ propagate: [`127.0.0.1:${port}`] });
  expect(JSON.parse(await get(url))).not.toHaveProperty("traceparent");
});

test("turned off, it leaves node:http as it was", () => {
  const { _storeHeader } = http.ClientRequest.prototype;
  watching({ propagate: true }).Ctx.configure({ requests: false });
  expect(http.ClientRequest.prototype._storeHeader).toBe(_storeHeader);
});

test("baggage passes through a service without a traceparent, and stays with its own request", async () => {
  const { url: last, port } = await echo();
  watching({ propagate: [`127.0.0.1:${port}`] });
  const { url } = await listen(async (_, response) => response.end(await get(last)));
  const baggageAfter = async (headers) => JSON.parse(await CLIENTS["node:http"](url, { headers })).baggage;
  expect(await baggageAfter({ baggage: "tenant=acme" })).toBe("tenant=acme");
  expect(await baggageAfter({})).toBeUndefined();
});

describe.each([
  ["with setup()", "setup({ otlp: false });"],
  ["with no SDK", ""],
])("%s", (_, start) => {
  async function passedOn(headers, env) {
    const { url } = await echo();
    const source = `
      import http from "node:http";
      import { Ctx } from "spanwatch";
      import { setup } from "spanwatch/otel";
      ${start}
      Ctx.configure({ requests: { propagate: ["${new URL(url).host}"] } });
      const server = http.createServer(async (_, response) => response.end(await (await fetch("${url}")).text()));
      server.listen(0, "127.0.0.1", async () => {
        const response = await fetch("http://127.0.0.1:" + server.address().port, { headers: ${JSON.stringify(headers)} });
        console.log(await response.text());
        process.exit();
      });`;
    const { traceparent, tracestate, baggage } = JSON.parse((await runScript(source, { env })).stdout);
    return { traceparent, tracestate, baggage };
  }

  test.each([
    ["00", "00"],
    ["02", "02"],
    ["ff", "03"],
  ])("the flags %s go on as %s, with the tracestate", async (flags, expected) => {
    const headers = { traceparent: TRACEPARENT.replace(/01$/, flags), tracestate: "vendor=1" };
    expect(await passedOn(headers)).toEqual({
      traceparent: expect.stringMatching(new RegExp(`^00-(ab){16}-(?!(cd){8})[0-9a-f]{16}-${expected}$`)),
      tracestate: "vendor=1",
    });
  });

  test.each([
    ["none", {}],
    ["baggage", { baggage: "a=1" }],
  ])("OTEL_PROPAGATORS=%s is obeyed", async (OTEL_PROPAGATORS, expected) => {
    expect(await passedOn({ traceparent: TRACEPARENT, baggage: "a=1" }, { OTEL_PROPAGATORS })).toEqual(expected);
  });
});

test("the random flag passes through another library's spans, sampled or not, and into no new trace", async () => {
  const { answer } = await exportOf(`
    setup({ otlp });
    const flagsIn = (options) => library().startActiveSpan("query", options, (span) => {
      span.end();
      return Ctx("step", () => Ctx.carrier().traceparent.slice(-2));
    });
    const under = (flags, options = {}) =>
      Ctx("request", { parent: { traceparent: "${TRACEPARENT.slice(0, -2)}" + flags } }, () => flagsIn(options));
    answer([under("03"), under("02"), under("01"), under("03", { root: true })]);`);
  expect(answer).toEqual(["03", "02", "01", "01"]);
});

test.each([{ propagate: "orders" }, { propagate: ["http://orders"] }, { propagate: ["*.internal"] }, { hosts: [] }])(
  "the setting %j is refused",
  (requests) => {
    expect(() => createCtx({ requests })).toThrow(/requests.*a list of hosts/);
  },
);
