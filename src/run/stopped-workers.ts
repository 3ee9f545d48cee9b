import type { Session } from "node:inspector";
import { Worker } from "node:worker_threads";
import { monotonicNow } from "../cpu/clock.ts";
import { guarded } from "../guard.ts";
import { acceptInterrupt, interruptExpression } from "../profile/interrupt.ts";
import { asOwnPause } from "../profile/sampler.ts";
import { drainAtExit } from "../shutdown/at-exit.ts";

// A worker that is terminated, or that outlives the main thread, runs no more code, not even an `exit` listener. So
// just before, the main thread interrupts it through the inspector, which works also in a loop or in `Atomics.wait`.

const INTERRUPT = "spanwatch: save this worker";
/** The inspector cannot interrupt a system call. */
const TIMEOUT_MS = 2000;

interface AttachedWorker {
  sessionId: string;
  workerInfo: { title: string };
}

/** In a worker: `save` is called just before the main thread stops it, in the middle of whatever it runs. */
export function beforeWorkerStops(save: () => void): void {
  acceptInterrupt(INTERRUPT, save);
}

/** In the main thread: lets each worker save what it has measured before it is stopped. */
export function saveWorkersBeforeTheyStop(): void {
  const save = guarded("Saving a worker's profile", (isChosen: (title: string) => boolean) =>
    asOwnPause(() => saveWorkers(isChosen)),
  );
  Worker.prototype.terminate = new Proxy(Worker.prototype.terminate, {
    apply(terminate, worker, args) {
      if (worker?.threadId > 0) save((title) => title.startsWith(`[worker ${worker.threadId}]`));
      return Reflect.apply(terminate, worker, args);
    },
  });
  drainAtExit(() => save(() => true));
}

function saveWorkers(isChosen: (title: string) => boolean): void {
  const session = connect();
  if (session === undefined) return;
  const pending = new Set<string>();
  const params = { expression: interruptExpression(INTERRUPT), silent: true };
  const message = JSON.stringify({ id: 1, method: "Runtime.evaluate", params });
  const unasked = new Set<string>();
  try {
    session.on("NodeWorker.attachedToWorker", ({ params }) => {
      const { sessionId, workerInfo }: AttachedWorker = params;
      if (isChosen(workerInfo.title) && !workerInfo.title.includes("] spanwatch")) unasked.add(sessionId);
    });
    session.on("NodeWorker.receivedMessageFromWorker", ({ params }) => {
      pending.delete(params.sessionId);
      if (JSON.parse(params.message).result?.result?.value === false) unasked.add(params.sessionId);
    });
    session.on("NodeWorker.detachedFromWorker", ({ params }) => pending.delete(params.sessionId));
    session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
    const [deadline, cell] = [monotonicNow() + TIMEOUT_MS, new Int32Array(new SharedArrayBuffer(4))];
    while (pending.size + unasked.size > 0 && monotonicNow() < deadline) {
      for (const sessionId of [...unasked]) {
        unasked.delete(sessionId);
        pending.add(sessionId);
        session.post("NodeWorker.sendMessageToWorker", { sessionId, message });
      }
      // The answers arrive as interrupts of this wait.
      Atomics.wait(cell, 0, 0, 0.5);
    }
  } finally {
    session.disconnect();
  }
}

function connect(): Session | undefined {
  try {
    const session = new (require("node:inspector") as typeof import("node:inspector")).Session();
    session.connect();
    return session;
  } catch {
    // The inspector is missing or forbidden, and the report will show the workers as interrupted.
    return undefined;
  }
}
