import { escapeControls } from "../../model/escape.ts";
import { warnOnce, writeToStderr } from "../../warn.ts";
import type { ExportCounts } from "../telemetry.ts";
import type { Report } from "./sender/messages.ts";
import type { ExportSettings } from "./settings.ts";
import { isInJestSandbox } from "./test-runners.ts";

/** Warns of the first export error and of the first dropped span, and at shutdown of any loss since. */
export class LossWarnings {
  readonly #settings: ExportSettings;
  /** The last count that was reported for each kind of loss. */
  readonly #reported: { failed?: number; dropped?: number } = {};

  constructor(settings: ExportSettings) {
    this.#settings = settings;
  }

  update({ refused, pending = 0, dropped, problem, crash }: Report): void {
    const failed = refused + pending;
    if (crash !== undefined) {
      this.#reported.failed = Number.POSITIVE_INFINITY;
      warn(`Cannot send spans: the thread that sends them failed (${crash}). None will be sent from now on.`);
    }
    if (problem !== undefined && this.#reported.failed === undefined) {
      this.#reported.failed = failed;
      warn(failed > 0 ? `${problem} Spans not delivered so far: ${failed}.` : problem);
    }
    if (dropped > 0 && this.#reported.dropped === undefined) {
      this.#reported.dropped = dropped;
      const bound = `maxQueueSize is ${this.#settings.maxQueueSize}, and 128 MiB at most`;
      warn(`The export queue is full (${bound}). Spans dropped so far: ${dropped}.`);
    }
  }

  finish({ sent, failed, dropped }: ExportCounts, problem: string | undefined): void {
    const reported = this.#reported;
    if (failed <= (reported.failed ?? 0) && dropped <= (reported.dropped ?? 0)) return;
    Object.assign(reported, { failed, dropped });
    const totals = `In all, ${sent} spans were sent, ${failed} failed and ${dropped} were dropped.`;
    warn(failed > 0 && problem !== undefined ? `${totals} The last problem: ${problem}` : totals);
  }
}

function warn(message: string): void {
  if (isInJestSandbox()) writeToStderr(`spanwatch: ${escapeControls(message)}\n`);
  else warnOnce(message);
}
