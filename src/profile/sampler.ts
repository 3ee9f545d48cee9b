import { realpathSync } from "node:fs";
import { basename, dirname } from "node:path";
import { clearTimeout, setTimeout } from "node:timers";
import { textOf } from "../block/attributes.ts";
import { observe } from "../block/observers.ts";
import type { Account } from "../cpu/account.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { thread } from "../cpu/ledger.ts";
import { SPANWATCH, type Stack } from "../model/profile/samples.ts";
import { warnOnce } from "../warn.ts";
import { addTime, joinSamples, type StackTimes, type Switches } from "./join.ts";
import { SourceMaps } from "./source-maps.ts";
import { type Program, packageOf, StackReader } from "./stacks.ts";
import { V8Profiler } from "./v8-profiler.ts";

export type Holder = Account | undefined;
export type SampleListener = (times: StackTimes<Holder>) => void;

/** How often samples are collected, which is as much as a kill can lose. */
const PERIOD_MS = 1000;
/** The pause for a collection grows with its number of stack frames, so deep and varied stacks are collected sooner. */
const WANTED_NODES = 1500;
const SHORTEST_PERIOD_MS = 100;
/** A cost that does not shrink with the period is kept to one part in this many of the time, up to the longest period. */
const COST_RATIO = 50;
const LONGEST_PERIOD_MS = 5000;
/** Each switch keeps its block in memory until the samples are collected. */
const MAX_SWITCHES = 100_000;

const OWN_STACK: Stack = { frame: SPANWATCH, caller: undefined };
const resolved = Promise.resolve();
let shared: Sampler | undefined;

/** Samples this thread, and notes which account has it when. All that profile in one thread share one sampler. */
export class Sampler {
  /** How long it is from one collection to the next. The first is soon, since nothing is known yet of its cost. */
  period = SHORTEST_PERIOD_MS;
  readonly #listeners = new Set<SampleListener>();
  readonly #interval: number;
  readonly #profiler: V8Profiler;
  readonly #stacks = new StackReader(thisProgram());
  readonly #stopObserving: () => void;
  #timer: NodeJS.Timeout | undefined;
  #times: number[] = [];
  #holders: Holder[] = [];
  #dueAt = 0;
  #isQueued = false;
  #isCollecting = false;
  #isStopped = false;
  /** How long the last collection took. There are no samples of it, so it is reported with the next. */
  #lastCost = 0;

  /** Gives nothing, after a warning, where there can be no profile. The first listener sets the interval. */
  static listen(listener: SampleListener, intervalMs: number): Sampler | undefined {
    try {
      shared ??= new Sampler(intervalMs);
      shared.#listeners.add(listener);
    } catch (error) {
      warnOfNoProfile(error);
    }
    return shared;
  }

  private constructor(intervalMs: number) {
    this.#interval = intervalMs;
    this.#profiler = new V8Profiler(intervalMs);
    this.#restart(monotonicNow());
    this.#setTimer();
    const switched = (account: Holder, now: number) => {
      this.#times.push(now);
      this.#holders.push(account);
      // A loop of awaits never lets the timer fire. This runs inside the async hook, which is no place to collect.
      if (!this.#isQueued && this.#isDue(now)) this.#collectSoon();
    };
    this.#stopObserving = observe({ switched, interruptsSleep: true });
  }

  get isRunning(): boolean {
    return !this.#isStopped;
  }

  leave(listener: SampleListener): void {
    this.collect();
    this.#listeners.delete(listener);
    if (this.#listeners.size === 0) this.#stop();
  }

  collectIfDue(): void {
    if (this.#isDue(monotonicNow())) this.collect();
  }

  /** For when the thread may be ended at any moment. */
  collectIfCheap(): void {
    const [lastCollection = 0] = this.#times;
    if (monotonicNow() - lastCollection >= this.#lastCost * COST_RATIO) this.collect();
  }

  /** Hands the samples so far to the listeners. */
  collect(): void {
    if (this.#isCollecting || this.#isStopped) return;
    this.#isCollecting = true;
    const switches = { times: this.#times, holders: this.#holders, end: monotonicNow() };
    try {
      const raw = this.#profiler.take();
      this.#adjustPeriod(switches, raw.profile.nodes.length);
      const times = joinSamples(raw, this.#stacks.stacksOf(raw.profile.nodes), switches, this.#interval);
      // An idle program would otherwise fill its log with the cost of finding it idle.
      if (times.size > 0) addTime(times, switches.holders[0], OWN_STACK, this.#lastCost);
      for (const listener of this.#listeners) listener(times);
    } catch (error) {
      warnOfNoProfile(error);
      this.#stop();
    } finally {
      const now = monotonicNow();
      this.#lastCost = now - switches.end;
      this.#restart(now);
      this.#isCollecting = false;
    }
  }

  /** The time for which the chosen accounts have had the thread since the last collection. */
  uncollectedTime(isChosen: (holder: Holder) => boolean): number {
    const now = monotonicNow();
    const times = this.#times;
    return times.reduce((sum, from, i) => (isChosen(this.#holders[i]) ? sum + (times[i + 1] ?? now) - from : sum), 0);
  }

  #isDue(now: number): boolean {
    return now >= this.#dueAt || this.#times.length >= MAX_SWITCHES;
  }

  #collectSoon(): void {
    this.#isQueued = true;
    resolved.then(() => {
      this.#isQueued = false;
      this.collectIfDue();
    });
  }

  #restart(now: number): void {
    this.#times = [now];
    this.#holders = [thread.running];
    this.#dueAt = now + this.period;
  }

  #adjustPeriod({ times: [start = 0], end }: Switches<Holder>, nodes: number): void {
    const bySize = Math.min(Math.max(SHORTEST_PERIOD_MS, ((end - start) * WANTED_NODES) / nodes), PERIOD_MS);
    const byCost = Math.min(this.#profiler.restartMs * COST_RATIO, LONGEST_PERIOD_MS);
    this.period = Math.max(bySize, byCost);
  }

  /** Each timer is set by the one before, so that none keeps the context of a block that happened to collect. */
  #setTimer(): void {
    const onTime = () => {
      this.collectIfDue();
      if (!this.#isStopped) this.#setTimer();
    };
    this.#timer = setTimeout(onTime, Math.max(1, Math.ceil(this.#dueAt - monotonicNow()))).unref();
  }

  #stop(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    shared = undefined;
    this.#stopObserving();
    clearTimeout(this.#timer);
    this.#profiler.close();
  }
}

function warnOfNoProfile(error: unknown): void {
  warnOnce(`cannot profile (${error instanceof Error ? error.message : textOf(error)}). Going on without.`, "profile");
}

function thisProgram(): Program {
  const sourceMaps = new SourceMaps();
  // In an application's bundle, this file's folder is the application's.
  const isInstalled = typeof __filename === "string" && /^profile-.*\.cjs$/.test(basename(__filename));
  return {
    directory: process.cwd(),
    package: packageOf(entryFile()),
    ownDirectory: isInstalled ? dirname(__filename) : undefined,
    original: (position) => sourceMaps.original(position),
  };
}

/** A command in `node_modules/.bin` is a link. */
function entryFile(): string {
  const [, entry = ""] = process.argv;
  try {
    return realpathSync(entry);
  } catch {
    return entry;
  }
}
