import childProcess from "node:child_process";
import { join } from "node:path";
import { performance } from "node:perf_hooks";
import { Worker } from "node:worker_threads";
import { monotonicNow } from "../cpu/clock.ts";
import type { CtxSession } from "../ctx/session.ts";
import { flushOnSignals, watchKill } from "../otel/signals.ts";
import { runExitTasks } from "../shutdown/at-exit.ts";
import { RUN_VARIABLE, type RunSettings } from "./environment.ts";
import { PROGRESS, SAVE_KEY, SLOT, type WatchdogData } from "./watchdog-data.ts";

// A signal's default action would take the open blocks and the latest samples with it. A listener saves them, but is
// never called in a program that does not yield, which could then not be stopped. So there is a listener only for
// SIGINT, which comes from the terminal, and a second thread that hears of it from `spanwatch run`.

/** A listener that has run within this time may be one that removed itself, and that is still cleaning up. */
const JUST_HANDLED_MS = 2000;
const WAIT_FOR_DEATH_MS = 5000;

/** Has the log completed before a signal ends this process. The signal's effect stays as it is. */
export function saveOnSignals(run: RunSettings, session: CtxSession): void {
  if (run.socket === undefined) return;
  if (leadsProcessGroup()) {
    // It was detached, so no Ctrl-C reaches it or its children.
    process.env[RUN_VARIABLE] = JSON.stringify({ ...run, socket: undefined });
    return;
  }
  const shared = new Int32Array(new SharedArrayBuffer(8));
  const isChild = process.ppid === run.pid;
  startWatchdog({ ...run, socket: run.socket, shared, isChild, startedAt: performance.timeOrigin });

  let handledAt = Number.NEGATIVE_INFINITY;
  let isExiting = false;
  const listen = () =>
    flushOnSignals(() => {
      handledAt = monotonicNow();
    }, ["SIGINT"]);
  let stopListening = listen();
  watchKill();
  // Ctrl-C also ends the child, and with a listener the program would go on to its next step before it hears of that.
  aroundSyncSpawns((spawn) => {
    session.collectSamples();
    stopListening();
    try {
      return spawn();
    } finally {
      stopListening = listen();
    }
  });
  const [ownListener] = process.listeners("SIGINT");
  process.prependListener("exit", () => {
    isExiting = true;
  });
  process.on("newListener", (event, listener) => {
    if (event === "SIGINT" && listener !== ownListener) Atomics.store(shared, SLOT.hasListenedToSigint, 1);
  });

  function isHandled(signal: NodeJS.Signals): boolean {
    const listeners = process.listeners(signal);
    if (listeners.some((listener) => listener !== ownListener)) return true;
    // Our own listener is absent only while the signal is being delivered.
    return signal === "SIGINT" && (listeners.length === 0 || monotonicNow() - handledAt < JUST_HANDLED_MS);
  }

  function tell(progress: number): void {
    Atomics.store(shared, SLOT.progress, progress);
    Atomics.notify(shared, SLOT.progress);
  }

  /** Runs in the middle of whatever the program is doing. */
  function save(signal: NodeJS.Signals, isForced: boolean): void {
    if (!isForced && (isExiting || isHandled(signal))) {
      tell(PROGRESS.declined);
      return;
    }
    tell(PROGRESS.saving);
    stopListening();
    process.removeAllListeners(signal);
    runExitTasks();
    tell(PROGRESS.saved);
    // The watchdog raises the signal. From here, Node would first announce that a debugger is attached.
    Atomics.wait(shared, SLOT.progress, PROGRESS.saved, WAIT_FOR_DEATH_MS);
  }
  Object.defineProperty(process, Symbol.for(SAVE_KEY), { value: save, configurable: true });
}

function aroundSyncSpawns(around: (spawn: () => unknown) => unknown): void {
  for (const name of ["spawnSync", "execSync", "execFileSync"] as const) {
    const apply = (spawn: CallableFunction, self: unknown, args: unknown[]) =>
      around(() => Reflect.apply(spawn, self, args));
    Reflect.set(childProcess, name, new Proxy(childProcess[name], { apply }));
  }
}

function startWatchdog(workerData: WatchdogData): void {
  // Without the application's preloads, and not piped into its output.
  const isolated = { execArgv: [], env: {}, stdout: true, stderr: true };
  const worker = new Worker(join(__dirname, "run-watchdog.cjs"), { name: "spanwatch run", workerData, ...isolated });
  // An answer shows that this thread's event loop turns.
  worker.on("message", () => worker.postMessage(undefined));
  worker.on("error", () => {}).unref();
}

function leadsProcessGroup(): boolean {
  try {
    return process.platform !== "win32" && process.kill(-process.pid, 0);
  } catch {
    return false;
  }
}
