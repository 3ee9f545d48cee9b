import type { FlameLayout, FlameMarker, Frame } from "../../layout/flame-layout.ts";
import type { Instant } from "../../model/record.ts";
import { type BarStyle, type FrameTest, fillOf } from "./bar-style.ts";
import { EMPHASIS, FILLS } from "./palette.ts";

export const ROW_HEIGHT = 22;
export const BAR_HEIGHT = 20;
const LANE_PADDING = 4;

const FILL_INDEXES = new Map(FILLS.map((fill, index) => [fill, index]));

/** A `top` is in pixels from the top of the whole chart, however far that is scrolled. */
export class BarRow {
  readonly kind = "bars";
  top = 0;
  readonly frames: Frame[] = [];
  // What a redraw reads of each frame, packed: following 100,000 pointers would take most of its time.
  readonly starts: number[] = [];
  readonly ends: number[] = [];
  /** Indices into `FILLS`. */
  readonly fills: number[] = [];
  /** Whether the style highlights the frame. */
  readonly marked: boolean[] = [];
  /** Values of `EMPHASIS`, once `emphasize` has been called. */
  readonly emphases: number[] = [];
  #style: BarStyle | undefined;
  #isFamily: FrameTest | undefined;

  /** A layout changes a row only at its end, so all up to the last frame that is still the same is kept. */
  follow(frames: readonly Frame[], style: BarStyle): void {
    let kept = style === this.#style ? Math.min(this.frames.length, frames.length) : 0;
    while (kept > 0 && this.frames[kept - 1] !== frames[kept - 1]) kept--;
    this.#style = style;
    for (const column of [this.frames, this.starts, this.ends, this.fills, this.marked]) column.length = kept;
    this.emphases.length = Math.min(this.emphases.length, kept);
    for (const frame of frames.slice(kept)) {
      this.frames.push(frame);
      this.starts.push(frame.start);
      this.ends.push(frame.end);
      this.fills.push(FILL_INDEXES.get(fillOf(frame, style)) as number);
      this.marked.push(style.isHighlighted?.(frame) === true);
    }
  }

  /** The highlighted frames stand out or, if the style has none, the selection's family. Only new frames are tested. */
  emphasize(isFamily: FrameTest | undefined): void {
    const { frames, marked, emphases } = this;
    const { isHighlighted, criticalParts } = this.#style as BarStyle;
    if (isFamily !== this.#isFamily) emphases.length = 0;
    this.#isFamily = isFamily;
    for (let index = emphases.length; index < frames.length; index++) {
      const frame = frames[index] as Frame;
      if (isHighlighted === undefined) emphases.push(isFamily?.(frame) === false ? EMPHASIS.dimmed : EMPHASIS.full);
      else if (marked[index]) emphases.push(EMPHASIS.full);
      else emphases.push(isFamily?.(frame) || criticalParts?.(frame) ? EMPHASIS.related : EMPHASIS.dimmed);
    }
  }
}

const barRowsByFrames = new WeakMap<readonly Frame[], BarRow>();

export interface MarkerRow {
  readonly kind: "markers";
  readonly top: number;
  readonly markers: readonly FlameMarker[];
  /** The top of its lane's first row of bars. Markers outside any block have none. */
  readonly barsTop: number | undefined;
}

export type Row = BarRow | MarkerRow | { readonly kind: "title"; readonly top: number; readonly title: string };

/** A flame layout, stacked into rows of pixels. */
export interface Chart {
  readonly duration: number;
  /** When the axis starts, if it is one of time. */
  readonly zero: Instant | undefined;
  readonly height: number;
  readonly rows: readonly Row[];
  readonly style: BarStyle;
  /** Every second lane is shaded, together with the lanes of its descendants. */
  readonly bands: readonly { top: number; bottom: number }[];
}

export function chartOf(layout: FlameLayout & { zero?: Instant }, style: BarStyle): Chart {
  const { duration, zero, lanes, looseMarkers } = layout;
  const rows: Row[] = [];
  const bands = [];
  let top = 0;
  let isShaded = true;
  const add = (row: Row) => {
    rows.push(row);
    top += ROW_HEIGHT;
  };
  if (looseMarkers.length > 0) add({ kind: "markers", top, markers: looseMarkers, barsTop: undefined });
  for (const [index, { title, isNested, rows: frameRows, markers }] of lanes.entries()) {
    const laneTop = top;
    top += LANE_PADDING;
    if (title !== undefined) add({ kind: "title", top, title });
    const barsTop = top;
    for (const frames of frameRows) add(barRow(frames, top, style));
    if (markers.length > 0) add({ kind: "markers", top, markers, barsTop });
    top += LANE_PADDING - (ROW_HEIGHT - BAR_HEIGHT);
    // In a job with one root, the nested lanes that have children of their own are the ones to tell apart.
    if (!isNested || (frameRows.length > 1 && lanes[index + 1]?.isNested)) isShaded = !isShaded;
    if (isShaded) bands.push({ top: laneTop, bottom: top });
  }
  return { duration, zero, height: top, rows, bands, style };
}

function barRow(frames: readonly Frame[], top: number, style: BarStyle): BarRow {
  const row = barRowsByFrames.get(frames) ?? new BarRow();
  barRowsByFrames.set(frames, row);
  row.top = top;
  row.follow(frames, style);
  return row;
}

/** An open block goes on growing between layouts, up to `now` on the axis. */
export function endOf({ status, end }: Frame, now: number): number {
  return status === "open" && now > end ? now : end;
}

/** The index of the first item that passes, or the length. All after it must pass too. */
export function firstIndex<T>(items: readonly T[], passes: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (passes(items[middle] as T)) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function rowsBetween({ rows }: Chart, top: number, bottom: number): Row[] {
  const first = firstIndex(rows, (row) => row.top + ROW_HEIGHT > top);
  const end = firstIndex(rows, (row) => row.top > bottom);
  return rows.slice(first, end);
}
