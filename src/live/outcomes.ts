import type { LogEvent } from "../log/event.ts";
import type { Origin } from "../model/record.ts";
import type { Outcome } from "./feed.ts";

interface Process {
  readonly pid: number;
  readonly startUs: number | undefined;
  lastLineUs: number;
  exitCode?: number;
  /** The writers that will log the exit, unless the process is killed. */
  readonly exitWriters: Set<string>;
}

/** How the processes in a log ended, and which of them stands for the latest run. */
export class Outcomes {
  readonly #byAddress = new Map<string, Process>();
  readonly #byWriter = new Map<string, Process>();
  /** The processes whose parent is not in the log. */
  readonly #topLevel: Process[] = [];

  push(event: LogEvent): void {
    if (event.event === "open") this.#open(event);
    const process = this.#byWriter.get(event.writer);
    if (process === undefined) return;
    process.lastLineUs = Math.max(process.lastLineUs, event.time_us);
    if (event.event === "exit") process.exitCode = event.code;
    if (event.event === "close") process.exitWriters.delete(event.writer);
  }

  hasExited({ pid, host }: Origin): boolean {
    return this.#byAddress.get(`${pid}@${host}`)?.exitCode !== undefined;
  }

  /**
   * For a log whose processes have all ended. A run's outcome is its first process's, whatever became of the children.
   * A process that starts after that one's last line begins a new run, as a restart does.
   */
  latest(): Outcome | undefined {
    // A child can be the first to open the log.
    const byStart = this.#topLevel.toSorted((a, b) => (a.startUs ?? 0) - (b.startUs ?? 0));
    let main = byStart[0];
    if (main === undefined) return undefined;
    for (const process of byStart) if ((process.startUs ?? process.lastLineUs) > main.lastLineUs) main = process;
    const { pid, exitCode, exitWriters } = main;
    return { pid, exitCode, wasKilled: exitCode === undefined && exitWriters.size > 0 };
  }

  #open({ writer, pid, ppid, host, process_start_us: startUs, logs_exit: logsExit }: LogEvent<"open">): void {
    let process = this.#byAddress.get(`${pid}@${host}`);
    if (process === undefined || process.startUs !== startUs) {
      const parent = this.#byAddress.get(`${ppid}@${host}`);
      process = { pid, startUs, lastLineUs: 0, exitWriters: new Set() };
      if (parent === undefined || parent.exitCode !== undefined) this.#topLevel.push(process);
      this.#byAddress.set(`${pid}@${host}`, process);
    }
    if (logsExit === true) process.exitWriters.add(writer);
    this.#byWriter.set(writer, process);
  }
}
