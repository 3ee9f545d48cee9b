import { guarded } from "../guard.ts";

type Listener = (code: number) => void;

/** They share one listener on `process`, since Node warns of a leak past ten. */
const listeners = new Set<Listener>();

const onExit = guarded("Logging the exit code", (code: number) => {
  for (const listener of listeners) listener(Number(process.exitCode ?? code));
});

/** Calls the listener with the exit code when the process exits. Returns a function that unsubscribes it. */
export function watchExit(listener: Listener): () => void {
  if (listeners.size === 0) process.on("exit", onExit).on("newListener", onNewListener);
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) {
      process.off("exit", onExit).off("newListener", onNewListener);
    }
  };
}

/** An exit listener can change the code, as Mocha's does, so ours moves behind each new one. */
function onNewListener(event: string | symbol, listener: unknown): void {
  if (event !== "exit" || listener === onExit) return;
  // The new listener is added only after this event.
  void Promise.resolve().then(() => listeners.size > 0 && process.off("exit", onExit).on("exit", onExit));
}
