import { type Attributes, type Context, trace } from "@opentelemetry/api";
import type { BlockOptions } from "../block/api.ts";
import { cleanAttributes } from "../block/attributes.ts";
import type { Session } from "../block/block.ts";
import { callInBlock as callInside } from "../block/context/scope.ts";
import { activeContext } from "../block/context/store.ts";
import type { BlockHandle } from "../block/handle.ts";
import { endBlock } from "../block/lifecycle.ts";
import { startBlock } from "../block/open.ts";
import { unrecordedSpan } from "../block/span/unrecorded.ts";

// What a request's block needs beyond the public `Block`.

export type RequestBlock = BlockHandle;
export type { Session };

export function openRequestBlock(session: Session, name: string, attributes: Attributes, options: BlockOptions) {
  // With the source "span", the recorder expects the name to change until the block ends.
  return startBlock(
    { session, group: undefined, name, source: "span", options, attributes: cleanAttributes(attributes) },
    "callback",
  );
}

/** Lets the application name a request that the sampler dropped, as it names the others. */
export function allowRenaming({ block }: RequestBlock): void {
  if (block.isRecorded && block.span?.isRecording() === false) {
    block.span = unrecordedSpan(block, block.span.spanContext());
  }
}

/** Renames the local row and the exported span. */
export function rename({ block }: RequestBlock, name: string): void {
  block.name = name;
  block.span?.updateName(name);
}

/** The span's present name, which the application may have changed with `updateName`. */
export function spanNameOf({ block }: RequestBlock): string {
  return (block.span as { name?: string } | undefined)?.name ?? block.name;
}

/** An attribute that was set on the block, or directly on its span. */
export function attributeOf({ block }: RequestBlock, key: string): unknown {
  const span = block.span as { attributes?: Attributes } | undefined;
  return span?.attributes?.[key] ?? block.attributes[key];
}

/** The active context, with the span of a block that is not active. */
export function contextOf(block: RequestBlock): Context {
  return trace.setSpan(activeContext(), block.span);
}

/** Ends a block as of `elapsed` milliseconds after its start. */
export function endAfter({ block }: RequestBlock, elapsed: number): void {
  endBlock(block, undefined, block.startedAt + elapsed);
}

export function callInBlock({ block }: RequestBlock, fn: CallableFunction, self: unknown, args: unknown[]): unknown {
  return block.status === "open" ? callInside(block, fn, self, args) : Reflect.apply(fn, self, args);
}
