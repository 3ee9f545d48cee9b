import { executionAsyncResource } from "node:async_hooks";
import { clearTimeout, setTimeout } from "node:timers";
import { isMainThread } from "node:worker_threads";
import { textOf } from "../block/attributes.ts";
import type { Block } from "../block/block.ts";
import { observe, observers } from "../block/observers.ts";
import type { Account } from "../cpu/account.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { excludePause, thread } from "../cpu/ledger.ts";
import { guarded } from "../guard.ts";
import { SPANWATCH, type Stack } from "../model/profile/samples.ts";
import { warnOnce } from "../warn.ts";
import { addTime, joinSamples, type StackTimes } from "./join.ts";
import { StackReader } from "./stacks.ts";
import { OWN_DIRECTORY, thisProgram } from "./this-program.ts";
import { V8Profiler } from "./v8-profiler.ts";
import { Watchdog } from "./watchdog.ts";

export type Holder = Account | undefined;
export type SampleListener = (times: StackTimes<Holder>) => void;

const LONGEST_PERIOD_MS = 1000;
/** The pause for a collection grows with its number of stack frames, so deep and varied stacks are collected sooner. */
const WANTED_NODES = 1500;
const SHORTEST_PERIOD_FOR_SIZE_MS = 100;
/** A signal kills without notice. So with a log, no more than this share of the samples is ever held back. */
const UNSAVED_SHARE = 1 / 12;
const SHORTEST_PERIOD_MS = 20;
/** The timer, or the end of a block, gets this long to collect before the watchdog interrupts the program for it. */
const GRACE_MS = 5;
/** A thread whose blocks ran for less than this since the last collection is idle. */
const IDLE_MS = 2;
/** Where a collection harms the profile, only the need to bound memory causes one. */
const LOSSY_PERIOD_MS = 60_000;
/** Each switch keeps its block in memory until the samples are collected. */
const MAX_SWITCHES = 100_000;
/** `collectIfCheap` takes at most one part in this many of the time. */
const COST_RATIO = 50;

/** The stack of the time that spanwatch itself took. */
export const OWN_STACK: Stack = { frame: SPANWATCH, caller: undefined };
/** Stands in the list of switches for a stretch whose samples are discarded. */
const SKIPPED = Object.freeze({}) as Holder;
const resolved = Promise.resolve();

/** Runs a function whose time is reported in another way, such as the wait for a child that profiles itself. */
export function withoutSamples<T>(run: () => T): T {
  return Sampler.shared === undefined ? run() : Sampler.shared.skip(run);
}

/** Runs work of our own whose time belongs in the report's footer, and to no block. */
export function asOwnPause(run: () => void): void {
  const start = monotonicNow();
  withoutSamples(run);
  Sampler.shared?.addOwnPause(start, monotonicNow());
}

/** Samples this thread, and notes which account has it when. All that profile in one thread share one sampler. */
export class Sampler {
  static shared: Sampler | undefined;
  /** Under `spanwatch run`, it gets the time between callbacks, such as the garbage collector's. */
  threadBlock: Block | undefined;
  /** Called as each period begins, perhaps by the watchdog. */
  #onPeriod: ((now: number) => void) | undefined;
  /** Each listener, and whether it writes a log. */
  readonly #listeners = new Map<SampleListener, boolean>();
  readonly #interval: number;
  readonly #profiler: V8Profiler;
  readonly #stacks = new StackReader(thisProgram());
  readonly #stopObserving: () => void;
  #timer: NodeJS.Timeout | undefined;
  #watchdog: Watchdog | undefined;
  #times: number[] = [];
  #holders: Holder[] = [];
  #sampledMs = 0;
  #periodForSize = SHORTEST_PERIOD_FOR_SIZE_MS;
  #dueAt = 0;
  #isSetUp = false;
  #isQueued = false;
  #isCollecting = false;
  #isStopped = false;
  #lastCost = 0;
  /** The time of collections that the listeners have not been told of yet. */
  #unreportedCost = 0;

  /** Gives nothing, after a warning, where there can be no profile. The first listener sets the interval. */
  static listen(listener: SampleListener, intervalMs: number): Sampler | undefined {
    try {
      Sampler.shared ??= new Sampler(intervalMs);
      Sampler.shared.#listeners.set(listener, false);
    } catch (error) {
      warnOfNoProfile(error);
    }
    return Sampler.shared;
  }

