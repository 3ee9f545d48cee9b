import type { Context } from "@opentelemetry/api";
import { ABORTS_ON_OVERFLOW_IN_HOOK, loadPromiseHooks } from "../../cpu/runtime.ts";
import type { Block } from "../block.ts";
import { type Entry, leaveAll, leaveDeeper, makeCurrent, ON_SETTLED, scopes } from "../context/scope.ts";
import { activeContext, enterContext } from "../context/store.ts";
import { ensureStackSpace, hasStackSpace } from "../forms/stack-overflow.ts";
import type { BlockHandle } from "../handle.ts";
import {
  addPossibleCall,
  clearCalls,
  firstBlockSuspendedByAwait,
  nextSerial,
  type Opening,
  removeCall,
  undoLastSuspend,
} from "./awaiting-call.ts";
import { StackGuard } from "./stack-guard.ts";

// An async function runs on its caller's stack until its first `await`, so a context that it enters before then would
// stay behind in the caller. This module sees that `await` through a promise hook, gives the caller its own context
// back, and enters the block's again when the function resumes.

interface Guarded extends Entry, Opening {}

const PROMISES_PER_CHECK = 16;

const RESUMES_IN = Symbol("spanwatch context");
type Awaited = Promise<unknown> & { [RESUMES_IN]?: Context; [ON_SETTLED]?: () => void };

const promiseHooks = loadPromiseHooks();
const stackGuard = promiseHooks === null ? new StackGuard(suspendFrom) : undefined;

/** Blocks that were entered by code that is still running, oldest first. */
const guarded: Guarded[] = [];
let lastAwait: Awaited | undefined;
/** The blocks that it suspended. */
let lastSuspended: Guarded[] = [];
let stopSettledHook: (() => void) | undefined;
let stopInitHook: (() => void) | undefined;
let promisesSeen = 0;

scopes.guard = {
  beforeOpen: () => stackGuard?.leaveSuspendedBlocks(),
  beforeReaction(promise: Awaited) {
    const context = stopSettledHook && promise[RESUMES_IN];
    if (context !== undefined) enterContext(context);
  },
  afterCallback: (depth) => leaveDeeper(guarded, depth),
  remove(block) {
    const index = guarded.findLastIndex((entry) => entry.block === block);
    if (index === guarded.length - 1) guarded.pop();
    else if (index >= 0) guarded.splice(index, 1);
    return index < 0 && promiseHooks === null;
  },
  disableHooks() {
    removeInitHook();
    stopSettledHook?.();
    stopSettledHook = lastAwait = undefined;
    lastSuspended = [];
    clearCalls();
  },
};

/** Call it before a block opens. If it returns a function, call that with the block. */
export function beforeStart(): ((handle: BlockHandle) => void) | undefined {
  ensureStackSpace(guarded.length);
  return stackGuard?.beforeStart();
}

export function add({ block, outer, depth }: Entry): void {
  if (guarded.length === 0) clearCalls();
  guarded.push({ block, outer, depth, serial: nextSerial(), framesAtOpen: undefined });
  stopSettledHook ??= promiseHooks?.onSettled(onSettled) as typeof stopSettledHook;
  stopInitHook ??= promiseHooks?.onInit(onPromise) as typeof stopInitHook;
}

/** The function that entered this block has been suspended, unseen by any hook. */
function suspendFrom(block: Block): void {
  const index = guarded.findIndex((entry) => entry.block === block);
  if (index >= 0) leaveAll(guarded.splice(index));
}

function removeInitHook(): void {
  stopInitHook?.();
  stopInitHook = undefined;
}

function onSettled(promise: Awaited): void {
  removeCall(promise);
  promise[ON_SETTLED]?.();
}

function onPromise(promise: Awaited, parent: Awaited | undefined): void {
  try {
    if (parent !== undefined && parent === lastAwait) continueAwait(promise, parent);
    else if (shouldRemoveInitHook()) removeInitHook();
    else if (guarded.length === 0) return;
    else if (parent === undefined) addPossibleCall(promise, guarded, onPromise);
    else suspend(promise, firstBlockSuspendedByAwait(parent, guarded, onPromise));
  } catch {
    // The stack is all but full, or `Error` is frozen. An error that left this hook would end the process.
  }
}

/**
 * Where an overflow in the hook is fatal, it goes off until the next block opens, when it is not needed or the stack is
 * nearly full. If an `await` then goes unseen, its block stays current in the caller until the running callback ends.
 */
function shouldRemoveInitHook(): boolean {
  if (!ABORTS_ON_OVERFLOW_IN_HOOK || ++promisesSeen % PROMISES_PER_CHECK !== 0) return false;
  return guarded.length === 0 || !hasStackSpace();
}

function suspend(promise: Awaited, first: number | undefined): void {
  if (first === undefined) return;
  lastAwait = promise;
  if (first === guarded.length) return;
  promise[RESUMES_IN] = activeContext();
  lastSuspended = guarded.splice(first);
  leaveAll(lastSuspended);
}

/** Awaiting anything but a native promise makes two promises, and the second resumes the function. */
function continueAwait(second: Awaited, first: Awaited): void {
  const context = first[RESUMES_IN];
  const wasMistaken = undoLastSuspend();
  if (context === undefined) return;
  if (wasMistaken) {
    guarded.push(...lastSuspended);
    makeCurrent(context);
  } else {
    second[RESUMES_IN] = context;
  }
}
