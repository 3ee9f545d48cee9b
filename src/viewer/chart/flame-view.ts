import type { FlameLayout, FlameMarker, FrameSource } from "../../layout/flame-layout.ts";
import { between, type Instant } from "../../model/record.ts";
import { Memo } from "../data/memo.ts";
import type { BarStyle, FrameTest } from "./bar-style.ts";
import {
  addressOf,
  type Bar,
  type BarAddress,
  barAtAddress,
  barOf,
  barRows,
  findBarAgain,
  highlightedBars,
  hitTest,
} from "./bars.ts";
import { type Chart, chartOf, endOf, ROW_HEIGHT } from "./chart.ts";
import type { Point } from "./drag.ts";
import { Minimap } from "./minimap.ts";
import { AXIS_HEIGHT, paintChart } from "./painter.ts";
import { type Direction, familyTest, parentOf, relativeOf } from "./relatives.ts";
import { Surface } from "./surface.ts";
import { Viewport } from "./viewport.ts";

/** The axis of a running program grows in steps, so that between them it is the blocks that are seen to grow. */
const GROWTH = 1.5;
const MIN_RUNNING_AXIS_MS = 2000;
const POINTER_TOLERANCE_PX = 3;
const TOP_GAP_PX = 4;

/** What is selected in a chart, and the part of the axis on screen if that is not all of it. */
export interface Position {
  selection?: BarAddress | undefined;
  range?: readonly [from: number, to: number] | undefined;
}

/** One flame chart on screen: what it shows, what is selected in it, and how to move about. */
export class FlameView {
  readonly viewport = new Viewport();
  readonly surface: Surface;
  readonly minimap: Minimap;
  chart: Chart = chartOf({ duration: 0, lanes: [], looseMarkers: [] }, { services: [] });
  selected: Bar | undefined;
  /** The bar of the selection's parent. */
  parent: Bar | undefined;
  /** Changes when the user selects, but not when the same bar is found again in a newer layout. */
  selectionId = 0;
  pointer: Point | undefined;
  readonly #redraw: () => void;
  /** Changes to the viewport. They wait for the next paint, when the sizes of the chart and the canvas are known. */
  readonly #moves: (() => void)[] = [];
  readonly #highlightedBars = new Memo<Bar[]>();
  #isFamily: FrameTest | undefined;
  #layout: FlameLayout | undefined;
  #now = 0;

  constructor(className: string, label: string, redraw: () => void) {
    this.#redraw = redraw;
    this.surface = new Surface(className, redraw);
    Object.assign(this.surface.canvas, { role: "img", ariaLabel: label, tabIndex: 0 });
    this.minimap = new Minimap(() => this.viewport, redraw);
  }

  get position(): Position {
    const { selected, viewport } = this;
    return {
      selection: selected && addressOf(this.chart, selected),
      range: viewport.isWhole ? undefined : [viewport.from, viewport.to],
    };
  }

