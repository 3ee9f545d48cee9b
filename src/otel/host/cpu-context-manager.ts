import type { Context } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import type { Block } from "../../block/block.ts";
import { BLOCK_KEY, spanIn } from "../../block/context/keys.ts";
import { blockIn, blockOfSpan } from "../../block/context/store.ts";
import { startMeasuring } from "../../block/measure.ts";
import { switchTo, thread } from "../../cpu/ledger.ts";

type Token = ReturnType<AsyncLocalStorageContextManager["attach"]>;

/**
 * The SDK's usual context manager, which also notifies the CPU ledger when a span becomes active. An async hook alone
 * would miss all that a span does before it first yields. Use it together with `CpuSpanProcessor`.
 */
export class CpuContextManager extends AsyncLocalStorageContextManager {
  override with<A extends unknown[], F extends (...args: A) => ReturnType<F>>(
    context: Context,
    fn: F,
    thisArg?: ThisParameterType<F>,
    ...args: A
  ): ReturnType<F> {
    const caller = thread.running;
    const opened = activateSpanIn(context);
    const block = opened ?? blockIn(context);
    if (block === caller) return super.with(context, fn, thisArg, ...args);
    switchTo(block);
    try {
      return super.with(context, fn, thisArg, ...args);
    } finally {
      if (opened !== undefined) opened.hasYielded = true;
      switchTo(caller);
    }
  }

  override attach(context: Context): Token {
    const caller = thread.running;
    const token = super.attach(context);
    const opened = activateSpanIn(context);
    if (opened === undefined) return token;
    // Nothing shows whether it yields before it is detached.
    opened.hasYielded = true;
    switchTo(opened);
    const dispose = token.dispose.bind(token);
    token.dispose = () => {
      dispose();
      if (thread.running === opened) switchTo(caller);
    };
    return token;
  }
}

/** Starts to measure a span that is becoming active for the first time, and returns its block. */
function activateSpanIn(context: Context): Block | undefined {
  const block = blockOfSpan(spanIn(context), BLOCK_KEY);
  if (block === undefined || !Number.isNaN(block.openedAt) || block.status !== "open") return undefined;
  startMeasuring(block);
  return block;
}
