// The requests that a service with five blocks in each serves for a second of its CPU, over that with five bare spans.
import { join } from "node:path";
import { printRow, ratioOf, shownSpread, spread, verdict } from "./figures.js";
import { ratePerCpuSecond, warmUp } from "./load.js";
import { interleaveProcesses } from "./processes.js";

const ROUNDS = 11;
const SERVICE = join(import.meta.dirname, "http-service.js");
const TARGETS = { "node:http": 0.8, express: process.version.startsWith("v20.") ? 0.88 : 0.8 };

for (const [framework, target] of Object.entries(TARGETS)) {
  const rows = [["five blocks", "blocks", target]];
  if (framework === "node:http") rows.push(['five blocks, cpu: "sync"', "syncBlocks"]);
  const timings = ["spans", ...rows.map(([, timing]) => timing)];
  const argsByCase = Object.fromEntries(timings.map((timing) => [timing, [framework, timing]]));
  const rates = await interleaveProcesses(SERVICE, argsByCase, ROUNDS, async (child, port) => {
    await warmUp(port);
    return () => ratePerCpuSecond(child, port, 150);
  });
  for (const [label, timing, least] of rows) {
    const ratio = ratioOf(rates[timing], rates.spans);
    const judged = least === undefined ? "" : verdict(ratio.median >= least, `at least ${least}`);
    printRow(
      `${framework}, ${label}`,
      `${Math.round(spread(rates[timing]).median)} requests/CPU s`,
      shownSpread(ratio),
      judged,
    );
  }
}
