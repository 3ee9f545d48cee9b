import { between, type Instant, qualifiedName, type SpanRecord } from "../model/record.ts";
import type { Sink } from "../model/sink.ts";
import type { CallPath } from "../model/tree/call-path.ts";
import { stepsLike } from "./steps.ts";
import { Task } from "./task.ts";

export interface Progress {
  /** From 0 to 1. It never goes back while a job runs. */
  fraction: number;
  /** The milliseconds left at the pace so far. Unknown before any progress, and after a job has failed. */
  eta: number | undefined;
}

/** Jobs that overlap in time count as one piece of work, in equal shares. */
interface Batch {
  since: Instant;
  running: Set<Task>;
  /** How many of its jobs have ended, and the sum of the fractions at which they did. */
  ended: number;
  endedAt: number;
  reached: number;
}

/**
 * Tracks jobs: the outermost blocks that have a plan or report progress. It holds only the blocks that are open.
 * A job that starts when no other is running starts again from 0.
 */
export class ProgressTracker implements Sink {
  readonly #open = new Map<string, Task>();
  readonly #like: readonly CallPath[];
  readonly #likeNames: ReadonlySet<string>;
  /** Stands for the whole run, whose steps are the roots of the earlier one. */
  #run: Task | undefined;
  #batch: Batch | undefined;

  /** `like` is an earlier run, whose times serve as weights where there is no plan. */
  constructor(like: readonly CallPath[] = []) {
    this.#like = like;
    this.#likeNames = new Set(like.map(qualifiedName));
  }

  start(record: SpanRecord, parent?: SpanRecord): void {
    if (this.#open.has(record.spanId)) return;
    const parentId = parent?.spanId ?? record.parentId;
    const above = parentId === undefined ? undefined : this.#open.get(parentId);
    const task = new Task(record, above ?? this.#runFor(record));
    this.#open.set(record.spanId, task);
    if (task.isMeasured) this.#track(task);
  }

  progress(record: SpanRecord): void {
    const task = this.#open.get(record.spanId);
    if (task !== undefined) this.#track(task);
  }

  end(record: SpanRecord): void {
    const task = this.#open.get(record.spanId);
    if (task === undefined) return;
    this.#open.delete(record.spanId);
    const { status, epoch, start, duration } = record;
    const stoppedAt = status === "ok" ? undefined : task.fraction({ epoch, start: start + duration });
    this.#finish(task, stoppedAt ?? 1);
    task.end(stoppedAt);
    const run = this.#run;
    if (run !== undefined && task.parent === run && run.hasDoneAllSteps) {
      this.#finish(run, 1);
      this.#run = undefined;
    }
  }

  read(now: Instant): Progress {
    const batch = this.#batch;
    if (batch === undefined) return { fraction: 0, eta: undefined };
    let sum = batch.endedAt;
    for (const job of batch.running) sum += job.fraction(now);
    const fraction = Math.max(batch.reached, sum / (batch.ended + batch.running.size));
    batch.reached = fraction;
    if (fraction === 1) return { fraction, eta: 0 };
    if (fraction === 0 || batch.running.size === 0) return { fraction, eta: undefined };
    const elapsed = Math.max(0, between(batch.since, now));
    return { fraction, eta: elapsed / fraction - elapsed };
  }

  #runFor(root: SpanRecord): Task | undefined {
    if (this.#likeNames.size === 0 || !this.#likeNames.has(qualifiedName(root))) return undefined;
    if (this.#run === undefined) {
      this.#run = new Task({ name: "", epoch: root.epoch, start: root.start }, undefined, stepsLike(this.#like, 1));
      this.#track(this.#run);
    }
    return this.#run;
  }

  /** Makes a job of the task, unless it is one or is part of one. */
  #track(task: Task): void {
    if (this.#batch?.running.has(task)) return;
    for (let above = task.parent; above !== undefined; above = above.parent) if (above.isMeasured) return;
    if (!this.#batch?.running.size) {
      this.#batch = { since: task.work, running: new Set(), ended: 0, endedAt: 0, reached: 0 };
    }
    const batch = this.#batch;
    if (between(batch.since, task.work) < 0) batch.since = task.work;
    batch.running.add(task);
    // Any jobs inside it are now parts of it.
    const inside = task.children;
    for (const part of inside) if (!batch.running.delete(part)) for (const child of part.children) inside.push(child);
  }

  #finish(job: Task, fraction: number): void {
    if (!this.#batch?.running.delete(job)) return;
    this.#batch.ended++;
    this.#batch.endedAt += fraction;
  }
}
