import type { FlameMarker, Frame, FrameSource } from "../../layout/flame-layout.ts";
import { between, type SpanRecord } from "../../model/record.ts";
import { mergeKey } from "../../model/tree/call-path.ts";
import { labelOfFunction } from "../search.ts";
import type { FrameTest } from "./bar-style.ts";
import { type BarRow, type Chart, endOf, firstIndex, rowsBetween } from "./chart.ts";

/** A frame in its row of a chart. */
export interface Bar {
  readonly row: BarRow;
  readonly frame: Frame;
}

/** A point of the chart, and how far along the axis something may be from it and still count as there. */
export interface HitArea {
  time: number;
  top: number;
  tolerance: number;
}

export function hitTest(chart: Chart, { time, top, tolerance }: HitArea, now: number): Bar | FlameMarker | undefined {
  const [row] = rowsBetween(chart, top, top);
  if (row?.kind === "markers") {
    const marker = row.markers[firstIndex(row.markers, ({ at }) => at >= time - 2 * tolerance)];
    return marker !== undefined && marker.at <= time + 2 * tolerance ? marker : undefined;
  }
  if (row?.kind !== "bars") return undefined;
  const next = firstIndex(row.frames, ({ start }) => start > time);
  const [before, after] = [row.frames[next - 1], row.frames[next]];
  if (before !== undefined && endOf(before, now) + tolerance >= time) return { row, frame: before };
  return after !== undefined && after.start - tolerance <= time ? { row, frame: after } : undefined;
}

export function barRows({ rows }: Chart): BarRow[] {
  return rows.filter((row) => row.kind === "bars");
}

/** The highlighted bars, from left to right. */
export function highlightedBars(chart: Chart): Bar[] {
  const bars: Bar[] = [];
  for (const row of barRows(chart)) {
    for (const [index, frame] of row.frames.entries()) if (row.marked[index]) bars.push({ row, frame });
  }
  return bars.sort((a, b) => a.frame.start - b.frame.start);
}

/** The bar of a block, a call path or a function. */
export function barOf(chart: Chart, source: FrameSource): Bar | undefined {
  const rows = barRows(chart);
  const start = "record" in source && chart.zero !== undefined ? between(chart.zero, source.record) : undefined;
  if (start !== undefined) {
    for (const row of rows) {
      const frame = row.frames[firstIndex(row.starts, (at) => at >= start)];
      if (frame?.source === source) return { row, frame };
    }
  }
  // The layout may have moved a block's start by a rounding error.
  return findBar(rows, (frame) => frame.source === source);
}

/** Identifies a bar in any chart of the same run: a block by its ids, a merged bar by the names that lead to it. */
export type BarAddress = readonly string[];

export function addressOfBlock({ traceId, spanId }: SpanRecord): BarAddress {
  return [`${traceId}-${spanId}`];
}

export function addressOf(chart: Chart, { row, frame }: Bar): BarAddress {
  if ("record" in frame.source) return addressOfBlock(frame.source.record);
  const rows = barRows(chart);
  return rows.slice(0, rows.indexOf(row) + 1).map((above) => siblingKey(enclosingFrame(above, frame).source));
}

export function barAtAddress(chart: Chart, address: BarAddress): Bar | undefined {
  const rows = barRows(chart);
  if (chart.zero !== undefined) {
    const [traceId, spanId] = address[0]?.split("-") ?? [];
    return findBar(
      rows,
      ({ source }) => "record" in source && source.record.spanId === spanId && source.record.traceId === traceId,
    );
  }
  let bar: Bar | undefined;
  for (const [depth, key] of address.entries()) {
    const siblings = bar && new Set<FrameSource>(bar.frame.source.children);
    bar = findBar(
      rows.slice(depth, depth + 1),
      ({ source }) => (siblings?.has(source) ?? true) && siblingKey(source) === key,
    );
    if (bar === undefined) break;
  }
  return bar;
}

/** The same block, call path or function in a newer chart. */
export function findBarAgain(bar: Bar, older: Chart, newer: Chart): Bar | undefined {
  const { row, frame } = bar;
  // While a program runs, a block is nearly always where it was.
  const same = row.frames[firstIndex(row.starts, (start) => start >= frame.start)];
  if (same?.source === frame.source && newer.rows.includes(row)) return { row, frame: same };
  return barAtAddress(newer, addressOf(older, bar));
}

/** In a merged chart, the frame of a row that another frame lies in or below. */
export function enclosingFrame({ frames, starts }: BarRow, { start }: Frame): Frame {
  return frames[firstIndex(starts, (at) => at > start) - 1] as Frame;
}

function findBar(rows: readonly BarRow[], isWanted: FrameTest): Bar | undefined {
  for (const row of rows) {
    const frame = row.frames.find(isWanted);
    if (frame !== undefined) return { row, frame };
  }
  return undefined;
}

/** What tells a merged frame from its siblings. */
function siblingKey(source: FrameSource): string {
  if ("frame" in source) return labelOfFunction(source.frame);
  return mergeKey("record" in source ? source.record : { ...source, origin: source });
}
