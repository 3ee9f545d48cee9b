import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { runNode } from "../support/process.js";

const FIXTURE = join(import.meta.dirname, "fixtures/scenarios.cjs");

/** Runs one of the fixture's scenarios with `waits`, and gives what it printed. */
export async function scenario(name, env) {
  const { code, stdout, stderr } = await runNode([FIXTURE, name], { env: { SPANWATCH_WAITS: "1", ...env } });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return JSON.parse(stdout);
}

/** The number of the line that ends in this comment. */
export function lineOf(comment, file = FIXTURE) {
  const lines = readFileSync(file, "utf8").split("\n");
  const index = lines.findIndex((line) => line.endsWith(`// ${comment}`));
  if (index < 0) throw new Error(`No line of ${file} ends in "${comment}"`);
  return index + 1;
}
