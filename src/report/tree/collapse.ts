import { qualifiedName } from "../../model/record.ts";
import { OTHER } from "../../model/summary.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import { walk } from "../../model/tree/tree.ts";
import { flagsOf } from "../text/wording.ts";

/** A tree of up to this many rows is read at a glance, and stays whole. */
const SMALL_TREE = 15;
/** A row is tiny under this share of its root, and a root under this share of all the roots. */
const TINY = 0.01;
/** Tiny rows that together pass this share are where the time went, so the longest few of them stay as examples. */
const SIGNIFICANT = 0.1;
const EXAMPLES = 5;

/** The paths that a "… N more" row replaces, together with their siblings in the set. */
export function collapsedPaths(roots: readonly CallPath[]): Set<CallPath> {
  const collapsed = new Set<CallPath>();
  const weights = weightsOf(roots);
  if (weights.size <= SMALL_TREE) return collapsed;

  // A block that stalls others is short beside all their waiting.
  const culprits = new Set([...weights.keys()].map(({ stalledBy }) => stalledBy));
  const collapse = (siblings: readonly CallPath[], whole: number) => {
    const isTiny = (path: CallPath) =>
      (weights.get(path) as number) < whole * TINY && !culprits.has(qualifiedName(path));
    const tiny = siblings.filter(isTiny);
    const together = tiny.reduce((sum, { total }) => sum + total, 0);
    const chosen = together > whole * SIGNIFICANT ? tiny.sort((a, b) => b.total - a.total).slice(EXAMPLES) : tiny;
    if (chosen.length > 1) for (const path of chosen) collapsed.add(path);
  };
  // Beside the time that a server was up, all its requests would be tiny.
  const allRoots = roots.reduce((sum, { total, isLifetime }) => (isLifetime ? sum : sum + total), 0);
  collapse(roots, allRoots);
  for (const root of roots) walk([root], undefined, ({ children }) => void collapse(children, root.total));
  return collapsed;
}

/** A child can outlive its parent, so a row's weight is the longest time at or below it. */
function weightsOf(roots: readonly CallPath[]): Map<CallPath, number> {
  const paths: { path: CallPath; parentThread: number }[] = [];
  walk(roots, 0, (path, parentThread) => {
    paths.push({ path, parentThread });
    return path.thread;
  });
  const weights = new Map<CallPath, number>();
  for (const { path, parentThread } of paths.reverse()) {
    const own = mustShow(path) || path.thread !== parentThread ? Number.POSITIVE_INFINITY : path.total;
    weights.set(
      path,
      path.children.reduce((most, child) => Math.max(most, weights.get(child) as number), own),
    );
  }
  return weights;
}

function mustShow(path: CallPath): boolean {
  return flagsOf(path).length > 0 || path.markers !== undefined || path.name === OTHER;
}
