import { type Instant, qualifiedName, type SpanRecord } from "../../model/record.ts";
import type { Sink } from "../../model/sink.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import { type Progress, ProgressTracker } from "../../progress/tracker.ts";
import { processKey } from "./runs.ts";

export interface Job extends Progress {
  record: SpanRecord;
}

interface Process {
  readonly tracker: ProgressTracker;
  job?: SpanRecord;
}

/** Progress as each process sees it itself, so that a run that was killed has no part in the next one's. */
export class Jobs implements Sink {
  readonly #baseline: readonly CallPath[];
  readonly #baselineNames: ReadonlySet<string>;
  readonly #processes = new Map<string, Process>();
  /** By when their latest job began. */
  readonly #withJobs = new Set<Process>();

  constructor(baseline: readonly CallPath[]) {
    this.#baseline = baseline;
    this.#baselineNames = new Set(baseline.map(qualifiedName));
  }

  start(record: SpanRecord, parent: SpanRecord | undefined): void {
    const process = this.#processOf(record);
    process.tracker.start(record, parent);
    const isInBaseline = parent === undefined && this.#baselineNames.has(qualifiedName(record));
    if (record.plan !== undefined || isInBaseline) this.#setJob(process, record);
  }

  progress(record: SpanRecord): void {
    const process = this.#processOf(record);
    process.tracker.progress(record);
    this.#setJob(process, record);
  }

  end(record: SpanRecord): void {
    this.#processOf(record).tracker.end(record);
  }

  /** The oldest job that is running, or else the latest. */
  read(now: Instant): Job | undefined {
    const processes = [...this.#withJobs];
    const { tracker, job } = processes.find(({ job }) => job?.status === "open") ?? processes.at(-1) ?? {};
    return tracker && job && { record: job, ...tracker.read(now) };
  }

  #setJob(process: Process, record: SpanRecord): void {
    if (process.job?.status === "open") return;
    process.job = record;
    this.#withJobs.delete(process);
    this.#withJobs.add(process);
  }

  #processOf({ origin }: SpanRecord): Process {
    const key = processKey(origin);
    const process = this.#processes.get(key) ?? { tracker: new ProgressTracker(this.#baseline) };
    this.#processes.set(key, process);
    return process;
  }
}
