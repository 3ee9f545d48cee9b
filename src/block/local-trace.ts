import { randomTraceId } from "./span/ids.ts";
import type { Anchor, Timeline } from "./timeline.ts";

/** What a root and all its descendants in this thread share. */
export interface LocalTrace {
  readonly timeline: Timeline;
  readonly anchor: Anchor;
  readonly rootSerial: number;
  readonly rootStartedAt: number;
  traceId: string | undefined;
  /** How many of its blocks the recorder has taken, by which it knows whether it still has them all. */
  ended: number;
  /** It continues a trace that was not sampled. Set only in a thread that has no sampler. */
  isUnsampled: boolean;
}

export function newLocalTrace(timeline: Timeline, rootSerial: number, now: number): LocalTrace {
  const anchor = timeline.anchor(now);
  return { timeline, anchor, rootSerial, rootStartedAt: now, traceId: undefined, ended: 0, isUnsampled: false };
}

export function traceIdIn(localTrace: LocalTrace): string {
  localTrace.traceId ??= randomTraceId();
  return localTrace.traceId;
}
