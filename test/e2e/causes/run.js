import { join } from "node:path";
import { cliPath, scratchFile, spanwatch } from "../../support/command.js";
import { start } from "../../support/process.js";

export const FIXTURES = join(import.meta.dirname, "fixtures");

/** Starts `spanwatch run`, whose only flag keeps the log. `done` adds the first three findings, and the `rest`. */
export function startRun(args, options) {
  const log = scratchFile(undefined, "run.log");
  const run = start(process.execPath, [cliPath, "run", "--log", log, ...args], { cwd: FIXTURES, ...options });
  const done = run.done.then(async (result) => {
    const { findings } = JSON.parse((await spanwatch(["explain", log, "--json"])).stdout);
    return { ...result, log, findings: findings.slice(0, 3), rest: findings.slice(3) };
  });
  return { ...run, done };
}

/** The findings of the kinds that name a cause. Stalls and outliers also come from a busy machine. */
export function causesIn({ findings, rest }) {
  return [...findings, ...rest].filter(({ kind }) => ["wait", "serial", "gc", "dominant"].includes(kind));
}
