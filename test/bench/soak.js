// Sends spans to the real Jaeger, counts them there, and watches the sender's memory: `node test/bench/soak.js [count]`.
import { startJaeger } from "../support/jaeger.js";
import { printRow, verdict } from "./figures.js";
import { printMemory, READINGS } from "./memory.js";
import { measureInNewProcess } from "./processes.js";

const SPANS_PER_TRACE = 1000;

const count = Number(process.argv[2] ?? 1_000_000);
const step = SPANS_PER_TRACE * READINGS;
if (!(count > 0 && count % step === 0)) throw new RangeError(`The count must be a multiple of ${step}.`);

// It flushes every 50,000 spans, as a job must that makes spans faster than its collector stores them.
const sender = (url) => `
  import { Ctx } from "spanwatch";
  import { setup } from "spanwatch/otel";
  const telemetry = setup({ serviceName: "soak", otlp: ${JSON.stringify(url)}, exitTimeout: 30_000 });
  const traceIds = [];
  const memory = [];
  const began = performance.now();
  for (let made = ${SPANS_PER_TRACE}; made <= ${count}; made += ${SPANS_PER_TRACE}) {
    await Ctx("batch", async (block) => {
      traceIds.push(block.span.spanContext().traceId);
      for (let row = 1; row < ${SPANS_PER_TRACE}; row++) await Ctx("row", { attributes: { row } }, async () => {});
    });
    if (made % 50_000 === 0) await telemetry.flush();
    if (made % ${count / READINGS} !== 0) continue;
    gc();
    memory.push(process.memoryUsage());
  }
  const counts = await telemetry.shutdown();
  console.log(JSON.stringify({ counts, traceIds, memory, seconds: (performance.now() - began) / 1000 }));
`;

/** Asks for the spans as they were stored, since Jaeger otherwise hides those that came twice. */
async function countArrivals(queryUrl, traceIds) {
  const arrivals = { all: 0, distinct: 0 };
  for (const traceId of traceIds) {
    const { data } = await (await fetch(`${queryUrl}/api/traces/${traceId}?raw=true`)).json();
    const ids = data?.[0].spans.map(({ spanID }) => spanID) ?? [];
    arrivals.all += ids.length;
    arrivals.distinct += new Set(ids).size;
  }
  return arrivals;
}

const whole = (number) => Math.round(number).toLocaleString("en");

const jaeger = await startJaeger();
try {
  const { counts, traceIds, memory, seconds } = measureInNewProcess(sender(jaeger.otlpUrl), "--expose-gc");
  const { all, distinct } = await countArrivals(jaeger.queryUrl, traceIds);
  const isComplete = all === count && distinct === count;
  printRow("soak, spans made", whole(count), `${whole(count / seconds)} a second`);
  printRow("soak, sent, failed, dropped", [counts.sent, counts.failed, counts.dropped].map(whole).join("; "));
  printRow("soak, arrived in Jaeger", whole(distinct), verdict(isComplete, "all, and none twice"));
  printMemory(memory);
  if (!isComplete) process.exitCode = 1;
} finally {
  await jaeger.stop();
}
