import { AsyncResource, createHook, executionAsyncResource } from "node:async_hooks";
import { clearTimeout, setTimeout } from "node:timers";
import type { Context } from "@opentelemetry/api";
import {
  beginCallback,
  beginMicrotask,
  beginNestedCallback,
  beginTask,
  beginTick,
  endCallback,
  resetCallbacks,
  thread,
} from "../../cpu/ledger.ts";
import { hasFullAsyncHooks, loadPromiseHooks, probeContextFrames, probeTrackPromises } from "../../cpu/runtime.ts";
import type { Block } from "../block.ts";
import { CALLBACKS, observers } from "../observers.ts";
import { leaveCallback, scopes } from "./scope.ts";
import { activeContext, blockIn } from "./store.ts";
import { afterTestFile } from "./test-sandbox.ts";

// Reports where each callback and promise reaction begins and ends: to the CPU ledger, the entered blocks and observers.

/** Switching the hooks costs more than a request's blocks. So they stay on until none has needed them for this long. */
const LINGER_MS = 1000;
/** Or for this many callbacks, since a loop of awaits lets no timer fire. */
const LINGER_CALLBACKS = 10_000;

// Taken at import, out of reach of fake timers.
const timers = { setTimeout, clearTimeout };
const resolved = Promise.resolve();
const { runInAsyncScope } = AsyncResource.prototype;

let asyncHook: ReturnType<typeof createHook> | undefined;
let stopPromiseHooks: (() => void)[] = [];
let lingerTimer: NodeJS.Timeout | undefined;

const hooks = {
  areOn: false,
  /** How many open blocks need them. */
  users: 0,
  /** Whether any block has needed them since the timer was set. */
  wereUsed: false,
  unusedCallbacks: 0,
  /** Promises go through V8's own hooks, which cost a fraction of an async hook. */
  usePromiseHooks: false,
  hasContextFrames: false,
  isReadingContext: false,
  isCheckQueued: false,
};

/** The first call takes milliseconds, which no block should be charged. */
export function prepareHooks(): NonNullable<typeof asyncHook> {
  if (asyncHook !== undefined) return asyncHook;
  hooks.hasContextFrames = probeContextFrames();
  // If contexts need an async hook, it may run after a promise hook of ours, which would then see the wrong context.
  const canLeaveOutPromises = hooks.hasContextFrames && probeTrackPromises();
  hooks.usePromiseHooks = (!hasFullAsyncHooks() || canLeaveOutPromises) && loadPromiseHooks() !== null;
  const callbacks = { before, after, trackPromises: !hooks.usePromiseHooks };
  asyncHook = createHook(callbacks);
  afterTestFile(disableHooks);
  return asyncHook;
}

/** Returns whether the hooks had to be switched on. */
export function retainHooks(): boolean {
  hooks.users++;
  hooks.wereUsed = true;
  if (hooks.areOn) return false;
  hooks.areOn = true;
  prepareHooks().enable();
  const promiseHooks = hooks.usePromiseHooks ? loadPromiseHooks() : null;
  if (promiseHooks !== null) {
    stopPromiseHooks = [promiseHooks.onBefore(beforeReaction), promiseHooks.onAfter(after)] as (() => void)[];
  }
  checkAfterCallback();
  return true;
}

export function releaseHooks(): void {
  if (--hooks.users > 0) return;
  hooks.unusedCallbacks = 0;
  if (lingerTimer === undefined && hooks.areOn) linger();
}

function linger(): void {
  hooks.wereUsed = false;
  lingerTimer = timers.setTimeout(() => {
    lingerTimer = undefined;
    if (hooks.users > 0) return;
    if (hooks.wereUsed) linger();
    else disableHooks();
  }, LINGER_MS);
  lingerTimer.unref();
}

function disableHooks(): void {
  hooks.areOn = false;
  asyncHook?.disable();
  for (const stop of stopPromiseHooks.splice(0)) stop();
  scopes.guard?.disableHooks();
  timers.clearTimeout(lingerTimer);
  lingerTimer = undefined;
  resetCallbacks();
}

function before(): void {
  if (hooks.isReadingContext) return;
  const resource: object = executionAsyncResource();
  if (resource instanceof Promise) {
    beforeReaction(resource);
  } else if (hooks.users === 0) {
    beginUnusedCallback();
  } else if (resource instanceof AsyncResource) {
    beginNestedCallback(blockOfCallback(resource, hooks.hasContextFrames ? contextOf(resource) : activeContext()));
  } else {
    const block = blockOfCallback(resource, activeContext());
    if (thread.interrupted.length > 0) beginNestedCallback(block);
    else if ("args" in resource) beginTick(block);
    else beginTask(block, resource);
  }
}

function beforeReaction(promise: Promise<unknown>): void {
  scopes.guard?.beforeReaction(promise);
  if (hooks.users === 0) beginUnusedCallback();
  else beginMicrotask(blockOfCallback(promise, activeContext()));
}

function blockOfCallback(resource: object, context: Context): Block | undefined {
  const block = blockIn(context);
  if (observers.interest & CALLBACKS) for (const observer of observers.list) observer.callbackStart?.(resource, block);
  return block;
}

function beginUnusedCallback(): void {
  beginCallback();
  if (++hooks.unusedCallbacks === LINGER_CALLBACKS) checkAfterCallback();
}

function after(): void {
  if (hooks.isReadingContext) return;
  leaveCallback(thread.interrupted.length);
  if (observers.interest & CALLBACKS) for (const observer of observers.list) observer.callbackEnd?.();
  endCallback();
}

/** With context frames, Node calls the hook before it enters a bound callback's context, so we enter it to look. */
function contextOf(resource: AsyncResource): Context {
  hooks.isReadingContext = true;
  try {
    return runInAsyncScope.call(resource, activeContext) as Context;
  } catch {
    // An object that only inherits from the class. An error that left this hook would end the process.
    return activeContext();
  } finally {
    hooks.isReadingContext = false;
  }
}

/** No `after` may come for the running code: the main script, or a callback that began while the hooks were off. */
export function checkAfterCallback(): void {
  if (hooks.isCheckQueued) return;
  hooks.isCheckQueued = true;
  resolved.then(check);
}

/** Runs as a microtask, and so with nothing else on the stack. */
function check(): void {
  hooks.isCheckQueued = false;
  leaveCallback(0);
  resetCallbacks();
  if (hooks.users === 0 && hooks.unusedCallbacks >= LINGER_CALLBACKS) disableHooks();
}
