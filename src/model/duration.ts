import { checkOptions, describeValue, isWholeBetween, mustBe, type OptionSchema, type Rule } from "./options.ts";

export type Unit = "ns" | "us" | "ms" | "s";

export interface DurationFormat {
  /** Default `"auto"`: the unit that suits each value, from nanoseconds to hours. */
  unit?: Unit | "auto" | undefined;
  /** Digits after the decimal point. Default `"auto"`: three significant digits. */
  precision?: number | "auto" | undefined;
}

export const UNITS: readonly Unit[] = ["ns", "us", "ms", "s"];

/** Node fires a timer with a longer delay at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

export function toUnit(ms: number, unit: Unit): number {
  switch (unit) {
    case "ms":
      return ms;
    case "s":
      return ms / 1e3;
    case "us":
      return ms * 1e3;
    case "ns":
      return ms * 1e6;
    default:
      throw new RangeError(`Unknown unit ${JSON.stringify(unit)}. Valid units: ${UNITS.join(", ")}.`);
  }
}

const MAX_PRECISION = 20;
// Less than this is what is left over from subtracting doubles, not a time.
const NOISE_MS = 5e-10;

/**
 * Milliseconds as a person would write them: `850 ns`, `3.10 ms`, `1.00 s`, `1 h 2 min 3.4 s`.
 * The unit is chosen after rounding, so there is no `1000 ms` and no `60 s`.
 */
export function formatDuration(ms: number, format: DurationFormat = {}): string {
  if (typeof ms !== "number") throw new TypeError(`A duration is a number of milliseconds, not ${describeValue(ms)}.`);
  checkOptions(format, DURATION_FORMAT);
  if (!Number.isFinite(ms)) return `${ms} ms`;
  const text = formatLength(Math.abs(ms) < NOISE_MS ? 0 : Math.abs(ms), format);
  return ms < 0 && /[1-9]/.test(text) ? `-${text}` : text;
}

export const DURATION_RULES: Record<keyof DurationFormat, Rule> = {
  unit: (unit) =>
    unit === "auto" || UNITS.includes(unit as Unit)
      ? undefined
      : new RangeError(`Unknown unit ${describeValue(unit)}. Valid units: auto, ${UNITS.join(", ")}.`),
  precision: (precision) => PRECISION(precision, "The precision"),
};

const PRECISION = mustBe(
  `"auto" or a whole number from 0 to ${MAX_PRECISION}`,
  (value) => value === "auto" || isWholeBetween(0, MAX_PRECISION, value),
  RangeError,
);

const DURATION_FORMAT: OptionSchema<DurationFormat> = {
  noun: "option",
  usage: 'A duration format is an object such as { unit: "ms", precision: 1 }',
  rules: DURATION_RULES,
};

function formatLength(ms: number, { unit = "auto", precision = "auto" }: DurationFormat): string {
  const digitsIn = (unit: Unit) => rounded(toUnit(ms, unit), precision);
  if (unit !== "auto") return withSymbol(digitsIn(unit), unit);
  if (ms === 0) return withSymbol(digitsIn("ms"), "ms");
  for (const candidate of UNITS) {
    const digits = digitsIn(candidate);
    if (Number(digits) < (candidate === "s" ? 60 : 1000)) return withSymbol(digits, candidate);
  }
  return inMinutes(ms, precision === "auto" ? 1 : precision);
}

function rounded(value: number, precision: number | "auto"): string {
  if (precision !== "auto") return value.toFixed(precision);
  if (value === 0) return "0";
  // The exponent is taken after rounding, so that 9.996 gives 10.0 and not 10.00.
  const exponent = Number(value.toExponential(2).split("e")[1]);
  return value.toFixed(Math.max(0, 2 - exponent));
}

function withSymbol(digits: string, unit: Unit): string {
  return `${digits} ${unit === "us" ? "µs" : unit}`;
}

function inMinutes(ms: number, decimals: number): string {
  const [whole, fraction] = (ms / 1000).toFixed(decimals).split(".");
  const minutes = Math.floor(Number(whole) / 60);
  const seconds = `${Number(whole) % 60}${fraction === undefined ? "" : `.${fraction}`} s`;
  return minutes < 60 ? `${minutes} min ${seconds}` : `${Math.floor(minutes / 60)} h ${minutes % 60} min ${seconds}`;
}
