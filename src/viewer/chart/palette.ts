import type { Frame as StackFrame } from "../../model/profile/samples.ts";
import { FAILED, HEAT, UNMEASURED } from "../../report/flame/shades.ts";

export const STATUS_FILLS = { error: FAILED.rgb, open: "#8fe0ae", interrupted: "#c9ccd1" } as const;
/** Without CPU time to show, names pick among these, so that neighbours can be told apart. */
export const UNMEASURED_FILLS = [UNMEASURED.rgb, "#d9c6ee", "#b4bdea", "#e3d5f3"];
/** None is near a status's red, green or grey. Past the last, they repeat. */
const SERVICE_FILLS = ["#9ec9f5", "#f6cf8b", "#cdb9f0", "#93dbe0", "#f3b9dc", "#dde39a", "#dcbfa6", "#aeb4f2"];
export const FUNCTION_FILLS = { "your code": "#f8c896", dependency: "#b9cde6", runtime: "#dddad2" } as const;

/** Every colour that a bar can have, in either theme. */
export const FILLS: string[] = [
  ...Object.values(STATUS_FILLS),
  ...HEAT.map(({ rgb }) => rgb),
  ...UNMEASURED_FILLS,
  ...SERVICE_FILLS,
  ...Object.values(FUNCTION_FILLS),
];
export const TEXT_ON_FILL = "#1f2328";
/** How much a bar stands out, as an index into `OPACITIES`. A related bar gives context to the highlighted ones. */
export const EMPHASIS = { dimmed: 0, related: 1, full: 2 } as const;
export const OPACITIES = [0.2, 0.45, 1];
export const FONT = "12px system-ui, sans-serif";

export function serviceFill(index: number): string {
  return SERVICE_FILLS[index % SERVICE_FILLS.length] as string;
}

export function functionFill(frame: StackFrame): string {
  if (frame.package !== undefined) return FUNCTION_FILLS.dependency;
  return frame.file === undefined || frame.file.startsWith("node:")
    ? FUNCTION_FILLS.runtime
    : FUNCTION_FILLS["your code"];
}

export function isFailure(fill: string): boolean {
  return fill === STATUS_FILLS.error || fill === STATUS_FILLS.interrupted;
}

const THEME_COLOURS = ["page", "band", "rule", "text", "faint", "marker", "accent", "critical"] as const;

export type Theme = Record<(typeof THEME_COLOURS)[number], string>;

/** The canvas takes its colours from the style sheet. */
export function currentTheme(): Theme {
  const style = getComputedStyle(document.documentElement);
  return Object.fromEntries(THEME_COLOURS.map((name) => [name, style.getPropertyValue(`--${name}`)])) as Theme;
}
