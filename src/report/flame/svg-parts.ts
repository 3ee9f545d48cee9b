import type { FlameMarker } from "../../layout/flame-layout.ts";
import { counted } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import { placeOf } from "../../model/profile/samples.ts";
import { withService } from "../../model/services.ts";
import { describeFailure, displayName } from "../text/wording.ts";
import { type Bar, barsOf } from "./bars.ts";
import { captionOf, markerCaptions } from "./captions.ts";
import type { FlameChart, FlameFrame } from "./chart.ts";
import { FAILED, HEAT, shadeOf } from "./shades.ts";
import { ticksOf } from "./time-axis.ts";
import { element, xmlText } from "./xml.ts";

// Each part is one row, drawn with its top at y = 0 and the start of the time axis at x = 0.

export const CHART_WIDTH = 920;
export const ROW_HEIGHT = 21;
export const FONT_SIZE = 12;
/** The font is monospaced, so that text can be fitted without measuring it. This allows for the widest common ones. */
export const COLUMN_WIDTH = FONT_SIZE * 0.61;
const BAR_HEIGHT = ROW_HEIGHT - 2;
const BASELINE = 13.5;
const PADDING = 5;
const LEAST_TICK_GAP = 80;
/** How many of a cluster its tooltip names. */
const LISTED_BLOCKS = 8;

/** Fine stripes, which tell a cluster of small blocks from one long block. */
export const CLUSTER_PATTERN = element(
  "pattern",
  { id: "cluster", width: 3, height: 1, patternUnits: "userSpaceOnUse" },
  element("rect", { width: 1, height: 1, fill: "#fff", opacity: 0.45 }),
);

/** The colours of each class of element, on a light page and on a dark one. */
export const THEME = {
  page: ["#ffffff", "#0d1117"],
  band: ["#f3f5f8", "#171d26"],
  rule: ["#d8dee4", "#30363d"],
  text: ["#1f2328", "#e6edf3"],
  faint: ["#59636e", "#9198a1"],
  marker: ["#8250df", "#c49bff"],
} as const;

/** The light colour is an attribute too, for programs that read no CSS. */
export function themed(name: keyof typeof THEME) {
  return { class: name, fill: THEME[name][0] };
}

export function label(text: string, x: number, tone: keyof typeof THEME, anchor?: "middle" | "end"): string {
  return element("text", { x, y: BASELINE, "text-anchor": anchor, ...themed(tone) }, xmlText(text));
}

/** The labels, and a rule under each that runs down `height`. */
export function axis(duration: number, height: number): string {
  const parts = ticksOf(duration, (duration / CHART_WIDTH) * LEAST_TICK_GAP).map((tick) => {
    const x = xAt(tick.at, duration);
    const overhangs = x + (tick.label.length * COLUMN_WIDTH) / 2 > CHART_WIDTH;
    const rule = element("rect", {
      x: Math.min(x, CHART_WIDTH - 1),
      y: BAR_HEIGHT,
      width: 1,
      height,
      ...themed("rule"),
    });
    return rule + label(tick.label, x, "faint", x === 0 ? undefined : overhangs ? "end" : "middle");
  });
  return parts.join("\n");
}

export function blockRow(
  row: readonly FlameFrame[],
  { duration, namesServices }: Pick<FlameChart, "duration" | "namesServices">,
  mayOverlap = false,
): string {
  const bars = barsOf(row, duration, CHART_WIDTH, mayOverlap);
  return bars.map((bar, index) => blockBar(bar, bars[index + 1]?.from ?? CHART_WIDTH, namesServices)).join("\n");
}

