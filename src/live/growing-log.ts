import { setImmediate } from "node:timers/promises";
import { InputError } from "../formats/input/errors.ts";
import { LogLineError, parseLogLine } from "../log/parse-line.ts";
import type { Content, Entry } from "./content.ts";
import type { FeedStatus } from "./feed.ts";
import type { LogFile } from "./log-file.ts";
import { Writers } from "./writers.ts";

/** A log, line by line as it grows. No line is kept: a tab that lags reads from the file. */
export class GrowingLog implements Content {
  length = 0;
  status: FeedStatus = { state: "waiting", gone: [] };
  readonly #file: LogFile;
  readonly #name: string;
  readonly #writers = new Writers();
  #scanned = 0;
  #lines = 0;
  #fingerprint = "";
  #parseError: string | undefined;

  constructor(file: LogFile, name: string) {
    this.#file = file;
    this.#name = name;
  }

  read(from: number): Entry[] {
    const lines = this.#file.lines(from, this.length);
    return this.#isIntact ? lines : [];
  }

  async update(): Promise<boolean> {
    if (this.#file.isReplaced || !(await this.#scan())) return false;
    this.#writers.checkLiveness();
    // A writer may have written its last lines, and died, since the first scan.
    if (!(await this.#scan())) return false;
    const status = this.#writers.status();
    const isTorn = status.state === "ended" && this.#file.size > this.#scanned;
    this.length = this.#scanned;
    this.status = { ...status, problem: this.#parseError ?? (isTorn ? "Skipped a torn last line." : undefined) };
    return true;
  }

  close(): void {
    this.#file.close();
  }

  get #isIntact(): boolean {
    return this.#file.fingerprint(this.#scanned) === this.#fingerprint;
  }

  /** Reads up to the present end, unless what was read before has changed. */
  async #scan(): Promise<boolean> {
    const file = this.#file;
    const { size } = file;
    for (;;) {
      if (!this.#isIntact) return false;
      if (this.#scanned === 0 && !file.isPlainLog) return false;
      const lines = size > this.#scanned ? file.lines(this.#scanned, size) : [];
      if (lines.length === 0) return true;
      for (const line of lines) this.#take(line);
      this.#fingerprint = file.fingerprint(this.#scanned);
      await setImmediate();
    }
  }

  #take({ data, end }: Entry): void {
    this.#lines++;
    try {
      const { event } = parseLogLine(data);
      if (event !== undefined) this.#writers.push(event);
    } catch (error) {
      if (!(error instanceof LogLineError)) throw error;
      this.#parseError ??= `${this.#name}:${this.#lines}: ${error.message}`;
      // The first line has the version. Later damage must not hide the rest of a running program.
      if (this.#scanned === 0) throw new InputError(this.#parseError);
    }
    this.#scanned = end;
  }
}
