import { type Account, nearestMeasuring, stalls, totals } from "./account.ts";
import { cpuOfSlice, hasUnreadIdleTime, idleSinceLastCall, monotonicNow, RESOLUTION_MS, skipGap } from "./clock.ts";
import { accountOfTick, beginRead, endTurn, onClose, onResume, turn } from "./connections.ts";
import { outside, type StreamHandle, tasks } from "./sharing.ts";

// The thread's time is cut into slices wherever the running block changes. Each slice belongs to one account, or is a
// *gap*: work outside any block, or sleep.

/** After a gap this long, the event loop is asked whether it slept. */
const GAP_RESOLUTION_MS = 0.05;
/** A longer gap between two microtasks may be the work of an `await` that resumed unseen. */
const LONGEST_PAUSE_MS = 5;

export const thread = {
  running: undefined as Account | undefined,
  /** The innermost held account. It stays held through a gap, in case the next microtask is its own again. */
  innermostHeld: undefined as Account | undefined,
  sliceStart: 0,
  /** When an account's slice last ended. */
  chargedUntil: 0,
  /** Something else has had the thread since the gap began. */
  wasGapUsed: false,
  /** The accounts that the running callbacks have interrupted. Callbacks nest, through `AsyncResource`. */
  interrupted: [] as (Account | undefined)[],
  /** Called inside the async hook, so it must be quick and must not throw. */
  onSwitch: undefined as ((account: Account | undefined, now: number) => void) | undefined,
  /** A profiler's signals wake the event loop, which then forgets that sleep. */
  isSleepInterrupted: false,
};

/** From `now` on, the thread's time is this account's. */
export function switchTo(account: Account | undefined, now?: number): void {
  const next = nearestMeasuring(account);
  if (next === thread.running) return;
  endSlice(now ?? monotonicNow());
  if (thread.running === undefined) endGap();
  if (next === undefined) thread.wasGapUsed = false;
  else moveHoldTo(next);
  run(next);
}

/** A callback from the event loop begins: a timer, or I/O. `resource` is Node's object for that. */
export function beginTask(account: Account | undefined, resource: object): void {
  const now = monotonicNow();
  tasks.count++;
  beginCallback();
  endSlice(now);
  if (turn.connection !== undefined) endTurn(turn.connection, now);
  const isStream = "readStart" in resource;
  if (!isStream && "address" in resource) tasks.lastConnect = tasks.count;
  startHold(nearestMeasuring(isStream ? beginRead(resource as object as StreamHandle, account, now) : account), now);
}

export function beginTick(account: Account | undefined): void {
  beginCallback();
  if (turn.isDecided) endTurnNow();
  const next = nearestMeasuring(accountOfTick(account));
  if (next !== undefined || thread.running !== undefined || stalls.holder !== undefined)
    startHold(next, monotonicNow());
  else thread.wasGapUsed = true;
}

/** A callback begins inside another, as a function that was bound to a context does. */
export function beginNestedCallback(account: Account | undefined): void {
  beginCallback();
  if (turn.connection !== undefined) onResume(turn.connection, account);
  switchTo(account);
}

export function beginMicrotask(account: Account | undefined): void {
  beginCallback();
  if (turn.connection !== undefined) {
    if (turn.isDecided && thread.interrupted.length === 1) endTurnNow();
    else onResume(turn.connection, account);
  }
  const next = nearestMeasuring(account);
  if (next === undefined) outside.lastTask = tasks.count;
  if (next === thread.running && next === stalls.holder) {
    thread.wasGapUsed = true;
    return;
  }
  const now = monotonicNow();
  if (thread.running === undefined && next !== undefined && isBetweenMicrotasks(next, now - thread.sliceStart)) {
    // Back-to-back microtasks never let the event loop turn, so the moment between them is part of the slice.
    moveHoldTo(next);
    run(next);
  } else {
    endSlice(now);
    switchTo(next, now);
    thread.wasGapUsed = true;
  }
  if (next !== stalls.holder) stalls.startHold(next, thread.sliceStart);
}

/** A garbage collection, or our own reading of the CPU clock, must not cut one block's stall in two. */
function isBetweenMicrotasks(next: Account, gap: number): boolean {
  if (thread.wasGapUsed) return false;
  return gap < RESOLUTION_MS || (gap < LONGEST_PAUSE_MS && next === stalls.holder && !hasUnreadIdleTime());
}

/** Enough by itself for a callback that begins while no account is measuring. */
export function beginCallback(): void {
  thread.interrupted.push(thread.running);
}

