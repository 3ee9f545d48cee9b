import type { Profiler, Session } from "node:inspector";
import { monotonicNow } from "../cpu/clock.ts";
import { processClockShift } from "../workers/channel.ts";
import { reserveSigprof } from "./sigprof.ts";

type Inspector = typeof import("node:inspector");

/** One stretch of V8's samples. Subtract `shift` from its times, in milliseconds, to get `monotonicNow()`. */
export interface RawProfile {
  profile: Profiler.Profile;
  shift: number;
}

const TITLE = "spanwatch";
/** V8 gives whole microseconds, and our own reading of the clock is a few off. */
const CLOCK_TOLERANCE_MS = 0.05;

/**
 * V8's sampling profiler, through an inspector session of its own, which answers synchronously. Every method may throw.
 * `v8.startCpuProfile` would be simpler, but its JSON is broken as soon as a function's name holds a quote.
 */
export class V8Profiler {
  readonly #inspector: Inspector;
  readonly #session: Session;
  readonly #hasNodeSession = nodeHasProfilerSession();
  readonly #releaseSigprof: () => void;
  #shift = processClockShift();
  /** Two readings of the clock, between which the running profile began. */
  #began: [number, number] = [0, 0];

  constructor(intervalMs: number) {
    // Merely loading it throws in a Node that was built without it.
    this.#inspector = require("node:inspector") as Inspector;
    this.#session = new this.#inspector.Session();
    this.#session.connect();
    this.#releaseSigprof = reserveSigprof();
    try {
      this.#post("Profiler.enable");
      this.#post("Profiler.setSamplingInterval", { interval: Math.round(intervalMs * 1000) });
      this.#start();
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /**
   * When its last profile stops, V8 discards its map of the code. It walks the whole heap to make another, which lacks
   * the loops that were optimized while they ran: from then on, their time goes to their callers. A second profile
   * across the gap prevents that. But every inspector session is notified: a debugger lists each one, and Node's own
   * profiler and coverage print it on stderr.
   */
  get isRestartLossless(): boolean {
    return !this.#hasNodeSession && this.#inspector.url() === undefined;
  }

  /** The samples since the last call. Sampling goes on, unless these are the last. */
  take(isLast: boolean): RawProfile {
    const [earliest, latest] = this.#began;
    const profile = isLast ? this.#stop() : this.#restart();
    const began = profile.startTime / 1000 - this.#shift;
    if (!(began >= earliest - CLOCK_TOLERANCE_MS && began <= latest + CLOCK_TOLERANCE_MS)) {
      // On macOS the two clocks run at one pace, but only Node's goes on while the machine sleeps.
      if (process.platform !== "darwin") throw new Error("the profiler is on another clock than this process");
      this.#shift = this.#measureShift();
    }
    return { profile, shift: this.#shift };
  }

  close(): void {
    this.#session.disconnect();
    this.#releaseSigprof();
  }

  #start(): void {
    const before = monotonicNow();
    this.#post("Profiler.start");
    this.#began = [before, monotonicNow()];
  }

  #stop(): Profiler.Profile {
    return (this.#post("Profiler.stop") as Profiler.StopReturnType).profile;
  }

  #restart(): Profiler.Profile {
    const isBridged = this.isRestartLossless;
    if (isBridged) this.#console.profile(TITLE);
    try {
      const profile = this.#stop();
      this.#start();
      return profile;
    } finally {
      if (isBridged) this.#console.profileEnd(TITLE);
    }
  }

  /** A profile begins a few microseconds into the call, so the closest of several is taken. */
  #measureShift(): number {
    const shifts = Array.from({ length: 8 }, () => {
      let began = Number.NaN;
      this.#session.once("Profiler.consoleProfileFinished", ({ params }) => {
        began = params.profile.startTime / 1000;
      });
      const before = monotonicNow();
      this.#console.profile(TITLE);
      this.#console.profileEnd(TITLE);
      return began - before;
    });
    if (shifts.some(Number.isNaN)) throw new Error("the profiler is on another clock than this process");
    return Math.min(...shifts);
  }

  get #console(): Pick<Console, "profile" | "profileEnd"> {
    return this.#inspector.console as unknown as Console;
  }

  #post(method: string, params?: object): unknown {
    let outcome: { error: Error | null; result: unknown } | undefined;
    this.#session.post(method, params, (error, result) => {
      outcome = { error, result };
    });
    if (outcome === undefined) throw new Error(`the inspector does not answer ${method} at once`);
    if (outcome.error) throw outcome.error;
    return outcome.result;
  }
}

function nodeHasProfilerSession(): boolean {
  const { NODE_OPTIONS = "", NODE_V8_COVERAGE } = process.env;
  return Boolean(NODE_V8_COVERAGE) || /--cpu[-_]prof|test[-_]coverage/.test([...process.execArgv, NODE_OPTIONS].join());
}
