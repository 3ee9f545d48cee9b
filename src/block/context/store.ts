import { AsyncLocalStorage } from "node:async_hooks";
import type { Context } from "@opentelemetry/api";
import { Block, effectiveContext } from "../block.ts";
import { registered } from "../otel-globals.ts";
import { attachContext } from "../sdk-internals.ts";
import { BLOCK_KEY, EMPTY_CONTEXT, spanIn } from "./keys.ts";
import { afterTestFile } from "./test-sandbox.ts";

/** A context that can go into our own storage. It counts only while the host's context is the one in `over`. */
export interface OwnContext extends Context {
  over: Context | undefined;
}

// The active context lives in the host's context manager where there is one. Otherwise it lives in a storage of our
// own, which is never registered: the host's SDK may yet start, and must find the place free.
let ownStorage: AsyncLocalStorage<OwnContext | undefined> | undefined;
afterTestFile(() => ownStorage?.disable());

let defaultBlock: Block | undefined;

/** Code that runs with no context counts as inside this block. */
export function setDefaultBlock(block: Block | undefined): void {
  defaultBlock = block;
}

export function activeContext(): Context {
  const hosted = registered()?.context?.active() ?? EMPTY_CONTEXT;
  const own = ownStorage?.getStore();
  const context = own !== undefined && (own.over === hosted || isRebuilt(own.over, hosted)) ? own : hosted;
  return context === EMPTY_CONTEXT ? (defaultBlock ?? context) : effectiveContext(context);
}

/** dd-trace's manager builds a new context each time it is asked, so only the span shows that it is the same one. */
function isRebuilt(earlier: Context | undefined, hosted: Context): boolean {
  return earlier !== undefined && spanIn(earlier) === spanIn(hosted) && registered()?.context?.active() !== hosted;
}

/** `Reflect.apply` replaces a closure, which would take a frame in every stack trace. */
export function callInContext(context: OwnContext, fn: CallableFunction, self: unknown, args: unknown[]): unknown {
  const manager = registered()?.context;
  if (manager !== undefined) return manager.with(context, Reflect.apply, undefined, fn, self, args);
  context.over = EMPTY_CONTEXT;
  ownStorage ??= new AsyncLocalStorage();
  return ownStorage.run(context, Reflect.apply, fn, self, args);
}

/** Makes a context active for the rest of the running code, and for whatever that schedules. */
export function enterContext(context: Context): void {
  const manager = registered()?.context;
  const isAttached = manager !== undefined && attachContext(manager, context);
  if (isAttached || !("over" in context)) {
    ownStorage?.enterWith(undefined);
    return;
  }
  context.over = manager?.active() ?? EMPTY_CONTEXT;
  ownStorage ??= new AsyncLocalStorage();
  ownStorage.enterWith(context as OwnContext);
}

/** The innermost block of a context, of any `Ctx`. That may be another library's span, once it has been active. */
export function blockIn(context: Context): Block | undefined {
  if (context instanceof Block && !context.isReleased) return context;
  if (context === EMPTY_CONTEXT) return undefined;
  const own = context.getValue(BLOCK_KEY) as Block | undefined;
  let ofSpan = blockOfSpan(spanIn(context), BLOCK_KEY);
  if (ofSpan !== undefined && Number.isNaN(ofSpan.openedAt)) ofSpan = ofSpan.parent;
  if (own === undefined || ofSpan === undefined) return own ?? ofSpan ?? defaultBlock;
  return own.openedAt > ofSpan.openedAt ? own : ofSpan;
}

type WithBlocks = Record<symbol, Block | undefined>;

/** Another library's span has its block under a session's key, and under `BLOCK_KEY` too if its CPU is measured. */
export function blockOfSpan(span: object | undefined, key: symbol): Block | undefined {
  return (span as WithBlocks | undefined)?.[key];
}

/** As a property, since a `WeakMap` with an entry for every span slows the garbage collector. */
export function setBlockOfSpan(span: object, key: symbol, block: Block): void {
  (span as WithBlocks)[key] = block;
}
