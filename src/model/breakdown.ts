import { type PrunedCall, type PruningLimits, pruneCalls, totalOf } from "./profile/pruning.ts";
import type { FunctionTable } from "./profile/samples.ts";
import type { CallPath } from "./tree/call-path.ts";
import { walk } from "./tree/tree.ts";
import type { WaitCause, WaitSite } from "./waits/table.ts";

/** A part of a block's self time: a function with its call tree, a wait, or waiting for the thread. */
export type Cause =
  | ({ readonly kind: "call" } & PrunedCall)
  | { readonly kind: "wait"; readonly site: WaitSite; readonly count: number; readonly total: number }
  | { readonly kind: "thread"; readonly total: number };

/** What a block's self time divides into. With its children, these rows add up to its wall time. */
export interface Breakdown {
  /** The largest first. */
  readonly causes: Cause[];
  /** The self time that has no row. Absent if it is negligible, or would be the only row under the block. */
  readonly rest: number | undefined;
  /** Says what most of the rest went to, where that is known. */
  readonly restLabel: string;
  /** The block ran while children of its own were open, so the rows come to more than its wall time. */
  readonly overlapsChildren: boolean;
}

/** One block, or all the blocks of a call path. */
export interface Measured extends Pick<CallPath, "total" | "self">, Partial<Pick<CallPath, "functions" | "waits">> {
  readonly children: readonly unknown[];
}

/** Less is a sample or two, which says nothing. */
export const SHORTEST_MS = 5;
/** A row needs these shares of all that was measured, of its block's wall time, and of the block's sampled time. */
const LEAST_SHARE = { ofWhole: 0.005, ofBlock: 0.01, ofSampled: 0.02, unfolded: 0.002 };
/** The functions' rows in all, which the blocks share by their time. Each block may have the fewest. */
const [ROWS, FEWEST_ROWS, UNFOLDED_ROWS] = [16, 3, 200];
/** The most functions or waits side by side: under a block, under one with most of the time, and unfolded. */
const [SIBLINGS, MAIN_SIBLINGS, UNFOLDED_SIBLINGS] = [3, 8, 25];
const WHOLE_CHAIN = 4;
/** How many of the blocks around one are searched for the functions that opened it. */
export const ENCLOSING_BLOCKS = 4;
/** Three digits cannot show a smaller part of a block's wall time. */
const NEGLIGIBLE = 0.005;
/** Sampled times can pass the true ones by this share. */
const SAMPLING_ERROR = 0.05;
/** A thread does not see its children in other threads or processes, and counts their time as one of these waits. */
const MAY_BE_CHILDREN: readonly WaitCause[] = ["worker", "child", "other"];

const REST = "the rest";
const EMPTY: Breakdown = { causes: [], rest: undefined, restLabel: REST, overlapsChildren: false };

/**
 * Breaks down any path of these trees, or with none the time outside blocks. If there are neither samples nor waits,
 * every breakdown is empty.
 */
export function breakdownsOf(
  roots: readonly CallPath[],
  outside: FunctionTable | undefined,
  fold: boolean,
): (path: CallPath | undefined) => Breakdown {
  const outsideTime = outside?.time ?? 0;
  let [whole, isMeasured] = [outsideTime, outside !== undefined];
  const enclosing = new Map<CallPath | undefined, FunctionTable[]>();
  walk(roots, outside === undefined ? [] : [outside], (path, above) => {
    const { functions, waits, isLifetime } = path;
    // Beside the time that a server was idle, all that its requests did would be tiny.
    whole += (functions?.time ?? 0) + (isLifetime ? 0 : (waits?.time ?? 0));
    isMeasured ||= (functions ?? waits) !== undefined;
    enclosing.set(path, above);
    return functions === undefined ? above : [functions, ...above].slice(0, ENCLOSING_BLOCKS);
  });
  const outsideBlocks = { total: outsideTime, self: outsideTime, functions: outside, children: [] };
  const hasRequests = roots.some(({ isLifetime }) => !isLifetime);
  return (path) => {
    if (!isMeasured) return EMPTY;
    const breakdown = breakdownOf(path ?? outsideBlocks, whole, fold, enclosing.get(path));
    return path?.isLifetime && hasRequests
      ? { ...breakdown, restLabel: `${REST}, idle or serving requests` }
      : breakdown;
  };
}

