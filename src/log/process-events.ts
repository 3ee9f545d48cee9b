import { isMainThread, type Worker } from "node:worker_threads";
import { guarded } from "../guard.ts";
import { field } from "./encoder.ts";

type Listener = (event: "worker" | "exit", fields: string) => void;

/** They share one set of listeners on `process`, since Node warns of a leak past ten. */
const listeners = new Set<Listener>();

/** Reports the workers that this thread starts from now on, and the exit code. Returns a function that unsubscribes. */
export function watchProcess(listener: Listener): () => void {
  if (listeners.size === 0) setListeners("on");
  listeners.add(listener);
  return () => {
    if (listeners.delete(listener) && listeners.size === 0) setListeners("off");
  };
}

function setListeners(method: "on" | "off"): void {
  process[method]("worker", onWorker);
  if (isMainThread) process[method]("exit", onExit)[method]("newListener", onNewListener);
}

const emit: Listener = guarded("Logging an event of the process", (event, fields) => {
  for (const listener of listeners) listener(event, fields);
});

function onWorker(worker: Worker): void {
  // The id is -1 once the worker has exited.
  const id = field("worker", worker.threadId);
  if (!isMainThread) emit("worker", id + field("state", "started"));
  worker.prependOnceListener("exit", () => emit("worker", id + field("state", "exited")));
}

function onExit(code: number): void {
  emit("exit", field("code", Number(process.exitCode ?? code)));
}

/** An exit listener can change the code, as Mocha's does, so ours moves behind each new one. */
function onNewListener(event: string | symbol, listener: unknown): void {
  if (event !== "exit" || listener === onExit) return;
  // The new listener is added only after this event.
  void Promise.resolve().then(() => listeners.size > 0 && process.off("exit", onExit).on("exit", onExit));
}