export function markerRow(markers: readonly FlameMarker[], duration: number): string {
  const placed = markers.map(({ name, at }) => ({ name, at, column: Math.floor(xAt(at, duration) / COLUMN_WIDTH) }));
  const parts = markerCaptions(placed, columnsIn(CHART_WIDTH)).map(({ marker, caption, isBefore }) => {
    const x = xAt(marker.at, duration);
    const tip = element("title", {}, xmlText(`${marker.name} at ${formatDuration(marker.at)}`));
    const sign = element("path", { d: `M${x} 4l5 9h-10z`, ...themed("marker") }, tip);
    return sign + (caption && label(caption, isBefore ? x - 9 : x + 9, "marker", isBefore ? "end" : undefined));
  });
  return parts.join("\n");
}

/** What the colours mean. */
export function colourKey({ heat, errors }: { heat: boolean; errors: boolean }): string {
  const parts: string[] = [];
  let x = 0;
  const word = (text: string) => {
    parts.push(label(text, x, "faint"));
    x += (text.length + 1) * COLUMN_WIDTH;
  };
  const swatches = (shades: typeof HEAT) => {
    for (const { rgb } of shades) {
      parts.push(element("rect", { x, y: 4, width: 17, height: 11, rx: 2, fill: rgb }));
      x += 18;
    }
    x += COLUMN_WIDTH;
  };
  if (heat) {
    word("waiting");
    swatches(HEAT);
    word("on CPU  ");
  }
  if (errors) {
    swatches([FAILED]);
    word("error");
  }
  return parts.join("");
}

function xAt(time: number, duration: number): number {
  return duration > 0 ? Math.round(Math.max(0, Math.min(time / duration, 1)) * CHART_WIDTH) : 0;
}

function columnsIn(width: number): number {
  return Math.max(0, Math.floor(width / COLUMN_WIDTH));
}

function blockBar({ from, to, block, cluster = [] }: Bar, nextFrom: number, namesServices: boolean): string {
  const isUnfinished = block.status === "open" || block.status === "interrupted";
  const width = to - from > 2 ? to - from - 1 : to - from;
  const shape = { x: from, width, height: BAR_HEIGHT, rx: Math.min(3, width / 4), fill: shadeOf(block).rgb };
  const outline = isUnfinished ? { stroke: THEME.faint[0], "stroke-dasharray": "3 2" } : {};
  const rect = element("rect", { ...shape, ...outline });
  const stripes = cluster.length > 1 && width > 3 ? element("rect", { ...shape, fill: "url(#cluster)" }) : "";

  const [roomInside, roomAfter] = [columnsIn(width - 1.5 * PADDING), columnsIn(nextFrom - to - 2 * PADDING)];
  const { name, time, isBeside } = captionOf(block, formatDuration(block.duration), roomInside, roomAfter);
  const place = isBeside ? { x: to + PADDING, ...themed("text") } : { x: from + PADDING, fill: THEME.text[0] };
  const content = xmlText(name) + (time && element("tspan", { "fill-opacity": 0.68 }, time));
  const caption = content && element("text", { ...place, y: BASELINE }, content);
  const tip = (cluster.length > 1 ? cluster.slice(0, LISTED_BLOCKS) : [block]).map((each) =>
    xmlText(describe(each, namesServices)),
  );
  if (cluster.length > LISTED_BLOCKS) tip.push(`and ${counted(cluster.length - LISTED_BLOCKS, "more block")}`);
  return element("g", {}, element("title", {}, tip.join("\n")) + rect + stripes + caption);
}

function describe(block: FlameFrame, namesService: boolean): string {
  if (!("record" in block.source)) {
    const place = "frame" in block.source ? placeOf(block.source.frame) : "";
    return `${displayName(block)}${place && ` (${place})`}: ${formatDuration(block.duration)}`;
  }
  const { duration, cpu, status, failure, origin } = block.source.record;
  const facts = [formatDuration(duration)];
  if (cpu !== undefined) facts.push(`${formatDuration(cpu)} of CPU`);
  if (status !== "ok") facts.push(failure === undefined ? status : describeFailure(failure));
  return `${withService(displayName(block), namesService ? origin.service : undefined)}: ${facts.join(", ")}`;
}
