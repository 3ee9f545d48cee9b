import { bar } from "../report/text/bar.ts";
import { terminalOf } from "../report/text/terminal.ts";
import { writeToStderr } from "../warn.ts";

const QUIET_MS = 500;
const REDRAW_MS = 100;
const BAR_WIDTH = 30;

/** A bar on stderr for work that takes a while. It draws only on a terminal. */
export class ProgressBar {
  readonly #label: string;
  #nextDraw = process.stderr.isTTY && process.env.TERM !== "dumb" ? performance.now() + QUIET_MS : Infinity;
  #isShown = false;

  constructor(label: string) {
    this.#label = label;
  }

  /** With no total, `done` is shown as bytes. */
  update(done: number, total: number | undefined): void {
    if (performance.now() < this.#nextDraw) return;
    this.#nextDraw = performance.now() + REDRAW_MS;
    const share = total ? Math.min(1, done / total) : undefined;
    const figures =
      share === undefined
        ? `${(done / 1e6).toFixed(1)} MB`
        : `${bar(share, BAR_WIDTH).padEnd(BAR_WIDTH, "·")}  ${Math.floor(share * 100)}%`;
    const { width = 80 } = terminalOf(process.stderr, process.env);
    writeToStderr(`\r${`${this.#label}  ${figures}`.slice(0, width - 1)}\x1b[K`);
    this.#isShown = true;
  }

  erase(): void {
    if (this.#isShown) writeToStderr("\r\x1b[K");
    this.#isShown = false;
  }
}
