// What one call costs, in bare spans. Arguments choose rows by their case.
import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import { digits, printRow, ratioOf, shownSpread, spread, verdict } from "./figures.js";
import { interleaveProcesses } from "./processes.js";

const ROUNDS = 21;

/** Label, case, the cases whose sum is its unit, and the target. */
const ROWS = [
  ["bare span", "bare", ["bare"]],
  ["bare span with process.cpuUsage() by hand", "byHand", ["bare"]],
  ["logfire.span", "logfire", ["bare"]],
  ["marky", "marky", ["bare"]],
  ["synchronous block, SDK attached", "sync", ["bare"], 1.2],
  ["the same under a parent, over a nested span", "syncNested", ["bareNested"], 1.2],
  ["async block, over a bare async span", "async", ["bareAsync"], 1.35],
  ['record: "sampled", over an unsampled span', "unsampled", ["bareUnsampled"]],
  ["using block", "using", ["bare"], 3],
  ["using block that awaits, over an async span", "usingAsync", ["bareAsync"]],
  ["synchronous block, offline", "offline", ["bare"], 0.35],
  ["wrapped function, disabled", "disabled", ["bare"], 0.02],
  ["logged block, over its writes plus a block", "logged", ["bareWrites", "offline"], 1.5],
  ["await with no block open, over the SDK's", "awaitAfterBlocks", ["awaitWithSdk"], 1],
  ["await in a block, over one in a bare span", "awaitInAsyncMode", ["awaitInBareSpan"], 3],
  ['the same, cpu: "sync"', "awaitInSyncMode", ["awaitInBareSpan"]],
  ["switch among 10,000 open blocks, over 10", "switchAmongMany", ["switchAmongFew"]],
].filter(([, name]) => process.argv.length === 2 || process.argv.includes(name));

// `using` is compiled only for a Node that lacks it.
const outfile = fileURLToPath(new URL("../../.cache/bench/call-cases.js", import.meta.url));
const entryPoints = [fileURLToPath(new URL("call-cases.js", import.meta.url))];
const target = `node${process.versions.node}`;
buildSync({ entryPoints, outfile, target, bundle: true, packages: "external", platform: "node", format: "esm" });

const argsByCase = Object.fromEntries(
  ROWS.flatMap(([, name, units]) => [name, ...units]).map((name) => [name, [name]]),
);
const times = await interleaveProcesses(outfile, argsByCase, ROUNDS, (child) => async () => {
  child.send("run");
  return (await once(child, "message"))[0];
});

for (const [label, name, units, most] of ROWS) {
  const unit = times[name].map((_, round) => units.reduce((sum, part) => sum + times[part][round], 0));
  const ratio = ratioOf(times[name], unit);
  const judged = most === undefined ? "" : verdict(ratio.median <= most, `at most ${most}`);
  printRow(label, `${digits(spread(times[name]).median)} µs`, shownSpread(ratio), judged);
}
