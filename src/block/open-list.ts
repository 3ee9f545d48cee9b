import type { Block } from "./block.ts";

/** The blocks of every `Ctx` that are open, and are recorded or can be ended by name. In no order. */
const open: Block[] = [];

/** Returns how many are open now. */
export function addOpenBlock(block: Block): number {
  block.openIndex = open.length;
  return open.push(block);
}

export function removeOpenBlock(block: Block): void {
  const index = block.openIndex;
  if (index < 0) return;
  block.openIndex = -1;
  const last = open.pop() as Block;
  if (last === block) return;
  last.openIndex = index;
  open[index] = last;
}

/** Oldest first. */
export function openBlocks(isChosen: (block: Block) => boolean): Block[] {
  return open.filter(isChosen).sort((a, b) => a.serial - b.serial);
}
