import { existsSync } from "node:fs";
import { isMainThread } from "node:worker_threads";
import { runLog } from "../ctx/environment.ts";
import { sessionOf } from "../ctx/facade.ts";
import { Ctx } from "../index.ts";
import { exportAsFallback } from "../otel/fallback.ts";
import { RUN_VARIABLE, type RunSettings } from "./environment.ts";
import { saveOnSignals } from "./signals.ts";
import { ThreadBlock } from "./thread-block.ts";
import { followConsoleTimers, followMeasures } from "./user-timings.ts";

/** Starts to record this thread for the run that it is part of. */
export function joinRun(): void {
  const run: RunSettings | null = JSON.parse(process.env[RUN_VARIABLE] ?? "null");
  if (run === null) return;
  // A daemon may go on starting processes after the run is over.
  if (!existsSync(run.folder)) {
    if (process.env.SPANWATCH_LOG === runLog()) delete process.env.SPANWATCH_LOG;
    delete process.env.SPANWATCH_RUN_LOG;
    return;
  }
  const session = sessionOf(Ctx);
  if (isMainThread) {
    exportAsFallback();
    saveOnSignals(run, session);
  }
  followConsoleTimers(session);
  // Last, so that as little as possible of this set-up is in the profile.
  Ctx.configure({ requests: Ctx.config().requests || true, profile: run.profile });
  followMeasures(new ThreadBlock(session));
}
