import { Worker } from "node:worker_threads";
import { acceptInterrupt, interruptExpression } from "./interrupt.ts";

// Timers cannot fire in a program that computes without yielding, and a kill would then lose all of its samples.
// A second thread can still have the inspector interrupt it, and call a function there.

/** The shared slots: a count of the calls of `postpone`, its milliseconds, and one of the three states. */
const [COUNT, DELAY, STATE] = [0, 1, 2];
const [IDLE, CONNECTED, STOPPED] = [0, 1, 2];
const INTERRUPT = "spanwatch: watchdog";
const RETRY_MS = 5;
const DISCONNECT_TIMEOUT_MS = 1000;

const SCRIPT = `
const { shared, expression } = require("node:worker_threads").workerData;
for (;;) {
  const count = Atomics.load(shared, ${COUNT});
  if (Atomics.wait(shared, ${COUNT}, count, Atomics.load(shared, ${DELAY})) !== "timed-out") continue;
  const session = new (require("node:inspector").Session)();
  if (Atomics.compareExchange(shared, ${STATE}, ${IDLE}, ${CONNECTED}) !== ${IDLE}) break;
  try {
    session.connectToMainThread();
    session.post("Runtime.evaluate", { expression, silent: true });
    session.disconnect();
  } finally {
    Atomics.store(shared, ${STATE}, ${IDLE});
    Atomics.notify(shared, ${STATE});
  }
  Atomics.wait(shared, ${COUNT}, count);
}
`;

/** Interrupts the main thread to call a function, unless that is postponed in time. */
export class Watchdog {
  readonly #shared = new Int32Array(new SharedArrayBuffer(3 * Int32Array.BYTES_PER_ELEMENT));
  readonly #withdraw: () => void;
  readonly #worker: Worker | undefined;

  /** `onTimeout` is called once, and then not again until after the next `postpone`. */
  constructor(delayMs: number, onTimeout: () => void) {
    this.postpone(delayMs);
    this.#withdraw = acceptInterrupt(INTERRUPT, onTimeout, () => this.postpone(RETRY_MS));
    this.#worker = startUnannounced({ shared: this.#shared, expression: interruptExpression(INTERRUPT) });
  }

  postpone(delayMs: number): void {
    Atomics.store(this.#shared, DELAY, delayMs);
    Atomics.add(this.#shared, COUNT, 1);
    Atomics.notify(this.#shared, COUNT);
  }

  stop(): void {
    this.#withdraw();
    // If the process exits while the thread is connected, Node prints that it waits for a debugger.
    while (Atomics.compareExchange(this.#shared, STATE, IDLE, STOPPED) === CONNECTED) {
      if (Atomics.wait(this.#shared, STATE, CONNECTED, DISCONNECT_TIMEOUT_MS) === "timed-out") break;
    }
    void this.#worker?.terminate();
  }
}

function startUnannounced(workerData: object): Worker | undefined {
  const { nextTick } = process;
  // The constructor queues the event `worker` on `process`, by which the program would take this thread for its own.
  process.nextTick = () => {};
  try {
    // Without the application's preloads, and not piped into its output.
    const isolated = { execArgv: [], env: {}, stdout: true, stderr: true };
    const worker = new Worker(SCRIPT, { eval: true, name: "spanwatch profiler", workerData, ...isolated });
    worker.on("error", () => {}).unref();
    return worker;
  } catch {
    // Where threads are forbidden, the samples still reach the log whenever the program yields or a block ends.
    return undefined;
  } finally {
    process.nextTick = nextTick;
  }
}
