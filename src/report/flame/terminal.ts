import type { FlameMarker } from "../../layout/flame-layout.ts";
import { escapeControls } from "../../model/escape.ts";
import type { Recording } from "../../model/recording.ts";
import type { Drawing, Page } from "../text/line.ts";
import { INK, type Line, lineWidth, type Piece, spaces } from "../text/line.ts";
import { textWidth } from "../text/width.ts";
import { NOTHING_RECORDED } from "../text/wording.ts";
import { type Bar, barsOf } from "./bars.ts";
import { CALL_GRAPH_TITLE, callGraphOf } from "./call-graph.ts";
import { captionOf, markerCaptions } from "./captions.ts";
import { type FlameFrame, flameChartOf, hasBlock, overflowNotes } from "./chart.ts";
import { HEAT, shadeOf } from "./shades.ts";
import { ticksOf } from "./time-axis.ts";

const MAX_ROWS = 40;
const MAX_CALL_ROWS = 12;
const NARROWEST_CALL = 4;
const LEAST_TICK_COLUMNS = 10;
const CLUSTER = "▒";

/** The part of the page that the time axis takes. */
interface Grid extends Page {
  /** The time from its left edge to its right. */
  axisMs: number;
}

/** Rows of bars on a time axis. Where there are several lanes, their numbers stand at the left. */
export function drawFlame(recording: Recording, page: Page, { fold }: { fold: boolean }): Drawing {
  const chart = flameChartOf(recording, fold ? MAX_ROWS : Number.POSITIVE_INFINITY);
  const { lanes, looseMarkers, overflow } = chart;
  const functions = callGraphLines(recording, page, fold);
  if (lanes.length === 0 && looseMarkers.length === 0) return { lines: functions, legend: [NOTHING_RECORDED] };

  const gutter = lanes.length > 1 ? String(lanes.length).length + 1 : 0;
  const grid: Grid = { ...page, width: Math.max(1, page.width - gutter), axisMs: chart.duration };
  const lines: Line[] = [];
  const add = (line: Line, mark = "") =>
    lines.push([{ text: gutter ? `${mark} `.padStart(gutter) : "", ink: INK.faint }, ...line]);

  for (const line of axis(grid)) add(line);
  if (looseMarkers.length > 0) add(markerRow(looseMarkers, grid));
  for (const [index, { title, rows, markers }] of lanes.entries()) {
    if (title !== undefined) add([{ text: escapeControls(title), ink: INK.strong }]);
    for (const [depth, row] of rows.entries()) add(blockRow(row, grid), depth === 0 ? `${index + 1}` : "");
    if (markers.length > 0) add(markerRow(markers, grid));
  }
  if (overflow.length > 0) add(blockRow(overflow, grid, true), "+");
  if (page.color && hasBlock(chart, ({ cpuShare }) => cpuShare !== undefined)) lines.push([], heatKey());
  if (functions.length > 0) lines.push([], ...functions);

  const legend = gutter === 0 ? [] : ["Blocks that overlap in time are on separate, numbered lanes."];
  if (lines.some((line) => line.some(({ text }) => text.startsWith(CLUSTER)))) {
    legend.push(`${CLUSTER} blocks that are too small to draw one by one.`);
  }
  return { lines, legend: [...legend, ...overflowNotes(chart)] };
}

function callGraphLines(recording: Recording, page: Page, fold: boolean): Line[] {
  const maxRows = fold ? MAX_CALL_ROWS : Number.POSITIVE_INFINITY;
  const { duration, rows } = callGraphOf(recording, Math.ceil(page.width / NARROWEST_CALL), maxRows);
  if (rows.length === 0) return [];
  const grid = { ...page, axisMs: duration };
  return [[{ text: CALL_GRAPH_TITLE, ink: INK.strong }], ...rows.map((row) => blockRow(row, grid))];
}

function columnAt(time: number, { axisMs, width }: Grid): number {
  return axisMs > 0 ? Math.max(0, Math.min(Math.round((time / axisMs) * width), width - 1)) : 0;
}

