import type { Context } from "@opentelemetry/api";
import { switchTo, thread } from "../../cpu/ledger.ts";
import { type Block, effectiveContext } from "../block.ts";
import { activeContext, blockIn, callInContext, enterContext } from "./store.ts";

// A block that is *entered* stays current after the call that opened it has returned. This module undoes that.

export interface Entry {
  readonly block: Block;
  readonly outer: Context;
  /** How many callbacks were running when it was entered. */
  readonly depth: number;
}

/** The guard of `using` blocks, which loads with the first one. */
export interface Guard {
  /** Called before a block opens with a function. */
  beforeOpen?(): void;
  beforeReaction(promise: object): void;
  afterCallback(depth: number): void;
  /** Returns whether its context may have stayed behind in a caller, at an `await` that could not be seen. */
  remove(block: Block): boolean;
  disableHooks(): void;
}

export const scopes = {
  guard: undefined as Guard | undefined,
  /** The blocks that are current until their callback returns, oldest first. No `await` can come between. */
  ofCallbacks: [] as Entry[],
};

export const ON_SETTLED = Symbol("spanwatch listener");

/** Calls the listener in the context of the code that settles the promise, if a `using` block is open by then. */
export function whenSettling(promise: Promise<unknown> & { [ON_SETTLED]?: () => void }, listener: () => void): void {
  promise[ON_SETTLED] = listener;
}

/** Runs a function inside a block, and charges it to that. */
export function callInBlock(block: Block, fn: CallableFunction, self: unknown, args: unknown[]): unknown {
  const caller = thread.running;
  switchTo(block);
  try {
    return callInContext(block, fn, self, args);
  } finally {
    switchTo(caller);
  }
}

/** A callback has ended. Its blocks must not be current in the next callback of the same timer or socket. */
export function leaveCallback(depth: number): void {
  scopes.guard?.afterCallback(depth);
  if (scopes.ofCallbacks.length > 0) leaveDeeper(scopes.ofCallbacks, depth);
}

export function leaveDeeper(entries: Entry[], depth: number): void {
  let first = entries.length;
  while (first > 0 && (entries[first - 1] as Entry).depth >= depth) first--;
  if (first < entries.length) leaveAll(entries.splice(first));
}

/** Gives the running code the context that it had before it entered these blocks. They stay open. */
export function leaveAll(entries: readonly Entry[]): void {
  const inside = activeContext();
  let outside = inside;
  for (let i = entries.length - 1; i >= 0; i--) {
    const { block, outer } = entries[i] as Entry;
    block.hasYielded = true;
    if (block === outside) outside = effectiveContext(outer);
  }
  if (outside !== inside) makeCurrent(outside);
}

/**
 * `using` ends a block in the code that opened it, so work that it started and left running stays its child.
 * `end()` can be called from anywhere, so then the block is released in every copy of its context.
 */
export function leaveEnded(block: Block, enteredFrom: Context, byUsing: boolean): void {
  const isActive = activeContext() === block;
  const outer = effectiveContext(enteredFrom);
  const mayHaveLeaked = scopes.guard?.remove(block) === true;
  block.isReleased = mayHaveLeaked || !(byUsing && isActive);
  block.extras().outer = block.isReleased ? outer : undefined;
  if (isActive) makeCurrent(outer);
}

export function makeCurrent(context: Context): void {
  enterContext(context);
  switchTo(blockIn(context));
}
