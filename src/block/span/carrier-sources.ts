import type { Block } from "../block.ts";

// The blocks that carriers were made in. A block that is given such a carrier in this process joins the same tree.

const MAX_RECENT = 10_000;

/** By the span id in the carrier, ended or not: a worker may answer after the block has ended. */
const recent = new Map<string, Block>();
/** Older ones that were still open. They are held weakly, since some are never ended. */
const older = new Map<string, WeakRef<Block>>();
const collected = new FinalizationRegistry<string>((spanId) => older.delete(spanId));

export function addCarrierSource(spanId: string, source: Block): void {
  source.expectLateChildren();
  recent.set(spanId, source);
  if (recent.size <= MAX_RECENT) return;
  // In halves, since taking one at a time from the front of a map is slow.
  for (const [id, block] of [...recent].slice(0, MAX_RECENT / 2)) {
    recent.delete(id);
    if (block.status !== "open" || older.has(id)) continue;
    older.set(id, new WeakRef(block));
    collected.register(block, id);
  }
}

export function carrierSourceOf(spanId: string | undefined): Block | undefined {
  return spanId === undefined ? undefined : (older.get(spanId)?.deref() ?? recent.get(spanId));
}
