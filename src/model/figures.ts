import { formatBytes } from "./bytes.ts";
import { formatDuration } from "./duration.ts";

/** What is measured of a block besides its duration. Times are milliseconds; what was not measured is absent. */
export interface Figures {
  cpu?: number;
  selfCpu?: number;
  busy?: number;
  /** The longest time for which it held the thread without a break. */
  maxSlice?: number;
  /** While it was open, the time in which work outside it held the thread. */
  contended?: number;
  /** With the setting `allocations`: the bytes of JavaScript heap that it and its children allocated. */
  allocated?: number;
  /** With the setting `allocations`: while it was open, the time for which the garbage collector stopped the thread. */
  gcPause?: number;
}

export type SpanFigures = { [Field in keyof Figures]?: number | undefined };

interface Unit {
  /** The log holds whole numbers: a value times this. */
  readonly logScale: number;
  format(value: number): string;
}

interface Definition {
  readonly attribute: string;
  readonly logKey: string;
  readonly unit: Unit;
  readonly label: string;
  /** A smaller value is not exported. */
  readonly minExported?: number;
  /** It is left out of `Ctx.tree()`, the rows and CSV. */
  readonly isInternal?: boolean;
}

const MS: Unit = { logScale: 1e6, format: formatDuration };
const BYTES: Unit = { logScale: 1, format: formatBytes };

/** The log, the store, the importers and every output take their figures from here. The names are public. */
export const FIGURE = {
  cpu: { attribute: "spanwatch.cpu_ms", logKey: "cpu_ns", unit: MS, label: "CPU" },
  selfCpu: { attribute: "spanwatch.cpu_self_ms", logKey: "cpu_self_ns", unit: MS, label: "Self CPU" },
  busy: { attribute: "spanwatch.busy_ms", logKey: "busy_ns", unit: MS, label: "Busy" },
  maxSlice: {
    attribute: "spanwatch.max_slice_ms",
    logKey: "max_slice_ns",
    unit: MS,
    label: "Own longest hold",
    isInternal: true,
  },
  contended: {
    attribute: "spanwatch.contended_ms",
    logKey: "contended_ns",
    unit: MS,
    label: "Contended",
    // Nearly every span that awaits shares the thread for some microseconds, which is not worth its bytes.
    minExported: 1,
  },
  allocated: { attribute: "spanwatch.allocated_bytes", logKey: "allocated_bytes", unit: BYTES, label: "Allocated" },
  gcPause: { attribute: "spanwatch.gc_pause_ms", logKey: "gc_pause_ns", unit: MS, label: "GC pauses", minExported: 1 },
} as const satisfies Record<keyof Figures, Definition>;

export interface Figure extends Definition {
  readonly field: keyof Figures;
}

export type FigureLogKey = (typeof FIGURE)[keyof Figures]["logKey"];

export const FIGURES = Object.entries(FIGURE).map(([field, definition]) => ({
  field,
  ...definition,
})) as readonly (Figure & {
  logKey: FigureLogKey;
})[];

/** Writes them in the order of `FIGURES`, with `NaN` for absent. By name, since a loop would slow the end of each block. */
export function storeFigures(figures: SpanFigures, numbers: Float64Array, offset: number): void {
  numbers[offset] = figures.cpu ?? Number.NaN;
  numbers[offset + 1] = figures.selfCpu ?? Number.NaN;
  numbers[offset + 2] = figures.busy ?? Number.NaN;
  numbers[offset + 3] = figures.maxSlice ?? Number.NaN;
  numbers[offset + 4] = figures.contended ?? Number.NaN;
  numbers[offset + 5] = figures.allocated ?? Number.NaN;
  numbers[offset + 6] = figures.gcPause ?? Number.NaN;
}
