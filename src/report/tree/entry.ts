import type { CallPath } from "../../model/tree/call-path.ts";
import type { Label } from "../text/table.ts";

export const CONCURRENT = "∥";

/** A row that is no block's has only its time. */
export type Totals = Pick<CallPath, "total"> &
  Partial<Pick<CallPath, "count" | "self" | "cpu" | "concurrent" | "untimed">>;

/** A row of the tree with the rows under it. */
export interface Entry {
  label: Label;
  /** Absent for a marker or an error's message, which may run on under the columns. */
  totals?: Totals | undefined;
  /** The sentence under the tree that explains this kind of row. */
  legend?: string | undefined;
  path?: CallPath;
  children: Entry[];
}

/** One line of the tree, before it is fitted to a width. */
export interface TreeRow extends Pick<Entry, "label" | "totals" | "legend"> {
  depth: number;
  isLast: boolean;
}
