import { performance } from "node:perf_hooks";
import { probeCoarseClock, threadCpuClock } from "./runtime.ts";

// The CPU clock costs as much to read as a whole span. So between readings its value is estimated: it is assumed to
// advance with the wall clock whenever the event loop is awake. Each reading corrects the estimate.

// Taken at import, so that fake timers installed later change no measurement.
export const monotonicNow: () => number = performance.now.bind(performance);
export const wallNow: () => number = Date.now;

const nodeTiming: { idleTime?: number } | undefined = performance.nodeTiming;
const processCpuUsage = process.cpuUsage.bind(process);
const threadCpuUsage = threadCpuClock();

/** The CPU that this thread has used, in milliseconds. Node 20 can only tell that of the whole process. */
function cpuNow(): number {
  // The thread clock moves in scheduler ticks, unless the process clock has just made the kernel update it.
  const wholeProcess = processCpuUsage();
  const { user, system } = threadCpuUsage?.() ?? wholeProcess;
  return (user + system) / 1000;
}

/** A shorter slice counts as all CPU, with no reading. */
export const RESOLUTION_MS = 0.2;
/** The resolution while the thread is known to block or lose its core. Linux's shortest timed wait is longer. */
const FINE_RESOLUTION_MS = 0.05;
/** The share of the time that short slices may lose unnoticed. Any busy machine takes a little, and readings are slow. */
const TOLERATED_LOSS = 0.05;
/** The resolution is fine while they have lost more than the first beyond that share. The second bounds how long. */
const NOTICED_LOSS_MS = 0.1;
const MAX_LOSS_MS = 0.35;
const READING_MAX_AGE_MS = 1;
/** The tick of a coarse clock is at most this, Windows' 15.625 ms. Its steps show whether it is less. */
const LONGEST_TICK_MS = 16;
const SHORTEST_TICK_MS = 0.5;

// Fields, since V8 allocates each fraction that is assigned to a module's variable.
const clock = {
  /** The last reading, and the monotonic times before and after it was taken. */
  reading: Number.NaN,
  readAt: Number.NEGATIVE_INFINITY,
  readUntil: Number.NEGATIVE_INFINITY,
  /** The CPU time at `readAt`. It lies up to one tick above the reading. */
  estimate: 0,
  tick: 0,
  resolution: RESOLUTION_MS,
  /** How much too high the estimate has lately been for short slices: a leaky bucket. */
  loss: 0,
  /** The event loop's idle time when it was last asked, and how much of that came after the last reading. */
  idle: 0,
  idleSinceReading: 0,
};

/**
 * The CPU used between two readings of the monotonic clock. Every stretch of time must pass through here or through
 * `skipGap`, in order. If the CPU clock was read at its start, that time is our own cost, and is left out.
 */
export function cpuOfSlice(from: number, to: number): number {
  const most = Math.max(0, to - Math.max(from, clock.readUntil));
  if (to - from < clock.resolution) {
    if (to - clock.readAt >= READING_MAX_AGE_MS) read(from, to);
    return most;
  }
  const before = estimateAt(from);
  read(from, to);
  return Math.min(most, Math.max(0, clock.estimate - before));
}

/** Passes over time that belongs to no block. */
export function skipGap(from: number, to: number): void {
  if (clock.idleSinceReading > 0 || to - from >= clock.resolution || to - clock.readAt >= READING_MAX_AGE_MS)
    read(from, to);
}

function estimateAt(time: number): number {
  return clock.estimate + Math.max(0, time - clock.readAt - clock.idleSinceReading);
}

/** Reads the CPU clock at the end of the slice or gap that began at `from`. */
function read(from: number, now: number): void {
  const isFirst = Number.isNaN(clock.reading);
  if (isFirst && probeCoarseClock(cpuNow)) clock.tick = LONGEST_TICK_MS;
  const reading = cpuNow();
  const step = reading - clock.reading;
  if (step > 0 && step < clock.tick) clock.tick = step < SHORTEST_TICK_MS ? 0 : step;
  const expected = isFirst ? reading : estimateAt(now);
  clock.estimate = Math.min(Math.max(expected, reading), reading + clock.tick);
  // Waking from a sleep takes time that is neither idle nor CPU, and says nothing of the slices.
  if (!isFirst) adjustResolution(clock.idleSinceReading > 0 ? 0 : expected - clock.estimate, from, now);
  clock.reading = reading;
  clock.idleSinceReading = 0;
  clock.readAt = now;
  clock.readUntil = monotonicNow();
}

function adjustResolution(lost: number, from: number, now: number): void {
  const shortTime = (now - from < RESOLUTION_MS ? now : from) - clock.readAt;
  // What the short slices cannot have lost, a long one did, and that is measured anyway.
  const added = lost > 0 && lost <= shortTime + FINE_RESOLUTION_MS ? lost : 0;
  clock.loss = Math.min(MAX_LOSS_MS, Math.max(0, clock.loss + added - (now - clock.readAt) * TOLERATED_LOSS));
  clock.resolution = clock.loss > NOTICED_LOSS_MS ? FINE_RESOLUTION_MS : RESOLUTION_MS;
}

/** How long the event loop has slept since the last call. */
export function idleSinceLastCall(): number {
  const idle = nodeTiming?.idleTime ?? 0;
  const slept = idle - clock.idle;
  clock.idle = idle;
  clock.idleSinceReading += slept;
  return slept;
}

/** Whether `idleSinceLastCall` would report any sleep. */
export function hasUnreadIdleTime(): boolean {
  return (nodeTiming?.idleTime ?? 0) > clock.idle;
}
