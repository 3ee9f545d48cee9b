import type { FlameMarker, Frame } from "../../layout/flame-layout.ts";
import { formatDuration } from "../../model/duration.ts";
import { ticksBetween } from "../../report/flame/time-axis.ts";
import { displayName } from "../../report/text/wording.ts";
import { failedSharesOf, labelOf } from "./bar-style.ts";
import type { Bar } from "./bars.ts";
import {
  BAR_HEIGHT,
  type BarRow,
  type Chart,
  endOf,
  firstIndex,
  type MarkerRow,
  ROW_HEIGHT,
  rowsBetween,
} from "./chart.ts";
import { EMPHASIS, FILLS, OPACITIES, TEXT_ON_FILL } from "./palette.ts";
import { Strips } from "./strips.ts";
import type { Surface } from "./surface.ts";
import { MARGIN, type Viewport } from "./viewport.ts";

export const AXIS_HEIGHT = 24;
const MIN_TICK_GAP_PX = 110;
/** Narrower bars have no room for a word. */
const LABELLED_WIDTH = 36;
/** Narrower bars have no room for their part of the critical path. They only stay undimmed. */
const UNDERLINED_WIDTH = 4;
const PADDING = 5;
const TITLE_X = MARGIN + PADDING;
const MARKER_WIDTH = 10;
const FAINT_ON_FILL = "#1f2328a8";
const CRITICAL_HEIGHT = 4;
const MIN_FAILED_WIDTH = 3;
const CONNECTOR_GAP = 4;

export interface PaintState {
  chart: Chart;
  viewport: Viewport;
  /** Where the present is on the axis of a running program, and otherwise 0. */
  now: number;
  selected: Bar | undefined;
  /** The bar of the selected block's parent. */
  parent: Bar | undefined;
  hovered: Bar | undefined;
}

const strips = new Strips(OPACITIES);

export function paintChart(surface: Surface, state: PaintState): void {
  const { chart, viewport, now } = state;
  surface.begin();
  const { context, theme, width, height } = surface;
  const [top, bottom] = [viewport.scrollTop, viewport.scrollTop + viewport.height];
  const ticks = ticksBetween(viewport.from, viewport.to, MIN_TICK_GAP_PX / viewport.pixelsPerMs);
  const rows = rowsBetween(chart, top, bottom);
  const bars = rows.filter((row) => row.kind === "bars");

  context.save();
  context.translate(0, AXIS_HEIGHT - top);
  for (const band of chart.bands) {
    if (band.bottom > top && band.top < bottom) surface.fill(theme.band, 0, band.top, width, band.bottom - band.top);
  }
  for (const { at } of ticks) surface.fill(theme.rule, Math.round(viewport.xAt(at)), top, 1, height, 0.55);
  paintBars(surface, state, bars);
  for (const row of rows) {
    if (row.kind === "markers") paintMarkers(surface, viewport, row);
    if (row.kind === "title") surface.write(displayName({ name: row.title }), theme.text, TITLE_X, row.top + 11, width);
  }
  outline(surface, state, state.hovered, theme.text, 1);
  outline(surface, state, state.selected, theme.accent, 2);
  context.restore();

  surface.fill(theme.page, 0, 0, width, AXIS_HEIGHT);
  surface.fill(theme.rule, 0, AXIS_HEIGHT - 1, width, 1);
  for (const { at, label } of ticks) {
    const x = Math.round(viewport.xAt(at));
    surface.fill(theme.rule, x, 6, 1, AXIS_HEIGHT - 6);
    if (x + PADDING + surface.widthOf(label) < width) surface.write(label, theme.faint, x + PADDING, 13, width);
  }
  if (now > 0) surface.fill(theme.accent, viewport.xAt(now), AXIS_HEIGHT, 1, height, 0.7);
  if (chart.height > viewport.height) {
    const thumb = Math.max(24, viewport.height ** 2 / chart.height);
    const y = AXIS_HEIGHT + ((viewport.height - thumb) * top) / (chart.height - viewport.height);
    surface.fill(theme.faint, width - 7, y, 4, thumb, 0.5);
  }
}

