import { type SpanBatch, unpackSpans } from "../span-batch.ts";
import { describeProblem } from "../transport/problems.ts";
import { Transport } from "../transport/transport.ts";
import { type FlushRequest, HEARTBEAT_MS, type Report, type SenderSettings } from "./messages.ts";
import { type QueuedSpan, SpanQueue } from "./queue.ts";

interface Flush extends FlushRequest {
  /** The serial of the last span that it waits for. */
  lastSerial: number;
  timeout?: NodeJS.Timeout;
  heartbeat: NodeJS.Timeout;
}

// A shorter outage, such as a restart of the collector, gets no warning.
const QUIET_OUTAGE_MS = 5000;
const BACKOFF_DURING_FLUSH_MS = 100;

/** Sends queued spans, one request at a time. It retries for as long as it lives; only the queue's bound loses spans. */
export class Sender {
  readonly totals: Report = { sent: 0, refused: 0, dropped: 0 };
  readonly transport: Transport;
  readonly #settings: SenderSettings;
  readonly #report: (report: Report) => void;
  readonly #queue = new SpanQueue();
  readonly #flushes = new Set<Flush>();
  /** Taken from the queue and not yet settled. The first of them are in the request that is under way. */
  #sending: QueuedSpan[] = [];
  #attemptedAt = 0;
  /** How long the collector last took to answer. */
  #latencyMs = 0;
  /** Why the last attempt at this request failed. */
  #retryCause: string | undefined;
  /** When the pause that the collector asked for ends. */
  #retryAfterEndsAt = Number.NEGATIVE_INFINITY;
  #interruptPause: (() => void) | undefined;

  constructor(settings: SenderSettings, report: (report: Report) => void) {
    this.#settings = settings;
    this.#report = report;
    this.transport = new Transport(settings.endpoint);
  }

  add(batch: SpanBatch): void {
    for (const span of unpackSpans(batch, this.#settings.resource)) this.#queue.add(span);
    if (this.#sending.length === 0) void this.#sendAll();
    const dropped = this.#queue.trim(this.#settings.maxQueueSize);
    this.totals.dropped += dropped;
    if (dropped > 0) this.#report(this.totals);
  }

  flush(request: FlushRequest): void {
    const heartbeat = setInterval(() => this.#report(this.totals), HEARTBEAT_MS);
    const flush = { ...request, lastSerial: this.#queue.lastSerial, heartbeat };
    this.#flushes.add(flush);
    this.#updateFlushes([flush], true);
    this.#interruptPause?.();
  }

  async #sendAll(): Promise<void> {
    const { totals } = this;
    for (this.#refill(); this.#sending.length > 0; ) {
      const began = performance.now();
      this.#attemptedAt = began;
      const spans = this.#sending.map(({ span }) => span);
      const { sent, failed, isRefusal, problem } = await this.transport.send(spans, {
        attempts: Number.POSITIVE_INFINITY,
        pause: (ms, cause, isRequested) => {
          this.#onRetry(cause, performance.now() - began);
          return this.#pause(ms, isRequested);
        },
      });
      totals.sent += sent;
      totals.refused += failed;
      totals.problem = problem ?? totals.problem;
      if (!isRefusal) this.#latencyMs = performance.now() - this.#attemptedAt;
      this.#retryCause = undefined;
      this.#sending.splice(0, sent + failed);
      this.#refill();
      this.#report(totals);
      this.#updateFlushes(this.#flushes, !isRefusal);
    }
  }

  #refill(): void {
    if (this.#sending.length === 0) this.#sending = this.#queue.take(this.#settings.maxBatchSize);
  }

  #onRetry(cause: string, outageMs: number): void {
    this.#retryCause = cause;
    if (outageMs < QUIET_OUTAGE_MS) return;
    this.totals.problem = cause;
    this.#report(this.totals);
  }

  /** During a flush, only a pause that the collector asked for is taken in full. */
  async #pause(ms: number, isRequested: boolean): Promise<void> {
    if (isRequested) this.#retryAfterEndsAt = performance.now() + ms;
    const isShortened = !isRequested && this.#flushes.size > 0;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      timer = setTimeout(resolve, isShortened ? Math.min(ms, BACKOFF_DURING_FLUSH_MS) : ms);
      if (!isRequested) this.#interruptPause = resolve;
    });
    clearTimeout(timer);
    this.#interruptPause = undefined;
    this.#attemptedAt = performance.now();
  }

  /** Completes the flushes that are done. The others' timeouts restart after a request that made progress. */
  #updateFlushes(flushes: Iterable<Flush>, restartsTimeout: boolean): void {
    const oldest = this.#sending[0]?.serial ?? Number.POSITIVE_INFINITY;
    for (const flush of flushes) {
      if (oldest > flush.lastSerial) this.#completeFlush(flush, 0);
      else if (restartsTimeout) this.#wait(flush, flush.idleTimeoutMs + this.#latencyMs, () => this.#timeOut(flush));
    }
  }

  /** If `Retry-After` named a moment that is close, the retry at that moment gets a last short wait. */
  #timeOut(flush: Flush): void {
    const graceMs = flush.idleTimeoutMs / 2;
    const isRetryClose = Math.abs(this.#retryAfterEndsAt - performance.now()) < graceMs;
    if (isRetryClose) this.#wait(flush, graceMs, () => this.#failFlush(flush));
    else this.#failFlush(flush);
  }

  #failFlush(flush: Flush): void {
    const timeout = `no answer within ${flush.idleTimeoutMs} ms (the exitTimeout setting)`;
    this.totals.problem = this.#retryCause ?? this.totals.problem ?? describeProblem(this.#settings.endpoint, timeout);
    this.#completeFlush(flush, this.#sending.length + this.#queue.size);
  }

  #wait(flush: Flush, ms: number, then: () => void): void {
    clearTimeout(flush.timeout);
    flush.timeout = setTimeout(then, ms);
  }

  #completeFlush(flush: Flush, pending: number): void {
    clearTimeout(flush.timeout);
    clearInterval(flush.heartbeat);
    this.#flushes.delete(flush);
    this.#report({ ...this.totals, flushId: flush.flushId, pending });
  }
}
