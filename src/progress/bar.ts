import { performance } from "node:perf_hooks";
import { clearInterval, setInterval } from "node:timers";
import type { SpanRecord } from "../model/record.ts";
import type { Sink } from "../model/sink.ts";
import { terminalOf } from "../report/text/terminal.ts";
import { writeToStderr } from "../warn.ts";
import { StatusLine } from "./status-line.ts";
import { progressBar, progressSentence } from "./text.ts";
import type { Progress } from "./tracker.ts";

const FRAME_MS = 100;
/** A plain line is due after this much progress, or after this long. */
const PLAIN_STEP = 0.1;
const MAX_INTERVAL_MS = 30_000;
const MIN_INTERVAL_MS = 500;

interface Display {
  show(job: SpanRecord, now: number): void;
  finish(job: SpanRecord): void;
}

/** Shows progress on stderr while a block that has a plan, or reports progress, is open. */
export function startProgressBar(read: () => Progress): Sink {
  const display = process.stderr.isTTY && process.env.TERM !== "dumb" ? redrawnBar(read) : plainLines(read);
  const measured = new Set<SpanRecord>();
  let job: SpanRecord | undefined;
  let timer: NodeJS.Timeout | undefined;
  let nextFrame = 0;

  // No timer fires in a busy loop, so every event is a chance to draw too.
  const drawIfDue = () => {
    if (job === undefined) return;
    const now = performance.now();
    if (now < nextFrame) return;
    nextFrame = now + FRAME_MS;
    try {
      display.show(job, now);
    } catch {
      // The application's own clock threw. From a timer, that would end the process.
    }
  };
  const track = (record: SpanRecord) => {
    measured.add(record);
    job ??= record;
    timer ??= setInterval(drawIfDue, FRAME_MS).unref();
  };
  const finish = () => {
    clearInterval(timer);
    if (job !== undefined) display.finish(job);
    timer = job = undefined;
  };

  return {
    start(record) {
      if (record.plan !== undefined || record.progress !== undefined) track(record);
      drawIfDue();
    },
    progress(record) {
      track(record);
      drawIfDue();
    },
    end(record) {
      if (measured.delete(record) && measured.size === 0) return finish();
      if (record === job) [job] = measured;
      drawIfDue();
    },
    close: finish,
  };
}

function redrawnBar(read: () => Progress): Display {
  let line: StatusLine | undefined;
  return {
    show(job) {
      const { width = 0, color } = terminalOf(process.stderr, process.env);
      line ??= new StatusLine();
      // Some terminals wrap as soon as the last column is written.
      line.show(progressBar(job, read(), width - 1, color), width);
    },
    finish() {
      line?.close();
      line = undefined;
    },
  };
}

function plainLines(read: () => Progress): Display {
  const began = performance.now();
  let printedAt = Number.NEGATIVE_INFINITY;
  /** The last fraction printed for this job. */
  let printed: number | undefined;
  return {
    show(job, now) {
      // Lines get rarer as the run goes on, so that a stream of short jobs does not fill a log.
      const interval = now - printedAt;
      if (interval < Math.min(Math.max(MIN_INTERVAL_MS, (now - began) / 20), MAX_INTERVAL_MS)) return;
      const progress = read();
      if (printed !== undefined && progress.fraction < printed + PLAIN_STEP && interval < MAX_INTERVAL_MS) return;
      writeToStderr(`${progressSentence(job, progress)}\n`);
      [printedAt, printed] = [now, progress.fraction];
    },
    finish(job) {
      if (printed !== undefined && printed < 1) writeToStderr(`${progressSentence(job, read())}\n`);
      printed = undefined;
    },
  };
}