function paintBars(surface: Surface, state: PaintState, rows: BarRow[]): void {
  const { viewport, now } = state;
  const columns = Math.max(1, Math.round(surface.width));
  const projection = { from: viewport.timeAt(0), columnsPerMs: viewport.pixelsPerMs, now };
  strips.clear(columns, rows.length);
  const leastWidth = state.chart.style.criticalParts === undefined ? LABELLED_WIDTH : UNDERLINED_WIDTH;
  const wide = rows.map((row, line) => strips.paint(row, line, projection, leastWidth));
  const image = strips.image();
  for (const [line, row] of rows.entries()) {
    surface.context.drawImage(image, 0, line, columns, 1, 0, row.top, columns, BAR_HEIGHT);
    for (const index of wide[line] ?? []) paintWideBar(surface, state, row, index);
  }
  for (const [line, row] of rows.entries()) {
    for (const index of wide[line] ?? []) paintConnector(surface, state, { row, frame: row.frames[index] as Frame });
  }
}

function paintWideBar(surface: Surface, state: PaintState, { frames, fills, emphases, top }: BarRow, index: number) {
  const frame = frames[index] as Frame;
  const [left, right] = edgesOf(frame, state);
  const emphasis = emphases[index] as number;
  const opacity = OPACITIES[emphasis];
  surface.fill(FILLS[fills[index] as number] as string, left, top, right - left, BAR_HEIGHT, opacity);
  let end = right;
  for (const [fill, share] of failedSharesOf(frame)) {
    const width = Math.max(MIN_FAILED_WIDTH, Math.round((right - left) * share));
    end -= width;
    surface.fill(fill, end, top, width, BAR_HEIGHT, opacity);
  }
  if (state.chart.style.criticalParts !== undefined) paintCriticalParts(surface, state, frame, top);
  // The CPU share once more as a length, for those who cannot tell the colours apart.
  else if (frame.cpuShare && emphasis === EMPHASIS.full) {
    surface.fill(TEXT_ON_FILL, left, top + BAR_HEIGHT - 2, (right - left) * frame.cpuShare, 2, 0.3);
  }
  if (right - left + 1 >= LABELLED_WIDTH) paintLabel(surface, state, frame, top, emphasis);
}

function paintLabel(surface: Surface, state: PaintState, frame: Frame, top: number, emphasis: number): void {
  const { theme } = surface;
  const [left, right] = edgesOf(frame, state);
  const onFaded = emphasis === EMPHASIS.related ? theme.text : theme.faint;
  const [strong, faint] = emphasis === EMPHASIS.full ? [TEXT_ON_FILL, FAINT_ON_FILL] : [onFaded, onFaded];
  const [name, note] = labelOf(frame, state.chart.style);
  const y = top + BAR_HEIGHT / 2 + 1;
  let x = Math.max(left, 0) + PADDING;
  x += surface.write(name, strong, x, y, right - x - 2) + PADDING + 1;
  if (right - x < LABELLED_WIDTH) return;
  const duration = formatDuration(frame.duration + endOf(frame, state.now) - frame.end);
  for (const text of [duration, note]) {
    const shown = longestFit(surface, text, right - x - 2);
    if (!shown) return;
    x += surface.write(shown, faint, x, y, right) + 2 * PADDING;
  }
}

/** A path loses folders from its start. Any other text is whole or absent. */
function longestFit(surface: Surface, text: string, room: number): string | undefined {
  if (surface.widthOf(text) < room) return text;
  const shorter = Array.from(text.matchAll(/[\\/]/g), ({ index }) => `…${text.slice(index)}`);
  return shorter.find((candidate) => surface.widthOf(candidate) < room);
}

