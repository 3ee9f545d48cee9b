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

/** In the main thread, before any worker has started: lets each save what it has measured before it is stopped. */
export function saveWorkersBeforeTheyStop(): void {
  const session = connect();
  if (session === undefined) return;
  const workers = new AttachedWorkers(session);
  const save = guarded("Saving a worker's profile", (titlePrefix: string) => workers.save(titlePrefix));
  Worker.prototype.terminate = new Proxy(Worker.prototype.terminate, {
    apply(terminate, worker, args) {
      if (worker?.threadId > 0) save(`[worker ${worker.threadId}]`);
      return Reflect.apply(terminate, worker, args);
    },
  });
  drainAtExit(() => save(""));
}

/** The program's live workers, by the id of the inspector session that each has with this thread. */
class AttachedWorkers {
  readonly #session: Session;
  readonly #titles = new Map<string, string>();
  /** Those that have yet to save. */
  readonly #unsaved = new Map<string, "to ask" | "asked">();

  constructor(session: Session) {
    this.#session = session;
    session.on("NodeWorker.attachedToWorker", ({ params }) => {
      const { sessionId, workerInfo }: AttachedWorker = params;
      if (!workerInfo.title.includes("] spanwatch")) this.#titles.set(sessionId, workerInfo.title);
    });
    session.on("NodeWorker.receivedMessageFromWorker", ({ params: { sessionId, message } }) => {
      const wasRefused = JSON.parse(message).result?.result?.value === false;
      if (this.#unsaved.delete(sessionId) && wasRefused) this.#unsaved.set(sessionId, "to ask");
    });
    session.on("NodeWorker.detachedFromWorker", ({ params: { sessionId } }) => {
      this.#titles.delete(sessionId);
      this.#unsaved.delete(sessionId);
    });
    // Once, while there is no worker: Node crashes if one ends while this call goes through them.
    session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
  }

  save(titlePrefix: string): void {
    for (const [id, title] of this.#titles) if (title.startsWith(titlePrefix)) this.#unsaved.set(id, "to ask");
    if (this.#unsaved.size > 0) asOwnPause(() => this.#waitUntilSaved());
  }

  #waitUntilSaved(): void {
    const params = { expression: interruptExpression(INTERRUPT), silent: true };
    const message = JSON.stringify({ id: 1, method: "Runtime.evaluate", params });
    const [deadline, cell] = [monotonicNow() + TIMEOUT_MS, new Int32Array(new SharedArrayBuffer(4))];
    while (this.#unsaved.size > 0 && monotonicNow() < deadline) {
      for (const [sessionId, state] of [...this.#unsaved]) {
        if (state === "asked" || !this.#titles.has(sessionId)) continue;
        this.#unsaved.set(sessionId, "asked");
        this.#session.post("NodeWorker.sendMessageToWorker", { sessionId, message });
      }
      // The answers arrive as interrupts of this wait.
      Atomics.wait(cell, 0, 0, 0.5);
    }
    this.#unsaved.clear();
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
