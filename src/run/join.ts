import { isMainThread } from "node:worker_threads";
import { switchVariable } from "../ctx/environment.ts";
import { sessionOf } from "../ctx/facade.ts";
import { Ctx } from "../index.ts";
import { exportAsFallback } from "../otel/fallback.ts";
import { followModuleLoads } from "../profile/module-loads.ts";
import { atExit } from "../shutdown/at-exit.ts";
import { flushOnSignals, runExitTasksOnSelfKill } from "../shutdown/signals.ts";
import { followChildProcesses } from "./child-processes.ts";
import type { RunSettings } from "./environment.ts";
import { beforeWorkerStops, saveWorkersBeforeTheyStop } from "./stopped-workers.ts";
import { ThreadBlock } from "./thread-block.ts";
import { followConsoleTimers, followMeasures } from "./user-timings.ts";

/** V8 takes longer to hand over a sample's stack than to take it, so this is twice the default. */
const INTERVAL_MS = 2;

/** Starts to record this thread. Our start-up began at `preloadedAt`, on `performance.now()`. */
export function joinRun({ profile }: RunSettings, preloadedAt: number, onExit: () => void): void {
  const session = sessionOf(Ctx);
  if (isMainThread) {
    exportAsFallback();
    // A listener would change what a signal does to a busy process, so there is none unless it is asked for.
    if (switchVariable("SPANWATCH_SIGNALS")) flushOnSignals(() => {});
    runExitTasksOnSelfKill();
    saveWorkersBeforeTheyStop();
  }
  followConsoleTimers(session);
  if (profile) followModuleLoads();
  followChildProcesses(session);
  // Last, so that as little as possible of this set-up is in the profile.
  Ctx.configure({
    requests: Ctx.config().requests || true,
    profile: profile && { interval: INTERVAL_MS },
    waits: switchVariable("SPANWATCH_WAITS", profile),
    allocations: switchVariable("SPANWATCH_ALLOCATIONS", profile),
  });
  const threadBlock = new ThreadBlock(session, preloadedAt);
  followMeasures(threadBlock);
  atExit(onExit);
  if (!isMainThread) beforeWorkerStops(() => threadBlock.stop());
}
