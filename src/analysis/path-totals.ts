import { NONE } from "../model/tree/hierarchy.ts";
import type { SpanTree } from "../model/tree/span-tree.ts";
import type { PathIndex } from "./path-index.ts";

/** The sums over all spans of one call path. */
export interface PathTotal {
  readonly path: number;
  readonly parent: PathTotal | undefined;
  /** The path of the roots above it, or its own. */
  readonly root: number;
  count: number;
  duration: number;
  /** The time that these spans and their descendants have on their roots' critical paths. */
  critical: number;
  /** Its longest span. */
  longest: number;
}

/** Keyed by path, parents first. `ownCritical` is each path's time on the critical paths without its descendants'. */
export function totalsByPath(spans: SpanTree, paths: PathIndex, ownCritical: Float64Array): Map<number, PathTotal> {
  const totals = new Map<number, PathTotal>();
  for (let span = 0; span < spans.size; span++) {
    const path = paths.pathOf(span);
    let total = totals.get(path);
    if (total === undefined) {
      const above = spans.parentOf(span);
      const parent = above === NONE ? undefined : totals.get(paths.pathOf(above));
      const root = parent?.root ?? path;
      total = { path, parent, root, count: 0, duration: 0, critical: ownCritical[path] as number, longest: span };
      totals.set(path, total);
    }
    total.count++;
    total.duration += spans.durationOf(span);
    if (spans.durationOf(span) > spans.durationOf(total.longest)) total.longest = span;
  }
  for (const { parent, critical } of [...totals.values()].reverse())
    if (parent !== undefined) parent.critical += critical;
  return totals;
}
