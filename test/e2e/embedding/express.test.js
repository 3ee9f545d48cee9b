import { readFileSync } from "node:fs";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { startJaeger } from "../../support/jaeger.js";
import { installPacked } from "../../support/packed.js";
import { start } from "../../support/process.js";

const SDK_PACKAGES = ["sdk-node", "instrumentation-http", "exporter-trace-otlp-http"];

let jaeger;
let project;

beforeAll(async () => {
  jaeger = await startJaeger();
  project = await installPacked({
    packages: ["express@5", "@opentelemetry/api@1.9", ...SDK_PACKAGES.map((name) => `@opentelemetry/${name}@0.223.2`)],
    files: { "service.cjs": readFileSync(new URL("fixtures/service.cjs", import.meta.url)) },
  });
});

afterAll(async () => {
  project?.remove();
  await jaeger?.stop();
});

async function startService(name, ...args) {
  const env = { OTEL_METRICS_EXPORTER: "none", OTEL_LOGS_EXPORTER: "none", OTEL_NODE_RESOURCE_DETECTORS: "none" };
  const command = ["service.cjs", name, jaeger.otlpUrl, ...args];
  const { child, output, done } = start(process.execPath, command, { cwd: project.folder, env });
  onTestFinished(() => void child.kill("SIGKILL"));
  await vi.waitFor(() => expect(output.stdout, output.stderr).toContain("\n"), 60_000);
  return {
    url: output.stdout.trim(),
    /** Gives the service's local tree. */
    async stop() {
      child.kill("SIGTERM");
      const { code, stdout, stderr } = await done;
      expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
      return JSON.parse(stdout.split("\n")[1]);
    },
  };
}

const outline = (nodes) => nodes.map(({ name, children }) => [name, ...outline(children)]);

test("concurrent requests through two Express services on sdk-node each make one trace in Jaeger", async () => {
  const stock = await startService("stock");
  const shop = await startService("shop", stock.url);
  const order = async () => (await fetch(`${shop.url}/order`, { headers: { connection: "close" } })).json();
  const orders = await Promise.all(Array.from({ length: 5 }, order));

  expect(outline(await shop.stop())).toEqual(
    Array(5).fill(["GET /order", ["take order", ["ask stock", ["GET 127.0.0.1/stock"]]]]),
  );
  expect(outline(await stock.stop())).toEqual(Array(5).fill(["GET /stock", ["count stock", ["read shelf"]]]));

  for (const { traceId } of orders) {
    const spans = await jaeger.trace(traceId, 7);
    const chain = [];
    const below = (id) => spans.find(({ parentId }) => parentId === id);
    for (let span = below(undefined); span !== undefined; span = below(span.id)) chain.push(span);
    expect(spans).toHaveLength(7);
    expect(
      chain.map(({ service, name, tags }) => [service, name, tags["span.kind"], "spanwatch.cpu_ms" in tags]),
    ).toEqual([
      ["shop", "GET", "server", false],
      ["shop", "take order", "internal", true],
      ["shop", "ask stock", "internal", true],
      ["shop", "GET", "client", false],
      ["stock", "GET", "server", false],
      ["stock", "count stock", "internal", true],
      ["stock", "read shelf", "internal", true],
    ]);
    expect(chain[1].events).toMatchObject([{ event: "in stock", left: 3 }]);
  }
});
