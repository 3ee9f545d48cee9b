// Runs the benchmark on each Node version, one part at a time. Arguments choose parts: `npm run bench -- calls heap`.
import { execFileSync } from "node:child_process";
import { cpus } from "node:os";
import { join } from "node:path";
import { nodeBinary } from "../support/node-binary.js";

const NODE_VERSIONS = [20, 24];
const USUAL_PARTS = ["calls", "http", "requests", "import", "setup", "heap", "accuracy", "report-log"];
/** These take minutes, or need more than Node: Chromium, and Go to build Jaeger. */
const FURTHER_PARTS = [
  "service",
  "profile",
  "run-command",
  "explain",
  "export",
  "viewer",
  "soak",
  "soak-requests",
  "gate",
];

const parts = process.argv.length > 2 ? process.argv.slice(2) : USUAL_PARTS;
const known = [...USUAL_PARTS, ...FURTHER_PARTS];
const unknown = parts.find((part) => !known.includes(part));
if (unknown !== undefined) throw new Error(`No part is called "${unknown}". The parts: ${known.join(", ")}.`);

console.log(`${cpus().length} × ${cpus()[0].model}. A ratio is the median of its rounds, with the quartiles.`);
for (const major of NODE_VERSIONS) {
  const node = nodeBinary(major);
  console.log(`\nNode ${execFileSync(node, ["--version"], { encoding: "utf8" }).trim()}`);
  for (const part of parts) execFileSync(node, [join(import.meta.dirname, `${part}.js`)], { stdio: "inherit" });
}
