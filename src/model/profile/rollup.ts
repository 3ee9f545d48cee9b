import { packageOfFrame } from "./packages.ts";
import { type Frame, type FunctionTime, framesOf, isOverhead, type Sample, type Stack } from "./samples.ts";

export const GROUPINGS = ["function", "file", "package"] as const;
export type Grouping = (typeof GROUPINGS)[number];

/** The sampled time of one function, file or package, in all blocks together. */
export interface RollupRow {
  name: string;
  /** Only for a function, to tell it from others of its name. */
  file?: string;
  line?: number;
  /** Milliseconds as the innermost frame, and anywhere on the stack. */
  self: number;
  total: number;
}

const OWN_CODE = "(own code)";

/** A frame with no file, such as `(garbage collector)`, is a row of its own in each. */
const GROUP_OF: Record<Grouping, (frame: Frame) => Omit<RollupRow, "self" | "total">> = {
  function: ({ name, file, line }) => ({
    name,
    ...(file !== undefined && { file }),
    ...(line !== undefined && { line }),
  }),
  file: ({ name, file }) => ({ name: file ?? name }),
  package: (frame) => ({ name: packageOfFrame(frame) ?? (frame.file === undefined ? frame.name : OWN_CODE) }),
};

type Samples = Iterable<Pick<Sample, "stack" | "time">>;

/** The largest `total` first. The functions inside dependencies are all there. */
export function rollupOf(samples: Samples, by: Grouping): RollupRow[] {
  const rows = new Map<string, RollupRow>();
  addTimes(samples, (frame) => {
    const group = GROUP_OF[by](frame);
    const key = JSON.stringify(group);
    if (!rows.has(key)) rows.set(key, { ...group, self: 0, total: 0 });
    return rows.get(key) as RollupRow;
  });
  return [...rows.values()].sort((a, b) => b.total - a.total || b.self - a.self);
}

/** As `FunctionTable.list`, but with the functions inside dependencies. The samples share a `StackTable`. */
export function unfoldedFunctionsOf(samples: Samples): FunctionTime[] {
  const rows = addTimes(samples, (frame) => ({ frame, self: 0, total: 0 }));
  return [...rows].sort((a, b) => b.self - a.self || b.total - a.total);
}

/** Asks once for each frame's row, and returns the rows. Frames may share one. */
function addTimes<Row extends { self: number; total: number }>(samples: Samples, rowFor: (frame: Frame) => Row) {
  const rows = new Map<Frame, Row>();
  const rowOf = (frame: Frame) => {
    if (!rows.has(frame)) rows.set(frame, rowFor(frame));
    return rows.get(frame) as Row;
  };
  const times = new Map<Stack, number>();
  for (const { stack, time } of samples) if (!isOverhead(stack)) times.set(stack, (times.get(stack) ?? 0) + time);
  for (const [stack, time] of times) {
    rowOf(stack.frame).self += time;
    // A row may be on the stack many times, but the time passes once.
    for (const row of new Set(framesOf(stack).map(rowOf))) row.total += time;
  }
  return rows.values();
}
