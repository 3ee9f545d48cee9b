import { monotonicNow } from "../cpu/clock.ts";
import type { Frame } from "../model/profile/samples.ts";
import { StackReader } from "../profile/stacks.ts";
import { thisProgram } from "../profile/this-program.ts";

/** V8 keeps the raw frames on it, and does the costlier half of the work only if `stack` is read. */
export interface CapturedStack {
  stack?: unknown;
  /** Set once it has been read: `null` if no function of the program is on it. */
  caller?: Caller | null;
}

/** The innermost function of the program on a stack. */
export interface Caller {
  /** With the line of the call. Equal frames are one object. */
  readonly frame: Frame;
  /** It was not running, but suspended at an `await` of the code that was. */
  readonly isSuspended: boolean;
  /** It is reading the next chunk of a stream, which it could not have asked for sooner. */
  readonly readsStream: boolean;
}

/** The function of ours that a stack is taken in. */
export type Hook = (...args: never[]) => unknown;

/** With the burst, stacks take under 2% of any two seconds or more. */
const SHARE = 0.015;
const BURST_MS = 10;
/** The part of the burst that is kept for call paths with too few samples. */
const RESERVE_MS = BURST_MS / 2;
const MAX_FRAMES = 10_000;
const STREAM_MODULES = [
  "node:internal/streams/",
  "node:internal/webstreams/",
  "node:internal/readline/",
  "node:events",
];

const rawFrames = (_error: Error, frames: NodeJS.CallSite[]) => frames;

/** Takes and reads stacks, and keeps account of the time that this costs. */
export class StackSampler {
  readonly #reader = new StackReader(thisProgram());
  /** By script, then by position. `null` for code that is not the program's own. */
  readonly #frames = new Map<string, Map<number, Frame | null>>();
  #frameCount = 0;
  /** A token bucket, in milliseconds. */
  #credit = BURST_MS;
  #refilledAt = monotonicNow();

  /** Whether to take the stacks of a turn that begins now. */
  hasCredit(now: number, isUrgent: boolean): boolean {
    this.#credit = Math.min(BURST_MS, this.#credit + (now - this.#refilledAt) * SHARE);
    this.#refilledAt = now;
    return this.#credit > (isUrgent ? 0 : RESERVE_MS);
  }

  get hasReserve(): boolean {
    return this.#credit > 0;
  }

  /** Up to `limit` frames beneath the function `above`. */
  capture(above: Hook, limit: number): CapturedStack {
    const start = monotonicNow();
    const captured: CapturedStack = {};
    const { stackTraceLimit } = Error;
    // Not assignments, which throw if `Error` is frozen.
    Reflect.set(Error, "stackTraceLimit", limit);
    try {
      Error.captureStackTrace(captured, above);
    } finally {
      Reflect.set(Error, "stackTraceLimit", stackTraceLimit);
    }
    this.#credit -= monotonicNow() - start;
    return captured;
  }

  callerOf(captured: CapturedStack | undefined): Caller | undefined {
    if (captured !== undefined && captured.caller === undefined) {
      const start = monotonicNow();
      captured.caller = this.#findCaller(callSitesOf(captured));
      this.#credit -= monotonicNow() - start;
    }
    return captured?.caller ?? undefined;
  }

  #findCaller(callSites: readonly NodeJS.CallSite[]): Caller | null {
    let readsStream = false;
    for (const callSite of callSites) {
      const url = callSite.getFileName();
      if (!url) continue;
      const frame = url.startsWith("node:") ? null : this.#frameOf(callSite, url);
      if (frame !== null) return { frame, isSuspended: callSite.isAsync(), readsStream };
      readsStream ||= callSite.getFunctionName() !== "emit" && STREAM_MODULES.some((name) => url.startsWith(name));
    }
    return null;
  }

  #frameOf(callSite: NodeJS.CallSite, url: string): Frame | null {
    const position = callSite.getPosition();
    const known = this.#frames.get(url)?.get(position);
    if (known !== undefined) return known;
    const start = monotonicNow();
    if (++this.#frameCount % MAX_FRAMES === 0) this.#frames.clear();
    const frame = this.#describe(callSite, url);
    this.#frames.set(url, (this.#frames.get(url) ?? new Map()).set(position, frame));
    // Loading a source map happens once, and must not use up the credit of the next seconds.
    this.#credit += monotonicNow() - start;
    return frame;
  }

  #describe(callSite: NodeJS.CallSite, url: string): Frame | null {
    const functionName = callSite.getFunctionName() ?? "";
    const at = (line: number | null, column: number | null) => ({
      functionName,
      url,
      lineNumber: (line ?? 0) - 1,
      columnNumber: (column ?? 0) - 1,
    });
    const start = at(callSite.getEnclosingLineNumber(), callSite.getEnclosingColumnNumber());
    return this.#reader.callerAt(start, at(callSite.getLineNumber(), callSite.getColumnNumber())) ?? null;
  }
}

function callSitesOf(captured: CapturedStack): readonly NodeJS.CallSite[] {
  const { prepareStackTrace } = Error;
  if (!Reflect.set(Error, "prepareStackTrace", rawFrames)) return [];
  try {
    return Array.isArray(captured.stack) ? captured.stack : [];
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    // The frames hold on to their receivers.
    captured.stack = undefined;
  }
}
