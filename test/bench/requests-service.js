// The service that requests.js loads. With a URL, it calls that once for each request.
import { createRequire } from "node:module";
import { propagation } from "@opentelemetry/api";
import { W3CTraceContextPropagator } from "@opentelemetry/core";
import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";
import { Ctx } from "spanwatch";
import { serve } from "./load.js";
import { startSdk } from "./sdk.js";

const [tracing, upstream] = process.argv.slice(2);
startSdk();
propagation.setGlobalPropagator(new W3CTraceContextPropagator());
if (tracing === "requests") Ctx.configure({ requests: upstream === undefined || { propagate: true } });
else new HttpInstrumentation();
// The instrumentation patches a module as it is required.
const http = createRequire(import.meta.url)("node:http");

const server = http.createServer((_, response) => {
  const answer = () => response.end('{"currency":"EUR"}');
  if (upstream === undefined) setImmediate(answer);
  else http.get(upstream, (stock) => stock.resume().on("end", answer));
});
serve(server);
