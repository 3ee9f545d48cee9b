import type { CallPath } from "../tree/call-path.ts";
import { walk } from "../tree/tree.ts";
import { outermostCalls, type PrunedCall, type PruningLimits, pruneCalls } from "./pruning.ts";
import type { FunctionTable } from "./samples.ts";

/** What a block's self time divides into. With its children, these rows add up to its wall time. */
export interface Breakdown {
  readonly calls: PrunedCall[];
  /** The self time that has no row. Absent if it is negligible, or would be the only row under the block. */
  readonly rest: number | undefined;
  /** Most of the rest went to functions that are too small for a row. */
  readonly isRestSampled: boolean;
  /** The block ran while children of its own were open, so the rows come to more than its wall time. */
  readonly overlapsChildren: boolean;
}

/** One block, or all the blocks of a call path. */
export type Measured = Pick<CallPath, "total" | "self" | "functions"> & { readonly children: readonly unknown[] };

/** Less is a sample or two, which says nothing. */
const SHORTEST_MS = 5;
/** A row needs this share of the whole profile, and this share of its block's. */
const [LEAST_OF_WHOLE, LEAST_OF_BLOCK] = [0.005, 0.02];
/** The functions' rows in all, which the blocks share by their time. Each block may have the fewest. */
const [ROWS, FEWEST_ROWS] = [16, 3];
/** The most rows side by side under a block, and under one that has most of the profile. */
const [SIBLINGS, MAIN_SIBLINGS] = [3, 8];
const UNFOLDED = { rows: 200, siblings: 25, leastOfBlock: 0.002 };
/** Three digits cannot show a smaller part of a block's wall time. */
const NEGLIGIBLE = 0.005;
/** Sampled times can pass the true ones by this share. */
const SAMPLING_ERROR = 0.05;

/**
 * Breaks down any path of these trees, or with none the time outside blocks. Where nothing was measured that could
 * divide a block's time, the breakdown is empty.
 */
export function breakdownsOf(
  roots: readonly CallPath[],
  outside: FunctionTable | undefined,
  fold: boolean,
): (path: CallPath | undefined) => Breakdown {
  let whole = outside?.time ?? 0;
  walk(roots, undefined, ({ functions }) => {
    whole += functions?.time ?? 0;
  });
  if (whole === 0) return () => ({ calls: [], rest: undefined, isRestSampled: false, overlapsChildren: false });
  const time = outside?.time ?? 0;
  return (path) => breakdownOf(path ?? { total: time, self: time, functions: outside, children: [] }, whole, fold);
}

/** `whole` is the time of all that is shown with this block, which decides how many rows it gets. */
export function breakdownOf({ total, self, functions, children }: Measured, whole: number, fold = true): Breakdown {
  const calls = functions === undefined ? [] : pruneCalls(functions, limitsFor(functions.time, whole, fold));
  const shown = totalOf(calls);
  const rest = self - shown;
  const hasOtherRows = calls.length + children.length > 0;
  return {
    calls,
    rest: hasOtherRows && rest > total * NEGLIGIBLE ? rest : undefined,
    isRestSampled: functions !== undefined && totalOf(outermostCalls(functions, 0)) - shown > rest / 2,
    overlapsChildren: children.length > 0 && -rest > total * SAMPLING_ERROR,
  };
}

function totalOf(rows: readonly { total: number }[]): number {
  return rows.reduce((sum, { total }) => sum + total, 0);
}

function limitsFor(time: number, whole: number, fold: boolean): PruningLimits {
  if (!fold) return { ...UNFOLDED, least: time * UNFOLDED.leastOfBlock };
  return {
    least: Math.max(SHORTEST_MS, whole * LEAST_OF_WHOLE, time * LEAST_OF_BLOCK),
    rows: Math.max(FEWEST_ROWS, Math.round((ROWS * time) / whole)),
    siblings: time > whole / 2 ? MAIN_SIBLINGS : SIBLINGS,
  };
}
