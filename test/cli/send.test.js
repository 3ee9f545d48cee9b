import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { scratchFile, spanwatch } from "../support/command.js";
import { nanos, otlpJson, otlpSpan, SPANS, TRACE_ID } from "../support/traces.js";

/** `answer(number)` gives the status and the body for each request. */
async function startCollector(answer = () => [200, {}]) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { resourceSpans } = await json(request);
    const spans = resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans));
    const [status, body] = answer(requests.push({ path: request.url, headers: request.headers, spans }));
    response.writeHead(status).end(JSON.stringify(body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close());
  return { requests, url: `http://127.0.0.1:${server.address().port}` };
}

const send = (spans, { url }, env) => spanwatch(["send", scratchFile(otlpJson(spans)), "--endpoint", url], { env });
const MANY = Array.from({ length: 10_000 }, (_, i) => otlpSpan(i + 1, 0, "step", i, i + 1));

test("sends the spans as they were, and names their traces", async () => {
  const collector = await startCollector();
  expect(await send(SPANS, collector, { OTEL_EXPORTER_OTLP_HEADERS: "x-key=abc" })).toMatchObject({
    code: 0,
    stdout: `Sent 3 spans to ${collector.url}/v1/traces\n${TRACE_ID}  café\n`,
    stderr: "",
  });
  // OpenTelemetry's exporter writes an integer as a number, which OTLP also allows.
  const spans = JSON.parse(JSON.stringify(SPANS), (key, value) => (key === "intValue" ? Number(value) : value));
  expect(collector.requests).toMatchObject([{ path: "/v1/traces", headers: { "x-key": "abc" }, spans }]);
});

test("a long run is sent in several requests, and a throttled one is retried", async () => {
  const collector = await startCollector((number) => [number === 1 ? 503 : 200, {}]);
  expect(await send(MANY, collector)).toMatchObject({ code: 0 });
  const taken = collector.requests.slice(1);
  expect(taken.length).toBeGreaterThan(1);
  expect(taken.flatMap(({ spans }) => spans.map(({ spanId }) => spanId))).toEqual(MANY.map(({ spanId }) => spanId));
});

test("rounding is corrected, and a child that really outlives its parent is not", async () => {
  const collector = await startCollector();
  const children = [otlpSpan(2, 1, "early", 600, 2000), otlpSpan(3, 1, "instant", 9000, 9000)];
  await send([otlpSpan(1, 0, "parent", 1000, 9000), ...children, otlpSpan(4, 1, "late", 9000, 20_000)], collector);
  const times = collector.requests[0].spans.map((span) => [span.startTimeUnixNano, span.endTimeUnixNano]);
  expect(times.flat()).toEqual([1000, 9000, 1000, 2000, 8999, 9000, 9000, 20_000].map(nanos));
});

test("a refusal stops it, with the cause and the count", async () => {
  const collector = await startCollector((number) => (number === 1 ? [200, {}] : [400, { message: "over quota" }]));
  const { code, stdout, stderr } = await send(MANY, collector);
  expect([code, stdout, collector.requests.length]).toEqual([1, "", 2]);
  expect(stderr).toMatch("400 Bad Request (over quota)");
  expect(stderr).toMatch(`sent ${collector.requests[0].spans.length.toLocaleString("en")} of 10,000 spans`);
});

test("rejected spans, and having none to send, are failures", async () => {
  const collector = await startCollector(() => [200, { partialSuccess: { rejectedSpans: "1" } }]);
  expect(await send(SPANS, collector)).toMatchObject({ code: 1, stderr: expect.stringContaining("sent 2 of 3") });
  expect(await send([], collector)).toMatchObject({ code: 1, stderr: expect.stringContaining("no spans") });
});
