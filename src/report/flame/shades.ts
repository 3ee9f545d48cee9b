import type { Frame } from "../../layout/flame-layout.ts";

/** One colour for the SVG and the viewer, and its nearest among a terminal's 256. All are light, to carry dark text on any page. */
export interface Shade {
  rgb: string;
  xterm: number;
}

/** From a block that only waited to one that only computed. */
export const HEAT: readonly Shade[] = [
  { rgb: "#8fc1f2", xterm: 111 },
  { rgb: "#a6dcdf", xterm: 152 },
  { rgb: "#f1e7a4", xterm: 229 },
  { rgb: "#fbcb74", xterm: 222 },
  { rgb: "#f9a455", xterm: 215 },
];
export const FAILED: Shade = { rgb: "#f7777f", xterm: 203 };
export const SAMPLED: Shade = { rgb: "#bfe3a8", xterm: 150 };
export const UNMEASURED: Shade = { rgb: "#c3c5ee", xterm: 146 };

export function shadeOf({ status, cpuShare, shade }: Frame & { shade?: Shade }): Shade {
  if (shade !== undefined) return shade;
  if (status === "error") return FAILED;
  return cpuShare === undefined ? UNMEASURED : (HEAT[Math.round(cpuShare * (HEAT.length - 1))] ?? UNMEASURED);
}
