import { types } from "node:util";
import { switchTo, thread } from "../../cpu/ledger.ts";
import { ATTRIBUTE } from "../../model/attribute-names.ts";
import type { BlockOptions } from "../api.ts";
import type { Block } from "../block.ts";
import { scopes } from "../context/scope.ts";
import { callInContext } from "../context/store.ts";
import { handleOf } from "../handle.ts";
import { endBlock, failBlock, setAttributes } from "../lifecycle.ts";
import { canBeCurrent, openBlock } from "../open.ts";
import type { BlockSpec } from "../spec.ts";
import type { TimeLimit } from "../time-limit.ts";
import { followGenerator } from "./generator.ts";
import { ensureStackSpace } from "./stack-overflow.ts";

const NO_ARGUMENTS: unknown[] = [];
/** How many blocks are running their function on this stack. */
let depth = 0;

/** Times one call of `fn`. A wrapper gives its own `this` and arguments; otherwise `fn` is given the block. */
export function runBlock(spec: BlockSpec, fn: CallableFunction, self?: unknown, args?: unknown[]): unknown {
  ensureStackSpace(depth);
  scopes.guard?.beforeOpen?.();
  const caller = thread.running;
  const isEnabled = spec.session.enabled;
  const block = openBlock(spec, "none");
  const isCurrent = canBeCurrent(block, spec.options);
  const given = args ?? [handleOf(block)];
  depth++;
  try {
    const result = isCurrent ? callInContext(block, fn, self, given) : Reflect.apply(fn, self, given);
    // With timing disabled, a block matters only to its time limit, or to a function that takes it.
    const isWatched = isEnabled || block.extra?.timeLimit !== undefined || fn.length > 0;
    if (isWatched && ((typeof result === "object" && result !== null) || typeof result === "function")) {
      return follow(result, block, isCurrent, spec.options, args ?? NO_ARGUMENTS);
    }
    endBlock(block);
    return result;
  } catch (error) {
    failBlock(block, error);
    endBlock(block);
    throw error;
  } finally {
    depth--;
    switchTo(caller);
  }
}

/** Ends the block now, or when the work that `result` stands for is done. */
function follow(result: object, block: Block, isCurrent: boolean, options: BlockOptions, args: unknown[]): unknown {
  if (isPlainPromise(result)) return followPromise(result, block, options, args);
  if (types.isGeneratorObject(result) && Object.isExtensible(result)) return followGenerator(result, block, isCurrent);
  // A `then` may start a query, or start it again, and so may a `subscribe`. Only the caller may call them.
  if (isThenable(result)) markUntimed(block, "a thenable. Await it inside an async function");
  else if (isObservable(result)) markUntimed(block, "an Observable. Return a promise of its last value");
  endBlock(block);
  return result;
}

function markUntimed(block: Block, advice: string): void {
  if (block.status === "open") setAttributes(block, { [ATTRIBUTE.untimed]: true });
  if (block.extra?.timeLimit === undefined) return;
  block.session.warn(`The timeout of ${JSON.stringify(block.name)} cannot apply to ${advice}.`);
}

/** By the key that RxJS and its peers agree on, since a Redis client has a `subscribe` too. */
function isObservable(value: object): boolean {
  try {
    const { observable = "@@observable" } = Symbol as { observable?: symbol };
    // RxJS may have been loaded before a polyfill defined the symbol.
    return "subscribe" in value && (observable in value || "@@observable" in value);
  } catch {
    return false;
  }
}

export function isThenable(value: object): boolean {
  try {
    return typeof (value as { then?: unknown }).then === "function";
  } catch {
    // A strict proxy, which throws at any property that it does not know.
    return false;
  }
}

/** A native promise of any realm, with no subclass and no `then` of its own: one that is safe to chain on. */
function isPlainPromise(value: object): value is Promise<unknown> {
  if (!types.isPromise(value) || Object.hasOwn(value, "then")) return false;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Promise.prototype) return true;
  const grandparent = prototype && Object.getPrototypeOf(prototype);
  return grandparent !== null && Object.getPrototypeOf(grandparent) === null;
}

/**
 * Ends the block when the promise settles. Watching a promise marks it as handled, so the caller gets a new one, whose
 * rejection is unhandled exactly if the caller ignores it.
 */
function followPromise(promise: Promise<unknown>, block: Block, options: BlockOptions, args: unknown[]) {
  block.hasYielded = true;
  let followed = promise.then(
    (value) => {
      endBlock(block);
      return value;
    },
    (error) => {
      failBlock(block, error);
      endBlock(block);
      throw error;
    },
  );
  const timeLimit = block.extra?.timeLimit;
  if (timeLimit !== undefined) followed = withTimeLimit(followed, block, timeLimit, options, args);
  // Such as `child` from a promisified `exec`, or a `cancel` method.
  for (const key of Object.getOwnPropertyNames(promise)) {
    Object.defineProperty(followed, key, Object.getOwnPropertyDescriptor(promise, key) as PropertyDescriptor);
  }
  return followed;
}

function withTimeLimit(
  work: Promise<unknown>,
  block: Block,
  timeLimit: TimeLimit,
  { onTimeout }: BlockOptions,
  args: unknown[],
) {
  return new Promise((resolve, reject) => {
    // This also handles a late rejection of work that was abandoned.
    work.then(resolve, reject);
    timeLimit.onExpiry = (error) => {
      endBlock(block);
      try {
        if (onTimeout === undefined) reject(error);
        else resolve(onTimeout({ name: block.name, limit: error.limit, args: [...args] }));
      } catch (thrown) {
        reject(thrown);
      }
    };
  });
}