  restore({ selection = [], range }: Position): void {
    this.select(barAtAddress(this.chart, selection));
    this.#move(() => {
      if (range === undefined) this.viewport.showWhole();
      else this.viewport.show(range[0], range[1] - range[0]);
      this.#scrollToSelection();
    });
  }

  show(layout: FlameLayout, style: BarStyle): void {
    if (layout === this.#layout && style === this.chart.style) return;
    const [older, newer] = [this.chart, chartOf(layout, style)];
    if (older.zero !== undefined && newer.zero !== undefined) this.viewport.from -= between(older.zero, newer.zero);
    this.#layout = layout;
    this.chart = newer;
    this.#setSelected(this.selected && findBarAgain(this.selected, older, newer));
  }

  /** `now` is given while the program runs. */
  paint(now: Instant | undefined): void {
    const { chart, viewport, surface, selected, parent } = this;
    this.#now = now !== undefined && chart.zero !== undefined ? between(chart.zero, now) : 0;
    viewport.width = surface.width;
    viewport.height = surface.height - AXIS_HEIGHT;
    viewport.setChartSize(
      this.#now > 0 ? steppedUp(Math.max(this.#now, chart.duration)) : chart.duration,
      chart.height,
    );
    if (surface.width === 0) return;
    for (const move of this.#moves.splice(0)) move();
    for (const row of barRows(chart)) row.emphasize(this.#isFamily);
    const hovered = this.pointer && this.barAt(this.pointer);
    paintChart(surface, { chart, viewport, now: this.#now, selected, parent, hovered });
    if (this.minimap.surface.width > 0) this.minimap.paint(chart, viewport);
  }

  hitTest({ x, y }: Point): Bar | FlameMarker | undefined {
    if (y < AXIS_HEIGHT) return undefined;
    const { viewport } = this;
    const top = y - AXIS_HEIGHT + viewport.scrollTop;
    return hitTest(
      this.chart,
      { time: viewport.timeAt(x), top, tolerance: POINTER_TOLERANCE_PX / viewport.pixelsPerMs },
      this.#now,
    );
  }

  barAt(point: Point): Bar | undefined {
    const hit = this.hitTest(point);
    return hit !== undefined && "frame" in hit ? hit : undefined;
  }

  pointAt(point: Point | undefined): void {
    this.pointer = point;
    this.#redraw();
  }

  select(bar: Bar | undefined): void {
    this.#setSelected(bar);
    this.selectionId++;
    this.#redraw();
  }

  /** With nothing selected, the first bar. */
  selectRelative(direction: Direction): void {
    const [row] = barRows(this.chart);
    const first = row?.frames[0] && { row, frame: row.frames[0] };
    this.#selectAndReveal(this.selected === undefined ? first : relativeOf(this.chart, this.selected, direction));
  }

  /** How many bars are highlighted, and the index of the selection among them or -1. */
  countHighlighted(): { count: number; index: number } {
    const [bars, selected] = [this.#highlighted, this.selected?.frame];
    return { count: bars.length, index: bars.findIndex(({ frame }) => frame === selected) };
  }

  selectHighlighted(step: 1 | -1): void {
    const { count, index } = this.countHighlighted();
    this.#selectAndReveal(this.#highlighted.at(index < 0 ? Math.min(step, 0) : (index + step) % count));
  }

  selectAddress(address: BarAddress): void {
    this.#selectAndReveal(barAtAddress(this.chart, address));
  }

  selectSource(source: FrameSource): void {
    this.#selectAndReveal(barOf(this.chart, source));
  }

  /** Moves no more than it takes to see the selection. */
  revealSelection(): void {
    this.#move(() => {
      const { viewport, selected } = this;
      if (selected === undefined) return;
      const { start, end } = selected.frame;
      const isTiny = end > start && (end - start) * viewport.pixelsPerMs < 2 * POINTER_TOLERANCE_PX;
      const span = isTiny ? (end - start) * 10 : viewport.span;
      if (isTiny || end <= viewport.from || start >= viewport.to) viewport.show((start + end - span) / 2, span);
      if (!this.#isSelectedRowInView) this.#scrollToSelection();
    });
  }

  /** Zooms around `x` or else, so that it stays in view, around the selection. */
  zoom(factor: number, x?: number): void {
    this.#move(() => {
      const { viewport, selected } = this;
      viewport.zoom(factor, x);
      if (x !== undefined || selected === undefined) return;
      viewport.cover(selected.frame.start, endOf(selected.frame, this.#now));
      if (!this.#isSelectedRowInView) this.#scrollToSelection();
    });
  }

  pan(right: number, down: number): void {
    this.#move(() => this.viewport.panBy(right, down));
  }

  /** For a layout that has nothing to do with the last. */
  reset(): void {
    this.#setSelected(undefined);
    this.viewport.scrollTop = 0;
    this.viewport.showWhole();
  }

  /** Shows the whole axis. */
  fit(): void {
    this.#move(() => this.viewport.showWhole());
  }

  /** With nothing selected, the whole axis. */
  fitSelection(): void {
    this.#move(() => {
      const frame = this.selected?.frame;
      if (frame === undefined) this.viewport.showWhole();
      else this.viewport.show(frame.start, endOf(frame, this.#now) - frame.start);
      this.#scrollToSelection();
    });
  }

  get #highlighted(): Bar[] {
    return this.#highlightedBars.get([this.chart], 0, () => highlightedBars(this.chart));
  }

  get #isSelectedRowInView(): boolean {
    const below = (this.selected?.row.top ?? 0) - this.viewport.scrollTop;
    return below >= 0 && below + ROW_HEIGHT <= this.viewport.height;
  }

  /** Leaves the room below it to its descendants, and keeps its parent in view if that is near. */
  #scrollToSelection(): void {
    const { viewport, selected, parent = selected } = this;
    if (selected === undefined || parent === undefined) return;
    const distance = selected.row.top - parent.row.top;
    const { top } = distance > 0 && distance <= viewport.height / 2 ? parent.row : selected.row;
    viewport.panBy(0, top - TOP_GAP_PX - viewport.scrollTop);
  }

  #setSelected(bar: Bar | undefined): void {
    const source = bar?.frame.source;
    if (source !== this.selected?.frame.source)
      this.#isFamily = source && "record" in source ? familyTest(source) : undefined;
    this.selected = bar;
    this.parent = bar && parentOf(this.chart, bar);
    this.minimap.invalidate();
  }

  #selectAndReveal(bar: Bar | undefined): void {
    if (bar === undefined) return;
    this.select(bar);
    this.revealSelection();
  }

  #move(change: () => void): void {
    this.#moves.push(change);
    this.#redraw();
  }
}

function steppedUp(duration: number): number {
  let extent = MIN_RUNNING_AXIS_MS;
  while (extent < duration) extent *= GROWTH;
  return extent;
}
