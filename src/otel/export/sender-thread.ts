import { MessageChannel, type MessagePort, receiveMessageOnPort, Worker } from "node:worker_threads";
import { areSameDefaults, type NetworkDefaults, readNetworkDefaults } from "./network-defaults.ts";
import { realClearTimeout, realSetTimeout, type Timer } from "./real-timers.ts";
import {
  HEARTBEAT_MS,
  type Report,
  type SenderData,
  type SenderMessage,
  type SenderSettings,
} from "./sender/messages.ts";
import type { SpanBatch } from "./span-batch.ts";

/** sender/main.ts with OpenTelemetry's HTTP exporters as one script, put here by the build. */
declare const SPANWATCH_SENDER: string;

/** A sender that sends no heartbeat for this long during a flush is stuck, or never started. */
const WATCHDOG_TIMEOUT_MS = 10 * HEARTBEAT_MS;

/**
 * The application's handle on the thread that sends its spans. A thread of its own can send while the application
 * computes without yielding, and while it exits. The process is kept alive only during a `flush`, which always ends.
 */
export class SenderThread {
  latest: Report = { sent: 0, refused: 0, dropped: 0 };
  readonly #url: string;
  readonly #onReport: (report: Report) => void;
  readonly #port: MessagePort;
  readonly #reportCount = new Int32Array(new SharedArrayBuffer(4));
  /** The callbacks of pending flushes, by id. */
  readonly #waiting = new Map<number, () => void>();
  #worker: Worker | undefined;
  #watchdog: Timer | undefined;
  #network: NetworkDefaults | undefined;
  #hasSpans = false;
  #lastFlushId = 0;

  constructor(settings: SenderSettings, onReport: (report: Report) => void) {
    const { port1, port2 } = new MessageChannel();
    this.#url = settings.endpoint.url;
    this.#onReport = onReport;
    this.#port = port1.on("message", (report: Report) => this.#receive(report));
    this.#port.unref();
    try {
      this.#worker = startWorker({ ...settings, port: port2, reportCount: this.#reportCount });
    } catch (error) {
      this.#fail(error);
    }
    this.#worker?.on("error", (error) => this.isRunning && this.#fail(error));
    this.#worker?.on("exit", (code) => this.isRunning && this.#fail(`it exited with code ${code}`));
    this.#worker?.unref();
  }

  get isRunning(): boolean {
    return this.#worker !== undefined;
  }

  send(spans: SpanBatch): void {
    if (!this.isRunning) return;
    // Read each time, since an application may set its certificates or its proxy after setup().
    const network = readNetworkDefaults(this.#url);
    if (!areSameDefaults(network, this.#network)) {
      this.#network = network;
      // The variables may be `process.env` itself, which cannot be cloned.
      this.#post({ network: { ...network, proxyEnv: network.proxyEnv && { ...network.proxyEnv } } });
    }
    this.#hasSpans = true;
    this.#post({ spans });
  }

  /** Resolves once the spans so far are settled, or the collector has accepted none for `idleTimeoutMs`. */
  flush(idleTimeoutMs: number): Promise<void> {
    if (!this.#hasWork) return Promise.resolve();
    if (this.#waiting.size === 0) this.#startWatchdog();
    return new Promise((resolve) => this.#waiting.set(this.#requestFlush(idleTimeoutMs), resolve));
  }

  /** The same, blocking this thread. */
  flushSync(idleTimeoutMs: number): void {
    if (!this.#hasWork) return;
    const flushId = this.#requestFlush(idleTimeoutMs);
    while (this.isRunning) {
      const count = Atomics.load(this.#reportCount, 0);
      const report: Report | undefined = receiveMessageOnPort(this.#port)?.message;
      if (report !== undefined) this.#receive(report, true);
      else if (Atomics.wait(this.#reportCount, 0, count, WATCHDOG_TIMEOUT_MS) === "timed-out")
        this.#onWatchdogTimeout();
      if (report?.flushId === flushId) return;
    }
  }

  stop(): void {
    // Deno emits "exit" within `terminate`, which must not look like a crash.
    const worker = this.#worker;
    this.#worker = undefined;
    void worker?.terminate();
    this.#port.close();
    realClearTimeout(this.#watchdog);
    for (const resolve of this.#waiting.values()) resolve();
    this.#waiting.clear();
  }

  /** A program that ends no span does not wait for the thread to start. */
  get #hasWork(): boolean {
    return this.isRunning && this.#hasSpans;
  }

  #post(message: SenderMessage): void {
    this.#port.postMessage(message);
  }

  #requestFlush(idleTimeoutMs: number): number {
    this.#post({ flushId: ++this.#lastFlushId, idleTimeoutMs });
    return this.#lastFlushId;
  }

  /** Its timer is also what keeps the process alive during a flush. */
  #startWatchdog(): void {
    // The count and not the messages, which wait behind this timer if the application has been busy.
    const count = Atomics.load(this.#reportCount, 0);
    this.#watchdog = realSetTimeout(() => {
      if (Atomics.load(this.#reportCount, 0) === count) this.#onWatchdogTimeout();
      else this.#startWatchdog();
    }, WATCHDOG_TIMEOUT_MS);
  }

  #receive(report: Report, isFlushing = this.#waiting.size > 0): void {
    const { flushId, crash } = report;
    this.latest = report;
    if (crash !== undefined) this.#fail(crash);
    // During a flush, its result will give the full counts.
    else if (flushId !== undefined || !isFlushing) this.#onReport(report);
    if (flushId === undefined) return;
    this.#waiting.get(flushId)?.();
    this.#waiting.delete(flushId);
    if (this.#waiting.size === 0) realClearTimeout(this.#watchdog);
  }

  #onWatchdogTimeout(): void {
    this.#fail(`no sign of life for ${WATCHDOG_TIMEOUT_MS} ms`);
  }

  #fail(cause: unknown): void {
    this.stop();
    this.latest = { ...this.latest, crash: String(cause) };
    this.#onReport(this.latest);
  }
}

function startWorker(workerData: SenderData): Worker {
  // Without the application's preloads, which might trace the sender's own requests or set up another sender, and
  // without the variables that the settings were already made from.
  const env = Object.entries(process.env).filter(([name]) => name !== "NODE_OPTIONS" && !name.startsWith("OTEL_"));
  const worker = new Worker(SPANWATCH_SENDER, {
    eval: true,
    name: "spanwatch sender",
    workerData,
    transferList: [workerData.port],
    execArgv: [],
    // By default, Node 24 grows a busy thread's young generation to 128 MB, which makes this one no faster.
    resourceLimits: { maxYoungGenerationSizeMb: 24 },
    env: Object.fromEntries(env),
    // Otherwise Node pipes these into the application's own.
    stdout: true,
    stderr: true,
  });
  // Once anything arrives on one of them, an open stream would keep the process alive for as long as the thread.
  worker.stdout?.destroy();
  worker.stderr?.destroy();
  return worker;
}
