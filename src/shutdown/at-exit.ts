import { evictedCount, interruptOpenBlocks } from "../block/open-blocks.ts";
import { guarded } from "../guard.ts";
import { counted } from "../model/count.ts";
import { warnOnce } from "../warn.ts";

const tasks = new Set<() => void>();
const drains = new Set<() => void>();

/** Registers a source of pending block events, to be drained before open blocks are ended as interrupted. */
export function drainAtExit(drain: () => void): void {
  drains.add(drain);
}

/**
 * Runs a synchronous task when this thread exits, after its open blocks have been ended as interrupted.
 * Returns a function that withdraws it. There is no listener on the process while there is no task.
 */
export function atExit(task: () => void): () => void {
  if (tasks.size === 0) process.on("exit", runExitTasks);
  tasks.add(task);
  return () => {
    if (tasks.delete(task) && tasks.size === 0) process.off("exit", runExitTasks);
  };
}

/** Also for a process that is about to die by a signal, since Node then emits no `exit`. */
export function runExitTasks(): void {
  for (const task of [...drains, interruptOpenBlocks, warnOfUnended, ...tasks]) guarded("A task at exit", task)();
}

function warnOfUnended(): void {
  if (evictedCount() === 0) return;
  warnOnce(
    `${counted(evictedCount(), "block")} never ended, past the limit on open blocks. No span is exported for them.`,
  );
}
