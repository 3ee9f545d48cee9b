import { constants } from "node:os";
import { switchVariable } from "../ctx/environment.ts";
import { runExitTasks } from "../shutdown/at-exit.ts";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** All share one listener. With one each, each would take the others for the application's, and none would kill. */
const flushes = new Set<() => void>();
let isWatchingKill = false;

export function signalsVariable(): boolean {
  return switchVariable("SPANWATCH_SIGNALS");
}

/** Flushes on a signal, and then lets it have the effect that it would have had. Returns a function that stops this. */
export function flushOnSignals(flushSync: () => void, signals: readonly NodeJS.Signals[] = SIGNALS): () => void {
  flushes.add(flushSync);
  signals.forEach(listen);
  return () => {
    if (flushes.delete(flushSync) && flushes.size === 0) stopListening();
  };
}

// First in line and only once, so that the other listeners find things as they would be without us. Some of them
// end the process only if they are alone.
function listen(signal: NodeJS.Signals): void {
  if (flushes.size > 0 && !process.listeners(signal).includes(onSignal)) process.prependOnceListener(signal, onSignal);
}

function onSignal(signal: NodeJS.Signals): void {
  if (isFatal(signal)) {
    stopListening();
    runExitTasks();
    process.kill(process.pid, signal);
  } else {
    for (const flush of flushes) flush();
    watchKill();
    process.nextTick(listen, signal);
  }
}

function isFatal(signal: NodeJS.Signals): boolean {
  return process.listeners(signal).every((listener) => listener === onSignal);
}

// Many handlers, as in signal-exit and NestJS, finish by removing themselves and raising the signal again. That must
// kill at once, as it would without us: a listener would hear of it too late, or never if the event loop is done.
export function watchKill(): void {
  if (isWatchingKill) return;
  const { kill } = process;
  isWatchingKill = true;
  process.kill = (pid, given = "SIGTERM") => {
    const signal = SIGNALS.find((name) => given === name || given === constants.signals[name]);
    if (flushes.size > 0 && pid === process.pid && signal !== undefined && isFatal(signal)) {
      stopListening();
      runExitTasks();
    }
    return kill.call(process, pid, given);
  };
}

function stopListening(): void {
  flushes.clear();
  for (const signal of SIGNALS) process.off(signal, onSignal);
}
