// The service that soak-requests.js loads. It exports to the URL that it is given.
import { createServer } from "node:http";
import { setImmediate } from "node:timers/promises";
import { Ctx } from "spanwatch";
import { setup } from "spanwatch/otel";

const telemetry = setup({ serviceName: "soak", otlp: process.argv[2], exitTimeout: 30_000 });
Ctx.configure({ requests: true });

const server = createServer(async ({ url }, response) => {
  await Ctx("query", { attributes: { key: url } }, () => setImmediate());
  if (url.startsWith("/fail")) response.statusCode = 500;
  response.end("{}");
});
server.listen(0, "127.0.0.1", () => process.send(server.address().port));

process.on("message", async (what) => {
  if (what === "shutdown") return process.send(await telemetry.shutdown());
  // Before the collection, which would return pages that a real service keeps.
  const rss = process.memoryUsage.rss();
  gc();
  process.send({ ...process.memoryUsage(), rss });
});
process.on("disconnect", () => process.exit());
