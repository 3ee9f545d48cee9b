import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { cliPath, reportOf } from "../support/command.js";
import { scratchProject, start } from "../support/process.js";

const FIXTURES = join(import.meta.dirname, "fixtures");

/** Starts `spanwatch run` among the fixtures. When it is `done`, it must have left no temporary file. */
export function startRun(args, { env, ...options } = {}) {
  const TMPDIR = scratchProject();
  const run = start(process.execPath, [cliPath, "run", ...args], {
    cwd: FIXTURES,
    env: { TMPDIR, ...env },
    ...options,
  });
  const done = run.done.then((result) => {
    expect(readdirSync(TMPDIR)).toEqual(["node_modules"]);
    return result;
  });
  return { ...run, done };
}

/** Runs to the end with `--log`, and adds the log's `tree` and `hotspots` to the result. */
export async function loggedRun(args, options) {
  const log = join(scratchProject(), "run.log");
  const result = await startRun(["--log", log, ...args], options).done;
  const { tree, hotspots } = await reportOf([log]);
  return { ...result, tree, hotspots, log };
}

/** As `loggedRun`, in a project of these files. */
export function runProgram(files, args, options) {
  return loggedRun(args, { cwd: scratchProject(files), ...options });
}
