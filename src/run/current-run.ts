import { existsSync, mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { isMainThread } from "node:worker_threads";
import { CachedLoader } from "./cached-loader.ts";
import { RUN_VARIABLE, type RunSettings } from "./environment.ts";

/** Records this thread, if it is part of a run. Our start-up began at `preloadedAt`, on `performance.now()`. */
export function joinCurrentRun(preloadedAt: number): void {
  const run = currentRun();
  if (run === undefined) return;
  // Coverage needs each file as it is, and freshly compiled.
  const loader = process.env.NODE_V8_COVERAGE ? undefined : new CachedLoader(run.folder);
  loader?.load(join(__dirname, "run-join.cjs"));
  const { joinRun } = require("./join.ts") as typeof import("./join.ts");
  // No process or worker starts after the one that the run started has ended.
  const isLast = isMainThread && process.ppid === run.pid;
  joinRun(run, preloadedAt, () => isLast || loader?.save());
}

/** The run that this thread is part of, if that is still going on. Its log can then be opened. */
function currentRun(): RunSettings | undefined {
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
