import { existsSync, mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { RUN_VARIABLE, type RunSettings } from "./environment.ts";

/** The run that this thread is part of, if that is still going on. Its log can then be opened. */
export function currentRun(): RunSettings | undefined {
  const { [RUN_VARIABLE]: settings, SPANWATCH_RUN_LOG: log } = process.env;
  if (settings === undefined || log === undefined) return undefined;
  const run: RunSettings = JSON.parse(settings);
  if (existsSync(run.folder) || isAlive(run.pid)) {
    // The program may have deleted the log. `spanwatch run` puts the old and the new one together.
    if (!existsSync(log)) mkdirSync(dirname(log), { recursive: true, mode: 0o700 });
    return run;
  }
  // A daemon may go on starting processes after the run is over.
  if (process.env.SPANWATCH_LOG === log) delete process.env.SPANWATCH_LOG;
  delete process.env.SPANWATCH_RUN_LOG;
  return undefined;
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
