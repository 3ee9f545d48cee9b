import { runInThisContext } from "node:vm";

// Under Jest and Vitest, a test file's `process.on("exit")` never fires. Each has its own hook for the end.

const JEST_TASKS = Symbol.for("spanwatch.jest-exit-tasks");

type RealProcess = NodeJS.Process & { [JEST_TASKS]?: Set<() => void> };

/** Under Jest, `process` is a copy that belongs to the test file's sandbox. */
function processOutsideJest(): RealProcess | undefined {
  const real: RealProcess | undefined = process.env.JEST_WORKER_ID ? runInThisContext("process") : undefined;
  return real === process ? undefined : real;
}

/** There `console` fails the run if it is used after a file's last test. */
export function isInJestSandbox(): boolean {
  return processOutsideJest() !== undefined;
}

/** Runs a synchronous task when a test runner's worker ends, if this is one. Returns a function that removes it. */
export function atEndOfTestRun(task: () => void): () => void {
  const tasks = jestTasks() ?? vitestTasks();
  tasks?.add(task);
  return () => void tasks?.delete(task);
}

/** Each test file loads spanwatch afresh. They share one listener, since Node warns of more than ten. */
function jestTasks(): Set<() => void> | undefined {
  const real = processOutsideJest();
  if (real === undefined || real[JEST_TASKS] !== undefined) return real?.[JEST_TASKS];
  const tasks = new Set<() => void>();
  real[JEST_TASKS] = tasks;
  real.on("exit", () => {
    // Jest sets it to 1 if a listener of ours, or of the application's, logs this late.
    const { exitCode } = real;
    runAll(tasks);
    real.exitCode = exitCode;
  });
  return tasks;
}

/** Vitest kills its workers, but first runs their clean-up listeners. */
function vitestTasks(): Set<() => void> | undefined {
  const worker = (globalThis as { __vitest_worker__?: { onCleanup?(listener: () => void): void } }).__vitest_worker__;
  if (typeof worker?.onCleanup !== "function") return undefined;
  const tasks = new Set<() => void>();
  worker.onCleanup(() => runAll(tasks));
  return tasks;
}

function runAll(tasks: Iterable<() => void>): void {
  for (const task of tasks) {
    try {
      task();
    } catch {
      // An error here would fail a run whose tests have passed.
    }
  }
}
