import type { Frame, FrameSource } from "../../layout/flame-layout.ts";
import type { Interval } from "../../model/intervals.ts";
import { placeOf } from "../../model/profile/samples.ts";
import type { Status } from "../../model/record.ts";
import { shadeOf } from "../../report/flame/shades.ts";
import { displayName, flagsOf } from "../../report/text/wording.ts";
import { functionFill, STATUS_FILLS, serviceFill, UNMEASURED_FILLS } from "./palette.ts";

export type FrameTest = (frame: Frame) => boolean;

/** How the bars of a chart look. A new one makes the chart go through all its bars again. */
export interface BarStyle {
  /** The run's services, in the order of their colours. */
  readonly services: readonly (string | undefined)[];
  /** The others are dimmed. Absent while nothing is highlighted. */
  readonly isHighlighted?: FrameTest | undefined;
  /** The parts of a bar that are on the critical path, in milliseconds from its start. */
  readonly criticalParts?: ((frame: Frame) => readonly Interval[] | undefined) | undefined;
}

export function fillOf(frame: Frame, { services }: BarStyle): string {
  const { source, name } = frame;
  const status = statusOf(frame);
  if ("frame" in source) return functionFill(source.frame);
  if (status !== "ok") return STATUS_FILLS[status];
  if (services.length > 1) return serviceFill(services.indexOf(serviceOf(source)));
  if (frame.cpuShare !== undefined) return shadeOf({ ...frame, status }).rgb;
  const hash = name.length + (name.charCodeAt(0) || 0) + (name.charCodeAt(name.length - 1) || 0);
  return UNMEASURED_FILLS[hash % UNMEASURED_FILLS.length] as string;
}

/** A merged bar counts as failed or interrupted only if all of its blocks do. */
function statusOf({ source, status }: Frame): Status {
  if (!("count" in source)) return status;
  if (source.errors === source.count) return "error";
  if (source.interrupted === source.count) return "interrupted";
  return source.open > 0 ? "open" : "ok";
}

/** The colours of the blocks that failed or were interrupted among others in a merged bar, each with its share. */
export function failedSharesOf({ source }: Frame): [fill: string, share: number][] {
  if (!("count" in source)) return [];
  const shares: [string, number][] = [
    [STATUS_FILLS.error, source.errors / source.count],
    [STATUS_FILLS.interrupted, source.interrupted / source.count],
  ];
  return shares.filter(([, share]) => share > 0 && share < 1);
}

/** What a bar says in its full colour, and then more faintly where there is room. */
export function labelOf(frame: Frame, { services }: BarStyle): [name: string, note: string] {
  const { source } = frame;
  if ("frame" in source) return [displayName(frame), displayName({ name: placeOf(source.frame) || " " }).trim()];
  const status = statusOf(frame);
  const name =
    (status === "error" ? "✗ " : "") + displayName(frame) + (status === "interrupted" ? " (interrupted)" : "");
  const service = services.length > 1 ? serviceOf(source) : undefined;
  const flags = "count" in source && source.count > 1 ? flagsOf(source) : [];
  return [name, [...flags, ...(service ? [displayName({ name: service })] : [])].join(", ")];
}

export function serviceOf(source: FrameSource): string | undefined {
  if ("frame" in source) return undefined;
  return "record" in source ? source.record.origin.service : source.service;
}