export function endCallback(): void {
  switchTo(thread.interrupted.pop());
}

/** For when no code is left on the stack, though no callback was seen to end: the main script, say. */
export function resetCallbacks(): void {
  thread.interrupted.length = 0;
  switchTo(undefined);
}

/** Brings the account's figures up to `now`. */
export function readAccount(account: Account, now: number): void {
  endSlice(now);
  if (account.pendingReads !== undefined) for (const connection of account.pendingReads) connection.chargeOwner(now);
  account.updateFigures(thread.sliceStart);
}

/** Gives the account its last figures, and closes it. */
export function closeAccount(account: Account, now: number): void {
  if (turn.connection !== undefined) {
    endSlice(now);
    onClose(turn.connection, account, now);
  }
  readAccount(account, now);
  if (account.isHeld) account.release();
  account.close();
  if (thread.innermostHeld === account) thread.innermostHeld = nearestMeasuring(account);
  if (thread.running === account) {
    run(nearestMeasuring(account));
    thread.wasGapUsed = true;
  }
  if (stalls.holder === account) stalls.startHold(thread.running, thread.sliceStart);
}

/** Counts a pause of our own, which is ending, as sleep: it is no block's CPU, busy or contended time, and no stall. */
export function excludePause(from: number, to: number): void {
  endSlice(from);
  const length = to - thread.sliceStart;
  if (length <= 0) return;
  skipGap(thread.sliceStart, to);
  totals.idle += length;
  stalls.shortenHold(length);
  thread.sliceStart = thread.chargedUntil = to;
}

function run(account: Account | undefined): void {
  thread.running = account;
  if (account !== undefined) account.lastTask = tasks.count;
  thread.onSwitch?.(account, thread.sliceStart);
}

/** Begins a new hold, even if the account is the one that had the last. */
function startHold(account: Account | undefined, now: number): void {
  endSlice(now);
  moveHoldTo(undefined);
  stalls.startHold(account, now);
  if (account !== undefined) {
    skipGap(thread.chargedUntil, thread.sliceStart);
    moveHoldTo(account);
  }
  if (account !== thread.running) run(account);
  thread.wasGapUsed = true;
}

function endGap(): void {
  moveHoldTo(undefined);
  skipGap(thread.chargedUntil, thread.sliceStart);
}

function endTurnNow(): void {
  endSlice(monotonicNow());
  if (turn.connection !== undefined) endTurn(turn.connection, thread.sliceStart);
}

function endSlice(now: number): void {
  const { running, sliceStart: from } = thread;
  // A block reads the clock before it starts its span, and the host's processors may have timed something since.
  if (now <= from) return;
  thread.sliceStart = now;
  if (running === undefined) {
    thread.wasGapUsed = true;
    if (now - from >= GAP_RESOLUTION_MS) endLongGap(from, now);
    return;
  }
  const cpu = cpuOfSlice(from, now);
  thread.chargedUntil = now;
  running.ownCpu += cpu;
  totals.cpu += cpu;
  totals.busy += now - from;
}

/** The event loop knows how long it slept. The rest of a gap is work, also where no hook sees it. */
function endLongGap(from: number, to: number): void {
  const slept = idleSinceLastCall();
  // Where sleep goes uncounted, a gap that ends in sleep is idle throughout: nothing was ready to run by then, so any
  // work before it delayed nobody.
  const idle = slept > 0 && thread.isSleepInterrupted ? to - from : Math.min(slept, to - from);
  totals.idle += idle;
  moveHoldTo(undefined);
  if (stalls.holder !== undefined) stalls.startHold(undefined, from);
  if (idle > 0) stalls.startHold(undefined, to, to - idle);
}

/** Holds the account and its ancestors, and releases all others. What both chains share is not touched. */
function moveHoldTo(account: Account | undefined): void {
  let left = thread.innermostHeld;
  if (left === account) return;
  let shared = account;
  while (shared !== undefined && !shared.isHeld) shared = nearestMeasuring(shared.parent);
  let wasHolderLeft = false;
  for (; left !== undefined && left !== shared; left = nearestMeasuring(left.parent)) {
    left.release();
    wasHolderLeft ||= left === stalls.holder;
  }
  if (wasHolderLeft) stalls.startHold(account, thread.chargedUntil);
  for (let next = account; next !== undefined && next !== shared; next = nearestMeasuring(next.parent)) {
    next.hold(thread.sliceStart);
  }
  thread.innermostHeld = account;
}
