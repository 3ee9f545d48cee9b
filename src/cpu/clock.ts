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
/** The resolution while the thread is known to block or lose its core. */
const FINE_RESOLUTION_MS = 0.02;
/** How long the fine resolution lasts after the estimate was last too high. */
const FINE_PERIOD_MS = 5;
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
  fineUntil: 0,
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
    if (to - clock.readAt >= READING_MAX_AGE_MS) read(to);
    return most;
  }
  const before = estimateAt(from);
  read(to);
  return Math.min(most, Math.max(0, clock.estimate - before));
}

/** Passes over time that belongs to no block. */
export function skipGap(from: number, to: number): void {
  if (clock.idleSinceReading > 0 || to - from >= clock.resolution || to - clock.readAt >= READING_MAX_AGE_MS) read(to);
}

function estimateAt(time: number): number {
  return clock.estimate + Math.max(0, time - clock.readAt - clock.idleSinceReading);
}

function read(now: number): void {
  const isFirst = Number.isNaN(clock.reading);
  if (isFirst && probeCoarseClock(cpuNow)) clock.tick = LONGEST_TICK_MS;
  const reading = cpuNow();
  const step = reading - clock.reading;
  if (step > 0 && step < clock.tick) clock.tick = step < SHORTEST_TICK_MS ? 0 : step;
  const expected = isFirst ? reading : estimateAt(now);
  clock.estimate = Math.min(Math.max(expected, reading), reading + clock.tick);
  // Waking from a sleep takes time that is neither idle nor CPU, and says nothing of the slices.
  if (expected - clock.estimate > FINE_RESOLUTION_MS && clock.idleSinceReading === 0) {
    clock.fineUntil = now + FINE_PERIOD_MS;
  }
  clock.resolution = now < clock.fineUntil ? FINE_RESOLUTION_MS : RESOLUTION_MS;
  clock.reading = reading;
  clock.idleSinceReading = 0;
  clock.readAt = now;
  clock.readUntil = monotonicNow();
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
