import { breakdownsOf } from "../../model/breakdown.ts";
import { formatBytes } from "../../model/bytes.ts";
import { counted } from "../../model/count.ts";
import type { Recording } from "../../model/recording.ts";
import { bar } from "../text/bar.ts";
import type { Drawing, Page } from "../text/line.ts";
import { clip, INK, type Line, spaces } from "../text/line.ts";
import {
  column,
  columnsWidth,
  figures,
  fitColumns,
  fitLabel,
  GAP,
  labelWidth,
  READABLE_NAME_WIDTH,
  titles,
  widest,
} from "../text/table.ts";
import { cutEnd, cutMiddle, textWidth } from "../text/width.ts";
import { NOTHING_RECORDED } from "../text/wording.ts";
import { collapsedPaths } from "./collapse.ts";
import { CONTENTION_LEGEND, isContention } from "./contention.ts";
import { CONCURRENT, type Totals, type TreeRow } from "./entry.ts";
import { guidesOf, INDENT } from "./guides.ts";
import { foldMarkers } from "./markers.ts";
import { outlineOf } from "./outline.ts";
import { overheadNotes } from "./overhead.ts";
import { treeRows } from "./rows.ts";

const BAR_WIDTH = 10;
const SHORTEST_BAR = 5;
/** When a name is too long to fit at all, names get this many columns and the rest goes to the bars. */
const AMPLE_NAME_WIDTH = 48;
/** Less harms nobody, and is not worth a column. */
const LEAST_BYTES = 10e6;

export function drawTree(
  recording: Recording,
  page: Page,
  { merge, fold }: { merge: boolean; fold: boolean },
): Drawing {
  const outline = outlineOf(recording, merge);
  const foldedMarkers = fold ? foldMarkers(outline) : 0;
  const collapsed = fold ? collapsedPaths(outline.roots) : new Set<never>();
  const rows = treeRows(outline, collapsed, breakdownsOf(outline.roots, outline.outsideBlocks, fold), page);
  if (rows.length === 0) return { lines: [], legend: [NOTHING_RECORDED] };

  const { columns, guides, nameWidth, barWidth } = layOut(rows, page);
  const longestRoot = widest(outline.roots, ({ total }) => total, outline.outsideBlocks?.time);
  const lines = rows.map(({ label, totals, remark }, index): Line => {
    const guide = { text: guides[index] ?? "", ink: INK.faint };
    if (totals === undefined) return [guide, ...fitLabel(label, page.width - guide.text.length, cutEnd)];
    const name = clip([guide, ...fitLabel(label, nameWidth - guide.text.length)], nameWidth);
    const bar = barWidth === 0 ? [] : [spaces(GAP), ...timeBar(totals, longestRoot, barWidth)];
    const cells = figures(columns, index);
    if (remark === undefined) return [...name, { text: cells }, ...bar];
    const wall = cells.trimEnd() + " ".repeat(GAP);
    const text = cutMiddle(remark, Math.max(1, page.width - nameWidth - wall.length));
    const spare = cells.length - wall.length - textWidth(text);
    const line = [...name, { text: wall }, { text, ink: INK.wall }];
    return clip(spare < 0 ? line : [...line, spaces(spare), ...bar], page.width);
  });
  if (rows.some(({ totals }) => totals !== undefined)) lines.unshift([spaces(nameWidth), ...titles(columns)]);
  return { lines, legend: [...legendOf(rows, guides, foldedMarkers), ...overheadNotes(outline, page)] };
}

/** Shares out the width. Names come first, then the figures, then the bar. */
function layOut(rows: TreeRow[], page: Page) {
  const labelWidths = rows.map(({ label, totals }) => (totals === undefined ? 0 : labelWidth(label)));
  const widthWith = (indents: number[]) => widest([...indents.entries()], ([i, n]) => n + (labelWidths[i] ?? 0));
  const wanted = widthWith(rows.map(({ depth }) => depth * INDENT));

  const columns = columnsOf(rows, page, page.width - Math.min(wanted, READABLE_NAME_WIDTH));
  const room = Math.max(1, page.width - columnsWidth(columns));
  const longestLabel = widest(labelWidths, (width) => width);
  const keptForLabels = Math.min(longestLabel, READABLE_NAME_WIDTH, Math.floor(room * 0.4));
  const guides = guidesOf(rows, wanted <= room ? room : room - keptForLabels);

  const needed = widthWith(guides.map(({ length }) => length));
  const spare = room - GAP - (needed > room ? AMPLE_NAME_WIDTH : needed);
  const barWidth = spare < SHORTEST_BAR ? 0 : Math.min(spare, BAR_WIDTH);
  return { columns, guides, barWidth, nameWidth: Math.min(needed, barWidth === 0 ? room : room - GAP - barWidth) };
}

function columnsOf(rows: TreeRow[], { duration }: Page, room: number) {
  const of = (title: string, read: (totals: Totals) => number | undefined, ink?: string, format = duration) => {
    const values = rows.map(({ totals }) => totals && read(totals));
    return column(
      title,
      values.map((value) => (value === undefined ? "" : format(value))),
      ink,
    );
  };
  const wall = of("wall", ({ total }) => total, INK.wall);
  const self = of("self", ({ self }) => self);
  const cpu = of("cpu", ({ cpu }) => cpu, INK.cpu);
  const mean = of("mean", ({ total, count = 1 }) => (count > 1 ? total / count : undefined));
  const alloc = of("alloc", ({ allocated }) => allocated, INK.faint, formatBytes);
  const hasAllocated = rows.some(({ totals }) => (totals?.allocated ?? 0) >= LEAST_BYTES);
  return fitColumns([wall, self, cpu, mean, ...(hasAllocated ? [alloc] : [])], [alloc, mean, self, cpu], room);
}

/** In colour, the part of the bar that was CPU time stands out from the part that was not. */
function timeBar({ total, cpu = 0 }: Totals, whole: number, width: number): Line {
  const text = bar(total / whole, width);
  const cpuLength = Math.round((cpu / total) * text.length);
  return [
    { text: text.slice(0, cpuLength), ink: INK.cpu },
    { text: text.slice(cpuLength), ink: INK.wall },
  ];
}

function legendOf(rows: TreeRow[], guides: string[], foldedMarkers: number): string[] {
  const legend: string[] = [];
  if (rows.some(({ totals }) => totals?.concurrent)) {
    legend.push(`${CONCURRENT} concurrent: these can add up to more than their parent's wall time.`);
  }
  if (rows.some(({ totals }) => totals?.untimed)) {
    legend.push(
      "untimed: it returned a thenable or an Observable, whose work is not in its time. Await it in the block.",
    );
  }
  if (rows.some(({ label }) => isContention(label))) legend.push(CONTENTION_LEGEND);
  legend.push(...new Set(rows.flatMap((row) => row.legend ?? [])));
  if (guides.some((guide) => guide.startsWith("+"))) legend.push("+N: the row is N levels deeper than it is drawn.");
  if (foldedMarkers > 0) {
    legend.push(`${counted(foldedMarkers, "more marker")} not shown. To see all, use --no-fold or fold: false.`);
  }
  return legend;
}
