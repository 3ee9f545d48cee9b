import type { Context } from "@opentelemetry/api";
import { textOf } from "../attributes.ts";
import { type Block, enclosingOf, type Session } from "../block.ts";
import { spanIn } from "../context/keys.ts";
import { activeContext } from "../context/store.ts";
import { currentBlock } from "../current.ts";
import { MismatchError } from "../errors.ts";
import { type BlockHandle, handleOf } from "../handle.ts";
import { endBlock } from "../lifecycle.ts";
import { startBlock, usingGuard } from "../open.ts";
import { openBlocks } from "../open-list.ts";
import type { BlockSpec } from "../spec.ts";

interface Match {
  block: Block | undefined;
  /** What is wrong with the call, if anything is. */
  mismatch: string | undefined;
}

/** Opens a block that its caller must end: by `using`, by `block.end()` or by `Ctx.end(name)`. */
export function startManually(spec: BlockSpec): BlockHandle {
  const { session } = spec;
  const watch = session.enabled ? usingGuard().beforeStart() : undefined;
  const startedIn = surroundings(session, activeContext());
  const handle = startBlock(spec, "function");
  watch?.(handle);
  if (handle.block.openIndex >= 0) handle.block.extras().startedIn = startedIn;
  return handle;
}

export function endByName(
  session: Session,
  group: string | undefined,
  name: string | undefined,
  onMismatch: "warn" | "throw" | "ignore",
): BlockHandle | undefined {
  const wanted = name === undefined ? undefined : textOf(name);
  const { block, mismatch } = find(session, group, wanted);
  if (mismatch !== undefined && session.enabled) {
    const message = `Ctx.end(${JSON.stringify(wanted) ?? ""}): ${mismatch}.`;
    if (onMismatch === "throw") throw new MismatchError(message);
    if (onMismatch === "warn") session.warn(message);
  }
  if (block === undefined) return undefined;
  endBlock(block);
  return handleOf(block);
}

function find(session: Session, group: string | undefined, name: string | undefined): Match {
  const context = activeContext();
  const isMeant = (block: Block) => (name === undefined || block.name === name) && block.group === group;
  let inner: Block | undefined;
  for (let block = currentBlock(session, context); block !== undefined; block = enclosingOf(block)) {
    if (block.extra?.startedIn === undefined) continue;
    if (isMeant(block)) return { block, mismatch: inner && `${JSON.stringify(inner.name)}, inside it, is still open` };
    inner ??= block;
  }
  // Started in one callback and ended in another, as with console.time. That is safe only where there is no choice.
  const here = surroundings(session, context);
  const candidates = openBlocks(
    (block) => block.session === session && block.extra?.startedIn === here && isMeant(block),
  );
  if (candidates.length === 1) return { block: candidates[0], mismatch: undefined };
  const named = name === undefined ? "" : " of that name";
  const mismatch =
    candidates.length === 0
      ? `no block${named} was started here`
      : `${candidates.length} blocks${named} are open, and none is current here; call end() on the one you mean`;
  return { block: undefined, mismatch };
}

/** What is current in a context, apart from blocks that are ended by hand: the host's span, a block, or nothing. */
function surroundings(session: Session, context: Context): object | null {
  const span = spanIn(context);
  const current = currentBlock(session, context);
  if (span !== undefined && span !== current?.span) return span;
  const outer = current?.extra?.startedIn;
  return outer === undefined ? (current ?? null) : outer;
}
