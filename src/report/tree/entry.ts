import { formatCount } from "../../model/count.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import { INK, type Line } from "../text/line.ts";
import type { Label } from "../text/table.ts";

export const CONCURRENT = "∥";

/** A row that is no block's has only its time. */
export type Totals = Pick<CallPath, "total"> &
  Partial<Pick<CallPath, "count" | "self" | "cpu" | "allocated" | "concurrent" | "untimed">>;

/** A row of the tree with the rows under it. */
export interface Entry {
  label: Label;
  /** Absent for a marker or an error's message, which may run on under the columns. */
  totals?: Totals | undefined;
  /** It follows the wall time, in the columns that the row has no figures for. */
  remark?: string | undefined;
  /** The sentence under the tree that explains this kind of row. */
  legend?: string | undefined;
  path?: CallPath;
  children: Entry[];
}

/** One line of the tree, before it is fitted to a width. */
export interface TreeRow extends Pick<Entry, "label" | "totals" | "remark" | "legend"> {
  depth: number;
  isLast: boolean;
}

/** `×40 ∥`. A count is not shown if the name has `implied` it. */
export function totalsNotes({ count, concurrent }: Pick<CallPath, "count" | "concurrent">, implied = 1): Line {
  const notes: Line = [];
  if (count > implied) notes.push({ text: ` ×${formatCount(count)}`, ink: INK.faint });
  if (concurrent) notes.push({ text: ` ${CONCURRENT}`, ink: INK.faint });
  return notes;
}
