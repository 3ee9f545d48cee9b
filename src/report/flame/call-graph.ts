import { callLayout } from "../../layout/merged-layout.ts";
import type { Call } from "../../model/profile/hotspots.ts";
import { type PrunedCall, pruneCalls, totalOf } from "../../model/profile/pruning.ts";
import type { FunctionTable } from "../../model/profile/samples.ts";
import { OUTSIDE_BLOCKS, qualifiedName } from "../../model/record.ts";
import type { Recording } from "../../model/recording.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import { walk } from "../../model/tree/tree.ts";
import type { FlameFrame } from "./chart.ts";
import { SAMPLED } from "./shades.ts";

export const CALL_GRAPH_TITLE = "Blocks and their functions by sampled time, the largest first";

/** A flame graph of the profile. Samples keep no order in time, so it cannot share the axis of the blocks' chart. */
export interface CallGraph {
  /** The sampled time, which is the graph's width. */
  duration: number;
  /** Each block that has samples, with its functions under it. */
  rows: FlameFrame[][];
}

/** A call that would be narrower than one of `cells` is left out. Without a profile, there are no rows. */
export function callGraphOf(recording: Recording, cells: number, maxRows: number): CallGraph {
  const sampled: { name: string; functions: FunctionTable; enclosing: FunctionTable[] }[] = [];
  const add = (name: string, functions: FunctionTable | undefined, enclosing: FunctionTable[]) => {
    if (functions === undefined || functions.time === 0) return enclosing;
    sampled.push({ name, functions, enclosing });
    return [functions];
  };
  walk<CallPath, FunctionTable[]>(recording.paths(), add(OUTSIDE_BLOCKS, recording.outsideBlocks, []), (path, above) =>
    add(qualifiedName(path), path.functions, above),
  );

  const least = sampled.reduce((sum, { functions }) => sum + functions.time, 0) / cells;
  const blocks = sampled
    .filter(({ functions }) => functions.time >= least)
    .map(({ name, functions, enclosing }) => {
      const children = pruneCalls(functions, enclosing, { least, rows: cells, siblings: cells, chain: 0 });
      return callOf({ frame: { name }, total: functions.time, children });
    });
  const { duration, lanes } = callLayout(blocks);
  const [blockRow, ...functionRows] = lanes[0]?.rows.slice(0, maxRows) ?? [];
  if (blockRow === undefined) return { duration, rows: [] };
  const asFunction = (bar: FlameFrame): FlameFrame => ({ ...bar, shade: SAMPLED });
  return { duration, rows: [blockRow, ...functionRows.map((row) => row.map(asFunction))] };
}

function callOf({ frame, total, children }: PrunedCall): Call {
  return { frame, total, self: total - totalOf(children), children: children.map(callOf) };
}
