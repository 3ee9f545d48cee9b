// The throughput of a service with `requests`, over that with OpenTelemetry's instrumentation-http.
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { printRow, ratioOf, shownSpread, spread, verdict } from "./figures.js";
import { ratePerCpuSecond, warmUp } from "./load.js";
import { interleaveProcesses } from "./processes.js";

const ROUNDS = 7;
const SERVICE = join(import.meta.dirname, "requests-service.js");

const RESPONSE = "HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok";
const upstream = createServer((socket) => socket.on("data", () => socket.write(RESPONSE)).on("error", () => {}));
await once(upstream.listen(0, "127.0.0.1"), "listening");

for (const [label, ...args] of [
  ["requests, served"],
  ["requests, served and propagated", `http://127.0.0.1:${upstream.address().port}/stock/7`],
]) {
  const argsByCase = Object.fromEntries(["requests", "instrumentation"].map((name) => [name, [name, ...args]]));
  const rates = await interleaveProcesses(SERVICE, argsByCase, ROUNDS, async (child, port) => {
    await warmUp(port);
    return () => ratePerCpuSecond(child, port, 150);
  });
  const ratio = ratioOf(rates.requests, rates.instrumentation);
  const rate = `${Math.round(spread(rates.requests).median)} requests/CPU s`;
  printRow(label, rate, shownSpread(ratio), verdict(ratio.median >= 1, "at least 1"));
}
upstream.close();
