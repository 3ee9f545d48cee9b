import type { WaitCause } from "../model/waits/table.ts";
import { causeOfType } from "./sources.ts";

interface Job {
  readonly type: string;
  readonly cause: WaitCause;
  readonly submittedAt: number;
  queued?: Queued;
}

/** How long a job had no thread, and the kind of job that had them. */
export interface Queued {
  readonly until: number;
  readonly behind: string;
}

const DEFAULT_SIZE = 4;
const MAX_SIZE = 1024;
/** A request that fails before it is submitted never calls back, and must not hold a thread for ever. */
const MAX_JOB_MS = 60_000;
const FS_AND_DNS_JOBS = new Set([
  "FSREQCALLBACK",
  "FSREQPROMISE",
  "FILEHANDLECLOSEREQ",
  "GETADDRINFOREQWRAP",
  "GETNAMEINFOREQWRAP",
]);

/**
 * A model of libuv's thread pool, which has a few threads and one queue. It sees the file, DNS and crypto jobs of this
 * thread, and not those of zlib, addons or other threads: it can miss a full pool.
 */
export class ThreadPool {
  readonly #size = poolSize();
  /** Both by async resource, the oldest first. */
  readonly #running = new Map<object, Job>();
  readonly #queue = new Map<object, Job>();
  #latestCrypto: { ondone?: unknown } | undefined;

  /** Call it for each new async resource. */
  created(type: string, resource: object, now: () => number): void {
    const cause = causeOfType(type);
    if (cause !== "crypto" && !FS_AND_DNS_JOBS.has(type)) return;
    this.#dropSynchronous();
    if (cause === "crypto") this.#latestCrypto = resource;
    (this.#running.size < this.#size ? this.#running : this.#queue).set(resource, { type, cause, submittedAt: now() });
  }

  /** Call it for each callback from the event loop. `now` is when it was ready. */
  finished(resource: object, now: number): Queued | undefined {
    if (this.#running.size === 0) return undefined;
    this.#dropSynchronous();
    const job = this.#running.get(resource) ?? this.#queue.get(resource);
    if (job === undefined) return undefined;
    // Jobs that finish together call back in any order.
    if (this.#queue.delete(resource)) return this.#queuedUntil(job, now);
    for (const [next, nextJob] of this.#queue) {
      const queued = this.#queuedUntil(nextJob, now);
      this.#queue.delete(next);
      this.#running.set(next, queued === undefined ? nextJob : { ...nextJob, queued });
      break;
    }
    this.#running.delete(resource);
    return job.queued;
  }

  /** File jobs are quick, and their callbacks lag when the thread is busy: a pool that seems full of them may be idle. */
  #queuedUntil(job: Job, now: number): Queued | undefined {
    const slow: Job[] = [];
    for (const [resource, other] of this.#running) {
      if (now - other.submittedAt > MAX_JOB_MS && this.#running.size > 1) this.#running.delete(resource);
      else if (other.cause !== "fs" && other.submittedAt <= job.submittedAt) slow.push(other);
    }
    const [oldest] = slow;
    if (oldest === undefined || slow.length * 2 <= this.#size) return undefined;
    return { until: now, behind: oldest.type.toLowerCase().slice(0, -"REQUEST".length) };
  }

  /** `scryptSync` and its like create a resource too. Only one that goes to the pool is given a callback. */
  #dropSynchronous(): void {
    const resource = this.#latestCrypto;
    this.#latestCrypto = undefined;
    if (resource === undefined || resource.ondone !== undefined) return;
    this.#running.delete(resource);
    this.#queue.delete(resource);
  }
}

function poolSize(): number {
  const { UV_THREADPOOL_SIZE: size } = process.env;
  return size === undefined ? DEFAULT_SIZE : Math.min(Math.max(Number.parseInt(size, 10) || 1, 1), MAX_SIZE);
}
