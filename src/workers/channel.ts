import type { BroadcastChannel, MessagePort } from "node:worker_threads";
import { threads } from "../block/thread.ts";
import { monotonicNow } from "../cpu/clock.ts";
import type { LogEvent } from "../log/event.ts";

// Two releases of this package may run in one process, so the number must change if one could misread the other.
export const CHANNEL = "spanwatch blocks 2";

/** A message is some lines of the log, which other workers can discard unparsed. A few events have further keys. */
export type ChannelEvent<Name extends LogEvent["event"] = LogEvent["event"]> = LogEvent<Name> & {
  /** On a start: its time on the process clock, since each thread ties its own clock to the wall clock. */
  process_ms: number;
  /** On a start: the worker has no tracer provider, and so leaves the span to the main thread. */
  export?: boolean;
  /** On an end: the worker is profiled, so its next samples may be of this block. */
  profiled?: boolean;
};

let canPoll = true;

/** Takes a message that the event loop has yet to deliver. Deno cannot, so there messages come only as events. */
export function poll(channel: BroadcastChannel): string | undefined {
  try {
    return canPoll ? threads().receiveMessageOnPort(channel as unknown as MessagePort)?.message : undefined;
  } catch {
    canPoll = false;
    return undefined;
  }
}

const { hrtime } = process;

/** Add this to `monotonicNow()` for milliseconds on a clock that all threads share. */
export function processClockShift(): number {
  // The thread may lose its core between two readings, so the closest pair of a few is taken.
  const pairs = Array.from({ length: 5 }, () => Number(hrtime.bigint()) / 1e6 - monotonicNow());
  return Math.max(...pairs);
}
