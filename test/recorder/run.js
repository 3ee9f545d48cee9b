import { join } from "node:path";
import { expect } from "vitest";
import { runNode } from "../support/process.js";

const fixture = (name) => join(import.meta.dirname, "fixtures", name);

export async function heapGrowth(what) {
  const { stdout, stderr } = await runNode(["--expose-gc", fixture("heap-growth.js"), what]);
  expect(stderr).toBe("");
  return JSON.parse(stdout);
}

export async function runWorker(work, env) {
  const { code, stdout, stderr } = await runNode([fixture("worker.js"), work], { env });
  expect(code, stderr).toBe(0);
  return { ...JSON.parse(stdout), stderr };
}
