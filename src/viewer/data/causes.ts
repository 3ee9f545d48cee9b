import { type Breakdown, breakdownOf, ENCLOSING_BLOCKS, SHORTEST_MS } from "../../model/breakdown.ts";
import type { FunctionTable } from "../../model/profile/samples.ts";
import type { SpanNode } from "../../model/tree/tree.ts";
import type { Profile } from "./profile.ts";

/** What the self time of one block, or of the blocks of a merged path, divides into. */
export function causesOf(blocks: readonly SpanNode[], profile: Profile): Breakdown {
  const [functions, waits] = [profile.ofBlocks(blocks).table, profile.waitsOf(blocks)];
  const block = {
    total: blocks.reduce((sum, { record }) => sum + record.duration, 0),
    self: blocks.reduce((sum, { self }) => sum + self, 0),
    children: blocks.find(({ children }) => children.length > 0)?.children ?? [],
    waits,
  };
  // Waits are measured, not sampled, so a block with no function to show gets a row for even the shortest.
  if (functions.time < SHORTEST_MS) return breakdownOf(block, waits.time, false);
  return breakdownOf({ ...block, functions }, functions.time + waits.time, true, enclosingFunctions(blocks, profile));
}

function enclosingFunctions(blocks: readonly SpanNode[], profile: Profile): FunctionTable[] {
  const tables: FunctionTable[] = [];
  for (let level = blocks; level.length > 0 && tables.length < ENCLOSING_BLOCKS; ) {
    level = [...new Set(level.flatMap(({ parent }) => parent ?? []))];
    const functions = profile.ofBlocks(level);
    if (functions.time > 0) tables.push(functions.table);
  }
  return tables;
}
