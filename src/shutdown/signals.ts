import { constants } from "node:os";
import { guarded } from "../guard.ts";
import { runExitTasks } from "./at-exit.ts";

// Node emits no `exit` event when a signal ends the process. This file runs the exit tasks then.

const CAUGHT: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM"];
/** Without a listener, each of these ends the process. */
const FATAL: readonly NodeJS.Signals[] = [...CAUGHT, "SIGHUP", "SIGQUIT", "SIGUSR2", "SIGALRM", "SIGABRT", "SIGKILL"];

/** They share one listener. With one each, each would take the others for the application's, and none would kill. */
const flushes = new Set<() => void>();
let isKillWrapped = false;

/**
 * Flushes on SIGINT and SIGTERM, and then lets the signal have its usual effect. Returns a function that stops this.
 * As with any listener, these signals then cannot end a process whose event loop is blocked.
 */
export function flushOnSignals(flushSync: () => void): () => void {
  const flush = guarded("Flushing on a signal", flushSync);
  if (flushes.size === 0) process.on("newListener", onNewListener);
  flushes.add(flush);
  CAUGHT.forEach(listenFirst);
  return () => {
    if (flushes.delete(flush) && flushes.size === 0) stopListening();
  };
}

/**
 * Runs the exit tasks before the process sends itself a fatal signal. Many handlers, as in signal-exit and NestJS, end
 * by removing themselves and raising the signal again. That must kill at once, and a listener would be called too late.
 */
export function runExitTasksOnSelfKill(): void {
  if (isKillWrapped) return;
  isKillWrapped = true;
  const beforeKill = guarded("Flushing on a signal", (pid: unknown, given: unknown) => {
    const signal = FATAL.find((name) => (given || "SIGTERM") === name || given === constants.signals[name]);
    if (pid !== process.pid || given === 0 || signal === undefined || hasForeignListener(signal)) return;
    stopListening();
    runExitTasks();
  });
  process.kill = new Proxy(process.kill, {
    apply(kill, self, args) {
      beforeKill(args[0], args[1]);
      return Reflect.apply(kill, self, args);
    },
  });
}

// Our listener must be first, to see the others before any that was added with `once` is removed. It is itself added
// with `once`, because some listeners end the process only if they are alone.
function listenFirst(signal: NodeJS.Signals): void {
  const index = process.listeners(signal).indexOf(onSignal);
  if (flushes.size === 0 || index === 0) return;
  process.prependOnceListener(signal, onSignal);
  // This removes the last match.
  if (index > 0) process.off(signal, onSignal);
}

/** Node emits the event before it adds the listener. A signal is never delivered before the next tick. */
function onNewListener(event: NodeJS.Signals, listener: unknown): void {
  if (listener !== onSignal && CAUGHT.includes(event)) process.nextTick(listenFirst, event);
}

function onSignal(signal: NodeJS.Signals): void {
  runExitTasksOnSelfKill();
  if (hasForeignListener(signal)) {
    for (const flush of flushes) flush();
    process.nextTick(listenFirst, signal);
  } else {
    process.kill(process.pid, signal);
  }
}

function hasForeignListener(signal: NodeJS.Signals): boolean {
  return process.listeners(signal).some((listener) => listener !== onSignal);
}

function stopListening(): void {
  flushes.clear();
  process.off("newListener", onNewListener);
  for (const signal of CAUGHT) process.off(signal, onSignal);
}