/** `whole` is the measured time of all that is shown with this block, which decides how many rows it gets. */
export function breakdownOf(
  block: Measured,
  whole: number,
  fold = true,
  enclosing: readonly FunctionTable[] = [],
): Breakdown {
  const { total, self, functions, waits, children } = block;
  const limits = limitsFor(block, whole, fold);
  const calls = functions === undefined ? [] : pruneCalls(functions, enclosing, limits);
  const thread: Cause = { kind: "thread", total: waits?.threadTime ?? 0 };
  const causes = [
    ...calls.map((call): Cause => ({ kind: "call", ...call })),
    ...[...waitsInSelfTime(block).slice(0, limits.siblings), thread].filter((row) => row.total >= limits.least),
  ];
  const rest = self - totalOf(causes);
  return {
    causes: causes.sort((a, b) => b.total - a.total),
    rest: causes.length + children.length > 0 && rest > total * NEGLIGIBLE ? rest : undefined,
    restLabel: restLabelOf(rest, (functions?.time ?? 0) - totalOf(calls), functions?.overhead ?? 0),
    overlapsChildren: children.length > 0 && -rest > total * SAMPLING_ERROR,
  };
}

function restLabelOf(rest: number, inSmallFunctions: number, overhead: number): string {
  if (inSmallFunctions > rest / 2) return `${REST}, mostly smaller functions`;
  return overhead > rest / 2 ? `${REST}, mostly spanwatch's own` : REST;
}

/** The self time that no function and no wait with a known cause explains. */
export function unexplainedTime({ self, functions, waits }: Measured): number {
  const known = (waits?.rows ?? []).reduce((sum, { site, time }) => (site.cause === "other" ? sum : sum + time), 0);
  return Math.max(0, self - known - (functions?.time ?? 0) - (functions?.overhead ?? 0) - (waits?.threadTime ?? 0));
}

/** The longest first. */
function waitsInSelfTime({ self, functions, waits, children }: Measured): Cause[] {
  if (waits === undefined) return [];
  let excess = children.length === 0 ? 0 : Math.max(0, waits.time + waits.threadTime + (functions?.time ?? 0) - self);
  const rows = waits.rows.map(({ site, count, time }): Cause => {
    const inChildren = MAY_BE_CHILDREN.includes(site.cause) ? Math.min(excess, time) : 0;
    excess -= inChildren;
    return { kind: "wait", site, count, total: time - inChildren };
  });
  return rows.sort((a, b) => b.total - a.total);
}

function limitsFor({ total, functions, waits }: Measured, whole: number, fold: boolean): PruningLimits {
  const sampled = functions?.time ?? 0;
  if (!fold) {
    const least = Math.max(Number.MIN_VALUE, sampled * LEAST_SHARE.unfolded);
    return { least, rows: UNFOLDED_ROWS, siblings: UNFOLDED_SIBLINGS, chain: UNFOLDED_ROWS };
  }
  const { ofWhole, ofBlock, ofSampled } = LEAST_SHARE;
  const measured = sampled + (waits?.time ?? 0);
  return {
    least: Math.max(SHORTEST_MS, whole * ofWhole, total * ofBlock, sampled * ofSampled),
    rows: Math.max(FEWEST_ROWS, Math.round((ROWS * sampled) / Math.max(whole, measured))),
    siblings: measured > whole / 2 ? MAIN_SIBLINGS : SIBLINGS,
    chain: WHOLE_CHAIN,
  };
}
