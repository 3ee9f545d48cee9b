import type { TreeRow } from "./entry.ts";

export const INDENT = 3;
const MAX_LEVELS_BEFORE_WRAP = 20;

/**
 * The lines that join each row to its parent, in at most `room` columns. In a tree that is too deep for that, the
 * indentation wraps: it starts again at the left, after `+N` for the N levels that are not drawn.
 */
export function guidesOf(rows: readonly TreeRow[], room: number): string[] {
  const deepest = rows.reduce((most, { depth }) => Math.max(most, depth), 0);
  const fitting = Math.floor((room - `+${deepest} `.length) / INDENT);
  const wrapAfter = deepest * INDENT <= room ? deepest : Math.max(1, Math.min(fitting, MAX_LEVELS_BEFORE_WRAP));
  // By depth: what the children of the latest row there start with.
  const prefixes: string[] = [];
  return rows.map(({ depth, isLast }) => {
    if (depth === 0) return "";
    const above = depth - 1;
    const prefix = above === 0 ? "" : above % wrapAfter === 0 ? `+${above} ` : prefixes[above];
    prefixes[depth] = `${prefix}${isLast ? "   " : "│  "}`;
    return `${prefix}${isLast ? "└─ " : "├─ "}`;
  });
}
