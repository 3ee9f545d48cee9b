import { type Attributes, type Context, trace } from "@opentelemetry/api";
import { cleanAttributes } from "../block/attributes.ts";
import type { BlockOptions } from "../block/block.ts";
import type { BlockHost } from "../block/block-host.ts";
import { activeContext, callInContext } from "../block/context/store.ts";
import { TimedBlock } from "../block/timed-block.ts";
import { runningAccount, switchTo } from "../cpu/ledger.ts";

// What a request's block needs beyond the public `Block`.

export type RequestBlock = TimedBlock;
export type Session = BlockHost;

export function openRequestBlock(session: Session, name: string, attributes: Attributes, options: BlockOptions) {
  // With the source "span", the recorder expects the name to change until the block ends.
  const spec = { blockHost: session, group: undefined, name, source: "span", options } as const;
  return new TimedBlock({ ...spec, attributes: cleanAttributes(attributes) }, options.active !== false);
}

/** Renames the local row and the exported span. */
export function rename(block: RequestBlock, name: string): void {
  block.record.name = name;
  block.exported?.span.updateName(name);
}

/** The span's present name, which the application may have changed with `updateName`. */
export function spanNameOf(block: RequestBlock): string {
  return (block.exported?.span as { name?: string } | undefined)?.name ?? block.name;
}

/** An attribute that was set on the block, or directly on its span. */
export function attributeOf(block: RequestBlock, key: string): unknown {
  const span = block.exported?.span as { attributes?: Attributes } | undefined;
  return span?.attributes?.[key] ?? block.record.attributes[key];
}

/** The active context, with the span of a block that is not active. */
export function contextOf(block: RequestBlock): Context {
  return trace.setSpan(activeContext(), block.span);
}

/** Ends a block as of `elapsed` milliseconds after its start. */
export function endAfter(block: RequestBlock, _elapsed: number): void {
  block.end();
}

/** Ends a block as `using` would, so that work which it has left running stays its child. */
export function endInside(block: RequestBlock): void {
  callInBlock(block, block[Symbol.dispose], block, []);
}

export function callInBlock(block: RequestBlock, fn: CallableFunction, self: unknown, args: unknown[]): unknown {
  const { context, account } = block;
  if (context === undefined) return Reflect.apply(fn, self, args);
  const caller = runningAccount();
  switchTo(account);
  try {
    return callInContext(context, fn, self, args);
  } finally {
    switchTo(caller);
  }
}
