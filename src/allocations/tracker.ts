import { clearInterval, setInterval } from "node:timers";
import { type Block, nearestOpen, type Session } from "../block/block.ts";
import { blockOf, createSlot, observe } from "../block/observers.ts";
import { openRecords } from "../block/open-blocks.ts";
import type { Account } from "../cpu/account.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { thread } from "../cpu/ledger.ts";
import { guarded } from "../guard.ts";
import { GARBAGE_COLLECTOR } from "../model/profile/samples.ts";
import type { Sink } from "../model/sink.ts";
import { HeapMeter } from "./heap-meter.ts";

/** V8 keeps a record of each collection until it is read, also while no block runs. */
const READ_PERIOD_MS = 5000;
/** Shorter pauses are not remembered as possible causes of a stall. */
const LONG_PAUSE_MS = 5;
const MAX_LONG_PAUSES = 256;
const MAX_PENDING_READS = 64;

/** The thread's total of pauses as the block opened. It is cleared once the block's figures are final. */
const pausedAtOpen = createSlot<number>();

/** Gives blocks their `allocated` and `gcPause`. */
class AllocationTracker {
  readonly #meter = new HeapMeter(monotonicNow());
  /** Who has allocated since the last reading. */
  #holder: Account | undefined = thread.running;
  /** The holder's callback has returned. If the next is its own too, as in a run of awaits, no reading is needed. */
  #isBetweenCallbacks = false;
  #readAt = monotonicNow();
  #paused = 0;
  readonly #longPauses: { from: number; to: number; pause: number }[] = [];
  /** Bytes of socket reads. Which block they were for shows only later. */
  readonly #pendingReads = new Map<Account, number>();

  opened(block: Block): void {
    if (![...sessions].some((session) => session === block.session || session.runLog !== undefined)) return;
    if (!block.localTrace.timeline.isReal || block.session.cpu !== "async") return;
    // While no block is open, callbacks are seen to end but not to start.
    this.#isBetweenCallbacks = false;
    this.read();
    block.allocated = block.gcPause = 0;
    pausedAtOpen.set(block, this.#paused);
  }

  ending(block: Block): void {
    if (block.allocated === undefined) return;
    // It has the thread, or had it until a switch that read the meter.
    if (this.#holder === block) this.read();
    for (const [account, bytes] of this.#pendingReads) {
      const payer = blockOf(account);
      if (payer !== block && (payer?.status === "open" || payer?.parent !== block)) continue;
      this.#pendingReads.delete(account);
      charge(block, bytes);
    }
    this.update(block);
    pausedAtOpen.set(block, undefined);
    // A block that never became current has no figures of its own.
    if (block.cpu === undefined) block.allocated = block.gcPause = undefined;
  }

  update(block: Block): void {
    if (block.gcPause !== undefined) block.gcPause = this.#paused - (pausedAtOpen.get(block) ?? this.#paused);
  }

  switched(account: Account | undefined, now: number): void {
    if (account === this.#holder || (account === undefined && this.#isBetweenCallbacks)) return;
    this.read(now);
    this.#holder = account;
  }

  callbackStart(_resource: object, block: Block | undefined): void {
    this.#isBetweenCallbacks = false;
    if (thread.running === undefined && nearestOpen(block) === undefined) this.switched(undefined, monotonicNow());
  }

  callbackEnd(): void {
    this.#isBetweenCallbacks = thread.interrupted.length <= 1;
  }

  /** Discards what our own work has allocated, and the collections that it caused. */
  pauseEnd(): void {
    this.#readAt = monotonicNow();
    this.#meter.read(this.#readAt);
  }

  stallCause(from: number, to: number): string | undefined {
    this.read();
    // A reading may come a little after the stall has ended, or cover some idle time beside it.
    const within = this.#longPauses.filter(
      (each) => Math.min(each.to, to) - Math.max(each.from, from) > each.pause / 2,
    );
    return within.reduce((sum, { pause }) => sum + pause, 0) > (to - from) / 2 ? GARBAGE_COLLECTOR.name : undefined;
  }

  read(now = monotonicNow()): void {
    const { bytes, pause } = this.#meter.read(now);
    this.#paused += pause;
    if (pause >= LONG_PAUSE_MS && this.#longPauses.push({ from: this.#readAt, to: now, pause }) > MAX_LONG_PAUSES) {
      this.#longPauses.shift();
    }
    this.#readAt = now;
    const holder = this.#holder;
    if (holder === undefined || blockOf(holder) === holder) charge(blockOf(holder), bytes);
    else this.#addPendingRead(holder, bytes);
  }

  stop(): void {
    this.#meter.stop();
  }

  #addPendingRead(account: Account, bytes: number): void {
    this.#pendingReads.set(account, (this.#pendingReads.get(account) ?? 0) + bytes);
    if (this.#pendingReads.size <= MAX_PENDING_READS) return;
    const [[oldest, itsBytes]] = this.#pendingReads as unknown as [[Account, number]];
    this.#pendingReads.delete(oldest);
    charge(blockOf(oldest), itsBytes);
  }
}

function charge(block: Block | undefined, bytes: number): void {
  for (let each = block; each !== undefined; each = each.parent) {
    if (each.allocated !== undefined && pausedAtOpen.get(each) !== undefined) each.allocated += bytes;
  }
}

/** With `runLog`, the log of `spanwatch run`, the blocks of every `Ctx` are measured. */
type AllocationSession = Session & { readonly runLog: Sink | undefined };

const sessions = new Set<AllocationSession>();
/** One serves every `Ctx` of the thread. */
let running: { tracker: AllocationTracker; stop(): void } | undefined;

/** `collect` brings the figures of the open blocks up to this moment. */
export function measureAllocations(session: AllocationSession): Sink & { collect(): void } {
  sessions.add(session);
  running ??= start();
  const { tracker, stop } = running;
  return {
    collect() {
      tracker.read();
      for (const block of openRecords(session)) tracker.update(block);
    },
    close() {
      sessions.delete(session);
      if (sessions.size === 0) stop();
    },
  };
}

function start(): NonNullable<typeof running> {
  const tracker = new AllocationTracker();
  const guard = <Args extends unknown[], Result>(hook: (...args: Args) => Result) =>
    guarded("Measuring allocations", hook.bind(tracker));
  const timer = setInterval(guard(tracker.read), READ_PERIOD_MS).unref();
  const stopObserving = observe({
    opened: guard(tracker.opened),
    ending: guard(tracker.ending),
    switched: guard(tracker.switched),
    callbackStart: guard(tracker.callbackStart),
    callbackEnd: guard(tracker.callbackEnd),
    pauseStart: guard(tracker.read),
    pauseEnd: guard(tracker.pauseEnd),
    stallCause: guard(tracker.stallCause),
  });
  return {
    tracker,
    stop() {
      running = undefined;
      clearInterval(timer);
      stopObserving();
      tracker.stop();
    },
  };
}
