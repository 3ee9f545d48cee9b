import { context, ROOT_CONTEXT, TraceFlags } from "@opentelemetry/api";
import type { ReadableSpan, SpanProcessor } from "@opentelemetry/sdk-trace-base";
import { afterTestFile } from "../../block/context/test-sandbox.ts";
import { interruptOpenBlocks } from "../../block/open-blocks.ts";
import { atExit } from "../../shutdown/at-exit.ts";
import { warnOnce } from "../../warn.ts";
import type { SetupOptions } from "../options.ts";
import type { ExportCounts } from "../telemetry.ts";
import { LossWarnings } from "./loss-warnings.ts";
import { fitsJson, type OutgoingResource, stringifyNumbers } from "./outgoing-span.ts";
import { realClearTimeout, realSetTimeout, type Timer } from "./real-timers.ts";
import { SenderThread } from "./sender-thread.ts";
import { type ExportSettings, exportSettings } from "./settings.ts";
import { packSpan, type SpanBatch } from "./span-batch.ts";
import { atEndOfTestRun } from "./test-runners.ts";

const MAX_BATCH_SPANS = 256;
const MAX_BATCH_CHARACTERS = 2 ** 20;

/** Passes ended spans, in batches, to the thread that sends them, and waits for that thread as the process exits. */
export class ExportProcessor implements SpanProcessor {
  readonly #settings: ExportSettings;
  readonly #warnings: LossWarnings;
  readonly #thread: SenderThread;
  readonly #exitHooks: (() => void)[];
  #batch: SpanBatch = [];
  #batchSpans = 0;
  #batchCharacters = 0;
  #timer: Timer | undefined;
  #started = 0;
  #ended = 0;
  #unencodable = 0;
  #state: "running" | "closing" | "closed" | "exiting" = "running";

  constructor(options: SetupOptions, { attributes, schemaUrl }: OutgoingResource, endOpenSpans: () => void) {
    this.#settings = exportSettings(options);
    this.#warnings = new LossWarnings(this.#settings);
    const settings = { ...this.#settings, resource: { attributes: stringifyNumbers(attributes, fitsJson), schemaUrl } };
    this.#thread = outsideBlocks(() => new SenderThread(settings, (report) => this.#warnings.update(report)));
    const onExit = () => {
      endOpenSpans();
      this.flushSync();
      this.#state = "exiting";
      this.#warnOfLosses();
    };
    const onEndOfTests = () => {
      interruptOpenBlocks();
      onExit();
    };
    this.#exitHooks = [atExit(onExit), atEndOfTestRun(onEndOfTests)];
    afterTestFile(() => {
      if (this.#state !== "closed") onEndOfTests();
      this.#close();
    });
  }

  /** Once the thread has stopped, whatever was neither sent nor dropped has failed. */
  get counts(): ExportCounts {
    const { sent, refused, dropped, pending = 0 } = this.#thread.latest;
    const failed = this.#thread.isRunning ? refused + pending + this.#unencodable : this.#ended - sent - dropped;
    return { sent, failed, dropped };
  }

  onStart(span: ReadableSpan): void {
    if (isSampled(span)) this.#started++;
  }

  onEnd(span: ReadableSpan): void {
    if (!isSampled(span)) return;
    this.#ended++;
    try {
      this.#batchCharacters += packSpan(this.#batch, span);
      this.#batchSpans++;
    } catch (error) {
      this.#unencodable++;
      warnOnce(`A span cannot be exported: ${error}`, "unencodable span");
    }
    if (this.#state !== "running") this.#endedLate();
    else if (this.#isBatchFull()) this.#sendBatch();
    else this.#timer ??= this.#sendBatchLater();
  }

  forceFlush(): Promise<void> {
    this.#sendBatch();
    return this.#thread.flush(this.#settings.exitTimeoutMs);
  }

  flushSync(): void {
    const { exitTimeoutMs } = this.#settings;
    // If the last flush has just timed out, the collector does not get the whole wait again.
    const idleTimeoutMs = this.#thread.latest.pending ? Math.ceil(exitTimeoutMs / 4) : exitTimeoutMs;
    this.#sendBatch();
    this.#thread.flushSync(idleTimeoutMs);
  }

  /** Spans that are still open are waited for, or their children would be orphans. */
  async shutdown(): Promise<void> {
    if (this.#state === "running") this.#state = "closing";
    const ended = this.#ended;
    await this.forceFlush();
    if (this.#started <= ended) this.#close();
  }

  #close(): void {
    this.#state = "closed";
    this.#warnOfLosses();
    for (const remove of this.#exitHooks) remove();
    this.#thread.stop();
  }

  #endedLate(): void {
    this.#sendBatch();
    if (this.#state === "closed") warnOnce("Spans that start after shutdown() are not exported.");
    if (this.#ended < this.#started) return;
    if (this.#state === "closing") void this.shutdown();
    if (this.#state !== "exiting") return;
    // An exit listener that runs after ours has ended a span.
    if (!this.#thread.latest.pending) this.flushSync();
    this.#warnOfLosses();
  }

  #isBatchFull(): boolean {
    const maxSpans = Math.min(MAX_BATCH_SPANS, this.#settings.maxBatchSize);
    return this.#batchSpans >= maxSpans || this.#batchCharacters >= MAX_BATCH_CHARACTERS;
  }

  #sendBatchLater(): Timer {
    return outsideBlocks(() => realSetTimeout(() => this.#sendBatch(), this.#settings.scheduleDelayMs).unref());
  }

  #sendBatch(): void {
    realClearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#batchSpans === 0) return;
    const batch = this.#batch;
    this.#batch = [];
    this.#batchSpans = this.#batchCharacters = 0;
    this.#thread.send(batch);
  }

  #warnOfLosses(): void {
    this.#warnings.finish(this.counts, this.#thread.latest.problem);
  }
}

function isSampled(span: ReadableSpan): boolean {
  return (span.spanContext().traceFlags & TraceFlags.SAMPLED) !== 0;
}

/** So that the callbacks that `fn` sets up are not charged to the block that happens to be current. */
function outsideBlocks<T>(fn: () => T): T {
  return context.with(ROOT_CONTEXT, fn);
}
