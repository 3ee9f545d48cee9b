import { afterAll, beforeAll, expect, test } from "vitest";
import { startProgram } from "../otel/program.js";
import { startJaeger } from "../support/jaeger.js";

const REQUESTS = 40;

let jaeger;

beforeAll(async () => {
  jaeger = await startJaeger();
});
afterAll(() => jaeger?.stop());

/** Starts a service with `setup()`. `handler` is the body of an async function that returns the response's text. */
async function startService(serviceName, requests, handler) {
  const source = `
    import http from "node:http";
    import { text } from "node:stream/consumers";
    setup({ serviceName: "${serviceName}", otlp, signals: true });
    Ctx.configure({ requests: ${JSON.stringify(requests)} });
    const server = http.createServer(async (request, response) => response.end(await (async () => { ${handler} })()));
    server.listen(0, "127.0.0.1", () => console.log(server.address().port));`;
  const { child, done, output, printed } = startProgram(source, { collector: { url: jaeger.otlpUrl } });
  await printed("\n");
  const stop = async () => {
    child.kill("SIGTERM");
    expect((await done).stderr).toBe("");
  };
  return { host: `127.0.0.1:${output.stdout.trim()}`, stop };
}

test("each of many concurrent requests is one trace across two services, by fetch and by node:http", async () => {
  const stock = await startService(
    "stock",
    true,
    `return Ctx("count", () => propagation.getActiveBaggage().getEntry("order").value);`,
  );
  const shop = await startService(
    "shop",
    { propagate: [stock.host] },
    `const orders = await Promise.all([
       fetch("http://${stock.host}/fetch").then((response) => response.text()),
       new Promise((resolve) => http.get("http://${stock.host}/get", resolve)).then(text),
     ]);
     return JSON.stringify({ orders, traceId: trace.getActiveSpan().spanContext().traceId });`,
  );
  const order = async (_, id) => {
    const response = await fetch(`http://${shop.host}/orders/${id}`, { headers: { baggage: `order=${id}` } });
    const { orders, traceId } = await response.json();
    expect(orders).toEqual([String(id), String(id)]);
    return traceId;
  };
  // The second round reuses connections.
  const round = () => Promise.all(Array.from({ length: REQUESTS / 2 }, order));
  const traceIds = [...(await round()), ...(await round())];
  await Promise.all([shop.stop(), stock.stop()]);

  expect(new Set(traceIds).size).toBe(REQUESTS);
  for (const traceId of traceIds) {
    const spans = await jaeger.trace(traceId, 7);
    expect(spans.map(({ service, parent = "", name }) => `${service}: ${parent} > ${name}`).sort()).toEqual([
      "shop:  > GET /orders/:id",
      "shop: GET /orders/:id > GET 127.0.0.1/fetch",
      "shop: GET /orders/:id > GET 127.0.0.1/get",
      "stock: GET /fetch > count",
      "stock: GET /get > count",
      "stock: GET 127.0.0.1/fetch > GET /fetch",
      "stock: GET 127.0.0.1/get > GET /get",
    ]);
  }
});