/** Joins a child of the selection, or of its parent, to that block when other rows lie between them. */
function paintConnector(surface: Surface, state: PaintState, { row, frame }: Bar): void {
  const { source } = frame;
  if (!("record" in source)) return;
  const parent = [state.selected, state.parent].find((bar) => bar !== undefined && bar.frame.source === source.parent);
  if (parent === undefined || row.top === parent.row.top + ROW_HEIGHT) return;
  const x = edgesOf(frame, state)[0] - CONNECTOR_GAP;
  const [from, to] = [parent.row.top + (parent.row.top < row.top ? BAR_HEIGHT : 0), row.top + BAR_HEIGHT / 2];
  surface.fill(surface.theme.accent, x, Math.min(from, to), 1, Math.abs(to - from));
  surface.fill(surface.theme.accent, x, to, CONNECTOR_GAP, 1);
}

function paintCriticalParts(surface: Surface, state: PaintState, frame: Frame, top: number): void {
  const { chart, viewport } = state;
  const [left, right] = edgesOf(frame, state);
  const parts = chart.style.criticalParts?.(frame) ?? [];
  const xAt = (offset: number) => viewport.xAt(frame.start + offset);
  const firstPast = (x: number) => parts[firstIndex(parts, ([, to]) => xAt(to) > x)];
  // A root can have 100,000 parts, so those that share a pixel are skipped.
  for (let part = firstPast(left); part !== undefined && xAt(part[0]) < right; ) {
    const from = Math.max(left, xAt(part[0]));
    const width = Math.min(right, xAt(part[1])) - from;
    surface.fill(surface.theme.critical, from, top + BAR_HEIGHT - CRITICAL_HEIGHT + 1, width, CRITICAL_HEIGHT);
    part = firstPast(Math.max(Math.floor(from) + 1, xAt(part[1])));
  }
}

/** In whole pixels, and cut to the screen: a canvas misplaces what lies millions of pixels outside it. */
function edgesOf(frame: Frame, { viewport, now }: PaintState): [left: number, right: number] {
  const left = Math.max(-4, Math.floor(viewport.xAt(frame.start)));
  const right = Math.min(viewport.width + 4, Math.floor(viewport.xAt(endOf(frame, now))) - 1);
  return [left, Math.max(left + 1, right)];
}

function outline(surface: Surface, state: PaintState, bar: Bar | undefined, colour: string, thickness: number) {
  if (bar === undefined) return;
  const [left, right] = edgesOf(bar.frame, state);
  const { context } = surface;
  context.strokeStyle = colour;
  context.lineWidth = thickness;
  const half = thickness / 2;
  context.strokeRect(left - half, bar.row.top - half, right - left + thickness, BAR_HEIGHT + thickness);
}

/** Markers that would overlap share an icon. */
function paintMarkers(surface: Surface, viewport: Viewport, { markers, top, barsTop }: MarkerRow): void {
  const { context, theme, width } = surface;
  const firstFrom = (x: number) => markers[firstIndex(markers, ({ at }) => viewport.xAt(at) >= x)];
  let next: FlameMarker | undefined = firstFrom(0);
  while (next !== undefined && viewport.xAt(next.at) <= width) {
    const { at, name, depth } = next;
    const x = Math.round(viewport.xAt(at));
    next = firstFrom(x + MARKER_WIDTH);
    if (barsTop !== undefined) {
      const from = barsTop + depth * ROW_HEIGHT + BAR_HEIGHT - 5;
      surface.fill(theme.marker, x - 0.5, from, 1, top + 6 - from, 0.8);
    }
    context.fillStyle = theme.marker;
    context.fill(new Path2D(`M${x} ${top + 5}l5 9h-10z`));
    const room = Math.min(width, next === undefined ? width : viewport.xAt(next.at)) - x - 2 * MARKER_WIDTH;
    surface.write(displayName({ name }), theme.marker, x + MARKER_WIDTH, top + 11, room);
  }
}
