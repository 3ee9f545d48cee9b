import { type Block, enclosingOf, type Session } from "./block.ts";
import { evictions, interruptBlock, refreshBlock } from "./lifecycle.ts";
import { OpenLimit } from "./open-limit.ts";
import { openBlocks, removeOpenBlock } from "./open-list.ts";

/** Past this many, blocks are evicted. One that was only slow is still recorded when the program ends it. */
export const MAX_OPEN = 10_000;
const LEAKED_CHAIN_DEPTH = 100;

const limit = new OpenLimit(MAX_OPEN);

/** Call it for each block that opens past the limit. Adopted blocks are bounded by whoever adopts them. */
export function evictOverLimit(): void {
  for (const block of limit.excess(() => openBlocks((block) => !block.isAdopted))) {
    // A listener on an earlier one may have ended it.
    if (block.openIndex >= 0) evict(block);
  }
}

function evict(block: Block): void {
  removeOpenBlock(block);
  // Timers that are started in a loop and never ended nest, and each holds the one before. Only an end frees them.
  if (block.extra?.outer !== undefined && isDeeplyNested(block)) interruptBlock(block);
  if (!block.isRecorded) return;
  if (block.status === "open") evictions.unended++;
  block.extras().isEvicted = true;
  block.session.evicted(block);
}

function isDeeplyNested(block: Block): boolean {
  let depth = 0;
  for (let above = enclosingOf(block); above && depth < LEAKED_CHAIN_DEPTH; above = enclosingOf(above)) depth++;
  return depth === LEAKED_CHAIN_DEPTH;
}

/** The open blocks in one session's tree, oldest first and up to date. */
export function openRecords(session: Session): Block[] {
  const blocks = openBlocks((block) => block.session === session && block.isRecorded);
  // Innermost first, so that no child is read later than its parent and seems to outlast it.
  for (const block of blocks.toReversed()) refreshBlock(block);
  return blocks;
}

/** Ends every open block of this thread as interrupted, innermost first. It is for when the process is ending. */
export function interruptOpenBlocks(): void {
  for (const block of openBlocks((block) => block.isRecorded).reverse()) interruptBlock(block);
}

/** How many blocks were evicted and have not ended. `interruptOpenBlocks` cannot reach them. */
export function evictedCount(): number {
  return evictions.unended;
}