  private constructor(intervalMs: number) {
    this.#interval = intervalMs;
    this.#profiler = new V8Profiler(intervalMs);
    this.#restart(monotonicNow());
    const switched = (account: Holder, now: number) => {
      this.#addSwitch(account, now);
      // A loop of awaits never lets the timer fire. This runs inside the async hook, which is no place to collect.
      if (!this.#isQueued && this.#isDue(now) && !isInTimer()) this.#collectSoon();
    };
    this.#stopObserving = observe({ switched, interruptsSleep: true });
    this.#setTimer(SHORTEST_PERIOD_MS);
  }

  get isRunning(): boolean {
    return !this.#isStopped;
  }

  /** Whether a collection leaves the rest of the profile as accurate as it was. */
  get collectsLosslessly(): boolean {
    return this.#profiler.isRestartLossless;
  }

  /** With a log, samples are collected early, and in the main thread also while the program never yields. */
  setLogging(listener: SampleListener, isLogging: boolean): void {
    if (!this.#listeners.has(listener)) return;
    this.#listeners.set(listener, isLogging);
    // An interrupt must be able to tell our code from the program's.
    if (this.#isLogging && isMainThread && !this.#isStopped && OWN_DIRECTORY !== undefined) {
      this.#watchdog ??= new Watchdog(this.#period + GRACE_MS, () => this.#endPeriod());
    } else {
      this.#watchdog?.stop();
      this.#watchdog = undefined;
    }
    // The first call ends the set-up, whose samples would go to the function that turned the profile on.
    if (this.#isSetUp) this.#startPeriod(monotonicNow());
    else this.#restart(monotonicNow());
    this.#isSetUp = true;
  }

  leave(listener: SampleListener): void {
    this.collect();
    this.setLogging(listener, false);
    this.#listeners.delete(listener);
    if (this.#listeners.size === 0) this.#stop();
  }

  collectIfDue(): void {
    if (this.#isDue(monotonicNow())) this.#endPeriod();
  }

  /** For when the thread may be ended at any moment. */
  collectIfCheap(): void {
    if (this.collectsLosslessly && this.#age >= this.#lastCost * COST_RATIO) this.collect();
  }

  /** Collects for the last time, which costs less than to collect and go on. */
  finish(): void {
    this.collect(true);
    this.#stop();
  }

  /** Hands the samples so far to the listeners. */
  collect(isLast = false): void {
    if (this.#isCollecting || this.#isStopped) return;
    this.#isCollecting = true;
    const switches = { times: this.#times, holders: this.#holders, end: monotonicNow() };
    const age = this.#age;
    let reportedUntil = switches.end;
    try {
      for (const observer of observers.list) observer.pauseStart?.();
      const raw = this.#profiler.take(isLast);
      const times = joinSamples(raw, this.#stacks.stacksOf(raw.profile.nodes), switches, this.#interval);
      times.delete(SKIPPED);
      this.#periodForSize = Math.max(SHORTEST_PERIOD_FOR_SIZE_MS, (age * WANTED_NODES) / raw.profile.nodes.length);
      for (const stacks of times.values()) for (const time of stacks.values()) this.#sampledMs += time;
      // An idle program would otherwise fill its log with the cost of finding it idle.
      if (times.size > 0 || isLast) {
        reportedUntil = monotonicNow();
        const holder = switches.holders.findLast(isBlock);
        addTime(times, holder, OWN_STACK, this.#unreportedCost + reportedUntil - switches.end);
        this.#unreportedCost = 0;
      }
      for (const listener of this.#listeners.keys()) listener(times);
    } catch (error) {
      warnOfNoProfile(error);
      this.#stop();
    } finally {
      for (const observer of observers.list) observer.pauseEnd?.();
      const now = monotonicNow();
      this.#lastCost = now - switches.end;
      this.#unreportedCost += now - reportedUntil;
      excludePause(switches.end, now);
      this.#restart(now);
      this.#isCollecting = false;
    }
  }

  /** Drops the samples so far, which are of our own start-up. */
  beginRun(threadBlock: Block, onPeriod: (now: number) => void): void {
    this.threadBlock = threadBlock;
    this.#onPeriod = onPeriod;
    this.#restart(monotonicNow());
  }

  addOwnPause(from: number, to: number): void {
    this.#unreportedCost += to - from;
    excludePause(from, to);
  }

  skip<T>(run: () => T): T {
    this.#addSwitch(SKIPPED, monotonicNow());
    try {
      return run();
    } finally {
      this.#addSwitch(thread.running, monotonicNow());
    }
  }

  /** The time for which the chosen accounts have had the thread since the last collection. */
  uncollectedTime(isChosen: (holder: Holder) => boolean): number {
    const now = monotonicNow();
    const times = this.#times;
    return this.#holders.reduce(
      (sum, holder, i) =>
        holder !== SKIPPED && isChosen(holder) ? sum + (times[i + 1] ?? now) - (times[i] as number) : sum,
      0,
    );
  }

  get #isLogging(): boolean {
    return [...this.#listeners.values()].includes(true);
  }

  get #period(): number {
    const forLog = this.#isLogging ? Math.max(SHORTEST_PERIOD_MS, this.#sampledMs * UNSAVED_SHARE) : Infinity;
    // Fewer collections cost less in all, which matters more in a run than the length of each.
    const forPause = this.threadBlock === undefined ? this.#periodForSize : Infinity;
    return Math.min(forLog, forPause, LONGEST_PERIOD_MS);
  }

  /** The time since the last collection. */
  get #age(): number {
    return monotonicNow() - (this.#times[0] as number);
  }

  #addSwitch(holder: Holder, now: number): void {
    this.#times.push(now);
    this.#holders.push(holder);
  }

  #isDue(now: number): boolean {
    return now >= this.#dueAt || this.#times.length >= MAX_SWITCHES;
  }

  #endPeriod(): void {
    if (this.#isCollecting) return;
    if (this.collectsLosslessly || this.#age >= LOSSY_PERIOD_MS || this.#times.length >= MAX_SWITCHES) this.collect();
    else this.#startPeriod(monotonicNow());
  }

  #collectSoon(): void {
    this.#isQueued = true;
    resolved.then(this.#onQueued);
  }

  readonly #onQueued = guarded("Collecting samples", () => {
    this.#isQueued = false;
    this.#collectUnlessIdle();
  });

  #collectUnlessIdle(): void {
    const now = monotonicNow();
    if (!this.#isDue(now)) return;
    const isIdle = this.#age < LONGEST_PERIOD_MS && this.uncollectedTime(isBlock) < IDLE_MS;
    if (isIdle) this.#startPeriod(now);
    else this.#endPeriod();
  }

  #restart(now: number): void {
    this.#holders = [this.#holders.at(-1) === SKIPPED ? SKIPPED : thread.running];
    this.#times = [now];
    this.#startPeriod(now);
  }

  #startPeriod(now: number): void {
    const period = this.#period;
    this.#dueAt = now + period;
    this.#watchdog?.postpone(period + GRACE_MS);
    this.#onPeriod?.(now);
  }

  /** Each timer is set by the one before, so that none keeps the context of a block that happened to collect. */
  #setTimer(delayMs: number): void {
    const onTime = guarded("Collecting samples", () => {
      this.#collectUnlessIdle();
      if (!this.#isStopped) this.#setTimer(this.#dueAt - monotonicNow());
    });
    this.#timer = setTimeout(onTime, Math.max(1, Math.ceil(delayMs))).unref();
  }

  #stop(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    Sampler.shared = undefined;
    this.#stopObserving();
    clearTimeout(this.#timer);
    this.#watchdog?.stop();
    this.#profiler.close();
  }
}

/** Then our own timer is about to fire, and a microtask would look like the end of a wait. */
function isInTimer(): boolean {
  return "_idleTimeout" in executionAsyncResource();
}

function isBlock(holder: Holder): boolean {
  return holder !== undefined && holder !== SKIPPED;
}

function warnOfNoProfile(error: unknown): void {
  warnOnce(`cannot profile (${error instanceof Error ? error.message : textOf(error)}). Going on without.`, "profile");
}
