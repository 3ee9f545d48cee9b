import { join } from "node:path";
import { createCtx } from "spanwatch";
import { expect } from "vitest";
import { projectRoot, runNode, scratchProject } from "./process.js";

export const cliPath = join(projectRoot, "dist/cli.cjs");

export function spanwatch(args, options) {
  return runNode([cliPath, ...args], options);
}

/** `{ tree, summary, stderr }` from a `report --json` that must succeed. */
export async function reportOf(args, options) {
  const { code, stdout, stderr } = await spanwatch(["report", "--json", ...args], options);
  expect({ code, stderr }).toMatchObject({ code: 0 });
  return { ...JSON.parse(stdout), stderr };
}

/** The path of a file that goes with the test. Without content, it does not exist yet. */
export function scratchFile(content, name = "input") {
  return join(scratchProject(content === undefined ? {} : { [name]: content }), name);
}

/** Runs `program(Ctx, pass)` on a clock that only `pass(ms)` moves, and gives the path of its log. */
export function recordLog(program, logFile = scratchFile(undefined, "run.log")) {
  let now = 0;
  const Ctx = createCtx({ logFile, clock: () => now });
  program(Ctx, (ms) => {
    now += ms;
  });
  Ctx.configure({ logFile: false });
  return logFile;
}
