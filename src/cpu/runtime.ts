import { AsyncLocalStorage, createHook } from "node:async_hooks";
import type { PromiseHooks } from "node:v8";

// What this runtime can do. Bun and Deno have Node's modules, but not all of their behaviour, and Node's versions differ
// too. Each ability is probed once, when it is first needed.

const isNode = process.versions.bun === undefined && process.versions.deno === undefined;

/** With two `init` hooks, and `AsyncLocalStorage` has one, Node 20 aborts if the stack overflows in either. */
export const ABORTS_ON_OVERFLOW_IN_HOOK = Number.parseInt(process.versions.node, 10) < 22;

let seesPromises: boolean | undefined;
let promiseHooks: PromiseHooks | null | undefined;

/** Whether an async hook is called for every callback, as it must be to follow a block's CPU past an `await`. */
export function hasFullAsyncHooks(): boolean {
  seesPromises ??= isNode || probeAsyncHook();
  return seesPromises;
}

/** Bun accepts a hook and never calls it. Deno calls it for timers, but not for promises. */
function probeAsyncHook(): boolean {
  let wasCalled = false;
  const hook = createHook({ init: () => (wasCalled = true) }).enable();
  Promise.resolve();
  hook.disable();
  return wasCalled;
}

/** Whether contexts follow promises with no async hook, as by default from Node 24 on. */
export function probeContextFrames(): boolean {
  if (!hasFullAsyncHooks()) return false;
  const storage = new AsyncLocalStorage();
  const isTracked = storage.run(true, () => Object.getOwnPropertySymbols(Promise.resolve()).length > 0);
  storage.disable();
  return !isTracked;
}

/** Whether `createHook` has the option `trackPromises`. */
export function probeTrackPromises(): boolean {
  let wasRead = false;
  const options = {
    before() {},
    get trackPromises() {
      wasRead = true;
      return false;
    },
  };
  createHook(options);
  return wasRead;
}

/** `v8.promiseHooks`, or `null` where they throw, as on Bun. The module takes milliseconds to load. */
export function loadPromiseHooks(): PromiseHooks | null {
  if (promiseHooks !== undefined) return promiseHooks;
  try {
    promiseHooks = (require("node:v8") as typeof import("node:v8")).promiseHooks;
    if (!isNode) promiseHooks.createHook({ init() {} })();
  } catch {
    promiseHooks = null;
  }
  return promiseHooks;
}

/** The thread's own CPU clock, if it can time a block. Node 20 has none, and Deno's moves in steps of 10 ms. */
export function threadCpuClock(): (() => NodeJS.CpuUsage) | undefined {
  if (process.versions.deno !== undefined) return undefined;
  return (process as { threadCpuUsage?: () => NodeJS.CpuUsage }).threadCpuUsage?.bind(process);
}

const READINGS_PER_PROBE = 20;

/** Whether a CPU clock moves in scheduler ticks, as on Windows. Reading a precise one is enough work to move it. */
export function probeCoarseClock(read: () => number): boolean {
  const standsStill = () => {
    const first = read();
    for (let i = 0; i < READINGS_PER_PROBE; i++) if (read() !== first) return false;
    return true;
  };
  // A tick may fall within one probe, but not within two.
  return standsStill() || standsStill();
}
