import { randomTraceId } from "./span/ids.ts";
import type { Anchor, Timeline } from "./timeline.ts";

/** What a root and all its descendants in this thread share. */
export interface LocalTrace {
  readonly timeline: Timeline;
  readonly anchor: Anchor;
  readonly rootSerial: number;
  readonly rootStartedAt: number;
  traceId: string | undefined;
  /** It continues a trace that was not sampled. Set only in a thread that has no sampler. */
  isUnsampled: boolean;

  // The rest is the recorder's.
  /** How many of its blocks have ended. */
  ended: number;
  /** Its root has not ended. */
  isOpen: boolean;
  hasFailed: boolean;
  /** One of its blocks has been overwritten. */
  isPartial: boolean;
  /** How many rankings of `PinnedTraces` have it, and how much of their budget it takes. */
  pins: number;
  pinnedBlocks: number;
}

export function newLocalTrace(timeline: Timeline, rootSerial: number, now: number): LocalTrace {
  return {
    timeline,
    anchor: timeline.anchor(now),
    rootSerial,
    rootStartedAt: now,
    traceId: undefined,
    isUnsampled: false,
    ended: 0,
    isOpen: true,
    hasFailed: false,
    isPartial: false,
    pins: 0,
    pinnedBlocks: 0,
  };
}

export function traceIdIn(localTrace: LocalTrace): string {
  localTrace.traceId ??= randomTraceId();
  return localTrace.traceId;
}