function axis(grid: Grid): Line[] {
  const { axisMs, width, duration } = grid;
  let labels = "";
  let rule = "";
  for (const { at, label } of ticksOf(axisMs, (axisMs / width) * LEAST_TICK_COLUMNS, duration)) {
    const column = columnAt(at, grid);
    rule = rule.padEnd(column, "─") + (at === 0 ? "├" : column === width - 1 ? "┤" : "┼");
    // The last label may have to end at its tick, not start there.
    const start = column + label.length <= width ? column : column + 1 - label.length;
    if (at === 0 || start > labels.length) labels = labels.padEnd(start) + label;
  }
  return [labels, rule.padEnd(width, "─")].map((text) => [{ text, ink: INK.faint }]);
}

function blockRow(row: readonly FlameFrame[], grid: Grid, mayOverlap = false): Line {
  const bars = barsOf(row, grid.axisMs, grid.width, mayOverlap);
  let column = 0;
  return bars.flatMap((bar, index) => {
    const roomAfter = (bars[index + 1]?.from ?? grid.width + 1) - bar.to - 2;
    const line = [spaces(bar.from - column), ...captionedBar(bar, roomAfter, grid)];
    column += lineWidth(line);
    return line;
  });
}

function captionedBar(bar: Bar, roomAfter: number, { color, duration }: Grid): Line {
  const { from, to, block, cluster } = bar;
  const edges = cluster ? 4 : color ? 1 : 2;
  const { name, time, isBeside } = captionOf(block, duration(block.duration), to - from - edges, roomAfter);
  const inside = isBeside ? "" : name + time;
  const drawn = cluster ? clusterBar(bar, inside) : color ? filledBar(bar, inside) : outlinedBar(bar, inside);
  return isBeside ? [drawn, { text: ` ${name}${time}` }] : [drawn];
}

/** `▒ hash ×100 ▒▒▒` */
function clusterBar({ from, to, block }: Bar, caption: string): Piece {
  const sign = { ok: CLUSTER, error: "✗", open: "?", interrupted: "?" }[block.status];
  const text = caption && `${sign} ${caption} `;
  return { text: text + sign.repeat(to - from - textWidth(text)), ink: `38;5;${shadeOf(block).xterm}` };
}

/** `[name 200 ms ───]` */
function outlinedBar({ from, to, block }: Bar, caption: string): Piece {
  if (to - from <= 2 && block.status === "error") return { text: "✗".repeat(to - from) };
  if (to - from === 1) return { text: "|" };
  const rest = to - from - 2 - textWidth(caption);
  return { text: `[${caption}${(caption && rest > 0 ? " " : "").padEnd(rest, "─")}]` };
}

/** Black on the block's shade, and underlined to part it from the row below. */
function filledBar({ from, to, block }: Bar, caption: string): Piece {
  const text = `▏${caption}${" ".repeat(to - from - 1 - textWidth(caption))}`;
  return { text, ink: `4;38;5;16;48;5;${shadeOf(block).xterm}` };
}

function markerRow(markers: readonly FlameMarker[], grid: Grid): Line {
  const placed = markers.map(({ name, at }) => ({ name, column: columnAt(at, grid) }));
  let end = 0;
  return markerCaptions(placed, grid.width).flatMap(({ marker: { column }, caption, isBefore }) => {
    const text = (isBefore ? `${caption} ▲` : `▲ ${caption}`).trim();
    const line = [spaces((isBefore ? column + 1 - textWidth(text) : column) - end), { text, ink: INK.marker }];
    end += lineWidth(line);
    return line;
  });
}

function heatKey(): Line {
  const swatches = HEAT.map(({ xterm }) => ({ text: "██", ink: `38;5;${xterm}` }));
  return [{ text: "waiting ", ink: INK.faint }, ...swatches, { text: " on CPU", ink: INK.faint }];
}
