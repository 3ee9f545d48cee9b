import { between, type Instant, type Origin } from "../../model/record.ts";
import { type Run, runsOf } from "../../model/runs.ts";
import type { SpanNode } from "../../model/tree/tree.ts";

/** Runs that follow each other more closely than this fit on one axis. */
const PAUSE_BETWEEN_RUNS_MS = 10_000;

/** Which run of a log to show: one by its index, or these. */
export type RunChoice = number | "latest" | "all";

interface Process {
  /** Its roots that start first and end last. They are all that `runsOf` needs of it. */
  first: SpanNode;
  last: SpanNode;
  isShown?: boolean;
}

/** The runs in a log that grows, and which processes belong to the chosen one. */
export class Runs {
  list: Pick<Run, "from" | "to">[] = [];
  /** Absent when all are shown. */
  index: number | undefined;
  readonly #choice: RunChoice;
  readonly #processes = new Map<string, Process>();

  constructor(choice: RunChoice) {
    this.#choice = choice;
  }

  /** Takes the roots that are new or have grown. Returns `false` if a process has joined or left the chosen run. */
  update(roots: readonly SpanNode[]): boolean {
    for (const root of roots) this.#add(root);
    const bounds = [...this.#processes.values()].flatMap(({ first, last }) => [first, last]);
    bounds.sort((a, b) => between(b.record, a.record));
    const runs = runsOf(bounds, PAUSE_BETWEEN_RUNS_MS);
    const choice = this.#choice;
    this.list = runs;
    // The page's address may name a run that the log no longer has.
    const index = typeof choice === "number" && choice < runs.length ? choice : runs.length - 1;
    this.index = runs.length < 2 || choice === "all" ? undefined : index;
    const shown = new Set(this.index === undefined ? bounds : runs[this.index]?.roots);
    for (const process of this.#processes.values()) {
      process.isShown ??= shown.has(process.first);
      if (process.isShown !== shown.has(process.first)) return false;
    }
    return true;
  }

  showsProcess(origin: Origin): boolean {
    return this.index === undefined || this.#processes.get(processKey(origin))?.isShown === true;
  }

  /** A moment belongs to the nearest run. */
  showsInstant({ epoch }: Instant): boolean {
    const { list, index } = this;
    if (index === undefined) return true;
    return index === list.findIndex(({ to }, at) => epoch < (to + (list[at + 1]?.from ?? Infinity)) / 2);
  }

  #add(root: SpanNode): void {
    const { record } = root;
    const key = processKey(record.origin);
    const process = this.#processes.get(key) ?? { first: root, last: root };
    this.#processes.set(key, process);
    if (between(process.first.record, record) < 0) process.first = root;
    if (between(process.last.record, record) + record.duration > process.last.record.duration) process.last = root;
  }
}

export function processKey({ pid, host }: Origin): string {
  return `${pid}@${host}`;
}
