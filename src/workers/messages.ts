import type { BroadcastChannel, MessagePort } from "node:worker_threads";
import { threads } from "../block/thread.ts";
import { monotonicNow } from "../cpu/clock.ts";
import type { PackedSamples } from "../model/profile/packed-samples.ts";
import type { LooseMarker, SpanRecord } from "../model/record.ts";
import type { PackedWaits } from "../model/waits/packed-waits.ts";

// What a worker tells the main thread. Two releases of this package may run in one process, so the number in the name
// must change if one could misread the other. A new field or event is ignored by those that do not know it.
export const CHANNEL = "spanwatch blocks 1";

export type Start = Pick<SpanRecord, "traceId" | "spanId" | "parentId" | "name" | "group" | "plan" | "attributes"> & {
  event: "start";
  /** Given for another library's span, whose name may change until it ends. */
  scope?: SpanRecord["scope"];
  /** On the process clock. */
  at: number;
  /** Given if the worker has no tracer provider, and so leaves the span to the main thread. */
  toExport: Pick<SpanRecord, "kind" | "links"> | undefined;
};

export type Step = Pick<SpanRecord, "spanId" | "progress"> & { event: "progress" };

export type End = Omit<SpanRecord, "traceId" | "parentId" | "origin" | "epoch" | "start"> & {
  event: "end";
  /** The worker is profiled, so its next samples may be of this block. */
  isSampled: boolean;
};

export type Samples = PackedSamples & { event: "samples" };

export type Waited = PackedWaits & { event: "waits" };

export type Mark = LooseMarker & { event: "marker" };

export type Message = Start | Step | End | Mark | Samples | Waited;

/** Sent as JSON, which other workers can throw away unread. */
export type Batch = [thread: number, ...events: Message[]];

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
