import { formatDuration } from "../../model/duration.ts";
import type { Recording } from "../../model/recording.ts";
import { cutEnd } from "../text/width.ts";
import { NOTHING_RECORDED, omissionNotes } from "../text/wording.ts";
import { CALL_GRAPH_TITLE, callGraphOf } from "./call-graph.ts";
import { type FlameChart, flameChartOf, hasBlock, overflowNotes } from "./chart.ts";
import {
  axis,
  blockRow,
  CHART_WIDTH,
  CLUSTER_PATTERN,
  COLUMN_WIDTH,
  colourKey,
  FONT_SIZE,
  label,
  markerRow,
  ROW_HEIGHT,
  THEME,
  themed,
} from "./svg-parts.ts";
import { element } from "./xml.ts";

const MAX_ROWS = 120;
const MAX_CALL_ROWS = 24;
const NARROWEST_CALL = 8;
const MARGIN = 16;
const LANE_PADDING = 4;
const FONTS = "ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', 'Liberation Mono', monospace";

/** Stacks rows from the top of the picture down. */
class RowStack {
  readonly parts: string[] = [];
  bottom = MARGIN / 2 + ROW_HEIGHT;

  add(row: string): void {
    this.parts.push(rowAt(this.bottom, row));
    this.bottom += ROW_HEIGHT;
  }
}

/** A flame chart as a picture with no script. It brings its own background, light or dark as the reader prefers. */
export function renderSvg(recording: Recording): string {
  const chart = flameChartOf(recording, MAX_ROWS);
  const isEmpty = chart.lanes.length === 0 && chart.looseMarkers.length === 0;
  const stack = new RowStack();
  const bands = stackLanes(chart, stack);
  const grid = isEmpty ? "" : rowAt(MARGIN / 2, axis(chart.duration, stack.bottom - MARGIN / 2 - ROW_HEIGHT + 2));

  stack.bottom += MARGIN / 2;
  const heat = hasBlock(chart, ({ cpuShare }) => cpuShare !== undefined);
  const errors = hasBlock(chart, ({ status }) => status === "error");
  if (heat || errors) stack.add(colourKey({ heat, errors }));
  const notes = [...(isEmpty ? [NOTHING_RECORDED] : overflowNotes(chart)), ...omissionNotes(recording.omitted)];
  for (const note of notes) stack.add(label(note, 0, "faint"));
  stackCallGraph(recording, stack);

  const size = { width: CHART_WIDTH + 2 * MARGIN, height: stack.bottom + MARGIN / 2 };
  const darkRules = Object.entries(THEME).map(([name, [, dark]]) => `.${name}{fill:${dark}}`);
  const content = [
    element("title", {}, `Flame chart of ${formatDuration(chart.duration)}`),
    element("style", {}, `@media (prefers-color-scheme:dark){${darkRules.join("")}}`),
    element("defs", {}, CLUSTER_PATTERN),
    element("rect", { ...size, rx: 6, ...themed("page") }),
    ...bands,
    grid,
    ...stack.parts,
  ];
  const root = {
    xmlns: "http://www.w3.org/2000/svg",
    ...size,
    viewBox: `0 0 ${size.width} ${size.height}`,
    role: "img",
    "font-family": FONTS,
    "font-size": FONT_SIZE,
  };
  return `${element("svg", root, `\n${content.join("\n")}\n`)}\n`;
}

/** Returns the bands that go behind every second lane. */
function stackLanes(chart: FlameChart, stack: RowStack): string[] {
  const { duration, lanes, looseMarkers, overflow } = chart;
  const bands: string[] = [];
  if (looseMarkers.length > 0) stack.add(markerRow(looseMarkers, duration));
  for (const [index, { title, rows, markers }] of lanes.entries()) {
    const y = stack.bottom;
    stack.bottom += LANE_PADDING;
    if (title !== undefined) stack.add(label(cutEnd(title, Math.floor(CHART_WIDTH / COLUMN_WIDTH)), 0, "text"));
    for (const row of rows) stack.add(blockRow(row, chart));
    if (markers.length > 0) stack.add(markerRow(markers, duration));
    stack.bottom += LANE_PADDING - 2;
    const band = { x: MARGIN / 2, y, width: CHART_WIDTH + MARGIN, height: stack.bottom - y, rx: 4 };
    if (index % 2 === 1) bands.push(element("rect", { ...band, ...themed("band") }));
  }
  if (overflow.length > 0) {
    stack.bottom += LANE_PADDING;
    stack.add(blockRow(overflow, chart, true));
  }
  return bands;
}

function stackCallGraph(recording: Recording, stack: RowStack): void {
  const { duration, rows } = callGraphOf(recording, CHART_WIDTH / NARROWEST_CALL, MAX_CALL_ROWS);
  if (rows.length === 0) return;
  stack.bottom += MARGIN / 2;
  stack.add(label(CALL_GRAPH_TITLE, 0, "text"));
  for (const row of rows) stack.add(blockRow(row, { duration, namesServices: false }));
}

function rowAt(y: number, row: string): string {
  return element("g", { transform: `translate(${MARGIN} ${y})` }, row);
}
