import { monotonicNow } from "../cpu/clock.ts";
import { type Frame, StackTable } from "../model/profile/samples.ts";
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
  /** It called spanwatch, and so stands outside the block that made the operation. */
  readonly opensBlock: boolean;
}

/** The function of ours that a stack is taken in. */
export type Hook = (...args: never[]) => unknown;

/** With the burst, stacks take under 2% of any two seconds or more. */
const SHARE = 0.015;
const BURST_MS = 10;
/** The credit that must be left for a stack. The lower levels keep a part of the burst for the stacks that tell most. */
export const PRIORITY = { routine: 6, urgent: 2, first: 0 };
/** A stack costs about 30 µs. Far more is a collection or the scheduler, and must not stop the sampling for seconds. */
const MAX_CHARGE_MS = 0.5;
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
  readonly #program = thisProgram();
  readonly #reader = new StackReader(this.#program);
  /** A call and its `await` have two positions on one line. */
  #lines = new StackTable();
  /** By script, then by position. `null` for code that is not the program's own. */
  readonly #frames = new Map<string, Map<number, Frame | null>>();
  #frameCount = 0;
  /** A token bucket, in milliseconds. */
  #credit = BURST_MS;
  #refilledAt = monotonicNow();

  /** `least` is one of `PRIORITY`. */
  hasCredit(least: number, now = monotonicNow()): boolean {
    this.#credit = Math.min(BURST_MS, this.#credit + (now - this.#refilledAt) * SHARE);
    this.#refilledAt = now;
    return this.#credit > least;
  }

  /** Up to `limit` frames beneath the function `above`. */
  capture(above: Hook, limit: number): CapturedStack {
    const start = monotonicNow();
    const captured: CapturedStack = {};
    withErrorProperty("stackTraceLimit", limit, () => Error.captureStackTrace(captured, above));
    this.#charge(start);
    return captured;
  }

  callerOf(captured: CapturedStack | undefined): Caller | undefined {
    if (captured !== undefined && captured.caller === undefined) {
      const start = monotonicNow();
      captured.caller = this.#findCaller(callSitesOf(captured));
      this.#charge(start);
    }
    return captured?.caller ?? undefined;
  }

  #charge(start: number): void {
    this.#credit -= Math.min(MAX_CHARGE_MS, monotonicNow() - start);
  }

  #findCaller(callSites: readonly NodeJS.CallSite[]): Caller | null {
    const { ownDirectory } = this.#program;
    let [readsStream, opensBlock] = [false, false];
    for (const callSite of callSites) {
      const url = callSite.getFileName();
      if (!url) continue;
      const frame = url.startsWith("node:") ? null : this.#frameOf(callSite, url);
      if (frame !== null) return { frame, isSuspended: callSite.isAsync(), readsStream, opensBlock };
      opensBlock ||= ownDirectory !== undefined && url.startsWith(ownDirectory);
      readsStream ||= callSite.getFunctionName() !== "emit" && STREAM_MODULES.some((name) => url.startsWith(name));
    }
    return null;
  }

  #frameOf(callSite: NodeJS.CallSite, url: string): Frame | null {
    const position = callSite.getPosition();
    const known = this.#frames.get(url)?.get(position);
    if (known !== undefined) return known;
    if (++this.#frameCount % MAX_FRAMES === 0) {
      this.#frames.clear();
      this.#lines = new StackTable();
    }
    const frame = this.#describe(callSite, url);
    this.#frames.set(url, (this.#frames.get(url) ?? new Map()).set(position, frame));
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
    const frame = this.#reader.callerAt(start, at(callSite.getLineNumber(), callSite.getColumnNumber()));
    return frame === undefined ? null : this.#lines.frame(frame);
  }
}

function callSitesOf(captured: CapturedStack): readonly NodeJS.CallSite[] {
  const stack = withErrorProperty("prepareStackTrace", rawFrames, () => captured.stack);
  // The frames hold on to their receivers.
  captured.stack = undefined;
  return Array.isArray(stack) ? stack : [];
}

/** Not by assignment, which would call a program's setter. Where `Error` is frozen, `run` is not called. */
function withErrorProperty<T>(key: keyof ErrorConstructor, value: unknown, run: () => T): T | undefined {
  const original = Reflect.getOwnPropertyDescriptor(Error, key);
  if (!Reflect.defineProperty(Error, key, { value, configurable: true })) return undefined;
  try {
    return run();
  } finally {
    if (original === undefined) Reflect.deleteProperty(Error, key);
    else Reflect.defineProperty(Error, key, original);
  }
}
