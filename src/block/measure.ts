import { closeAccount, readAccount } from "../cpu/ledger.ts";
import { STALL_MS } from "../cpu/stalls.ts";
import { OUTSIDE_BLOCKS, qualifiedName } from "../model/record.ts";
import type { Block } from "./block.ts";
import { releaseHooks, retainHooks } from "./context/hooks.ts";
import { blockOf, observers } from "./observers.ts";

/** The block's CPU counts from the next switch to it. Returns whether the hooks had to be switched on. */
export function startMeasuring(block: Block): boolean {
  block.open(block.session.cpu === "async");
  return block.followsAwaits && retainHooks();
}

export function readFigures(block: Block, now: number): void {
  readAccount(block, now);
  if (block.stall !== undefined) nameStall(block);
}

export function stopMeasuring(block: Block, now: number): void {
  closeAccount(block, now);
  if (block.followsAwaits) releaseHooks();
  if (block.stall !== undefined) nameStall(block);
}

function nameStall(block: Block): void {
  const { stall, contended = 0 } = block;
  if (stall === undefined || contended < STALL_MS) return;
  let cause: string | undefined;
  for (const observer of observers.list) cause ??= observer.stallCause?.(stall.from, stall.to);
  const holder = blockOf(stall.holder);
  // Instrumentations name inner spans for their kind, such as "request handler", which does not say which request.
  const request = outermostSpan(holder);
  const culprit = request === undefined || request === outermostSpan(block) ? holder : request;
  block.extras().stalledBy = cause ?? (culprit === undefined ? OUTSIDE_BLOCKS : qualifiedName(culprit));
}

/** For another library's span, the outermost such span around it, which is most often the request's. */
function outermostSpan(block: Block | undefined): Block | undefined {
  return block?.isAdopted ? (block.extra?.outermostSpan ?? block) : undefined;
}
