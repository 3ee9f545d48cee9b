import { counted } from "../model/count.ts";
import { escapeControls } from "../model/escape.ts";
import type { Grouping, RollupRow } from "../model/profile/rollup.ts";
import { placeOf } from "../model/profile/samples.ts";
import { bar } from "./text/bar.ts";
import { type Drawing, INK, type Page, spaces } from "./text/line.ts";
import {
  column,
  columnsWidth,
  figures,
  fitColumns,
  fitLabel,
  GAP,
  type Label,
  labelWidth,
  READABLE_NAME_WIDTH,
  titles,
  widest,
} from "./text/table.ts";

/** Unless `fold` is off, the table has the first rows by total time, and the first by self time among the others. */
const [BY_TOTAL, BY_SELF] = [60, 10];
const BAR_WIDTH = 10;

/** A row for each function, file or package, the largest total first. */
export function drawRollup(all: readonly RollupRow[], by: Grouping, page: Page, fold: boolean): Drawing {
  const whole = all.reduce((sum, { self }) => sum + self, 0);
  const hottest = new Set(all.toSorted((a, b) => b.self - a.self).slice(0, BY_SELF));
  const rows = all.filter((row, index) => !fold || index < BY_TOTAL || hottest.has(row));

  const labels = rows.map((row) => labelOf(row, by));
  const self = column(
    "self",
    rows.map((row) => (row.self === 0 ? "" : page.duration(row.self))),
    INK.cpu,
  );
  const total = column(
    "total",
    rows.map((row) => page.duration(row.total)),
    INK.wall,
  );
  const share = column(
    "share",
    rows.map((row) => `${((100 * row.total) / whole).toFixed(1)}%`),
  );
  const columns = fitColumns([self, total, share], [share], page.width - READABLE_NAME_WIDTH);
  const room = Math.max(1, page.width - columnsWidth(columns));
  const nameWidth = Math.min(room, widest(labels, labelWidth, by.length));
  const hasBars = room - nameWidth >= GAP + BAR_WIDTH;

  const lines = labels.map((label, index) => [
    ...fitLabel(label, nameWidth),
    { text: figures(columns, index) },
    ...(hasBars
      ? [spaces(GAP), { text: bar((rows[index] as RollupRow).total / whole, BAR_WIDTH), ink: INK.wall }]
      : []),
  ]);
  const heading = [...fitLabel({ name: { text: by, ink: INK.faint }, notes: [] }, nameWidth), ...titles(columns)];
  const legend = [`self: sampled time in the ${by} itself. total: with all that it called.`];
  const hidden = all.length - rows.length;
  if (hidden > 0) legend.push(`${counted(hidden, `smaller ${by}`)} not shown. To see all, use --no-fold.`);
  return { lines: [heading, ...lines], legend };
}

function labelOf(row: RollupRow, by: Grouping): Label {
  const name = by === "file" ? placeOf({ name: "", file: row.name }) : row.name;
  return { name: { text: escapeControls(name) }, place: escapeControls(placeOf(row)), notes: [] };
}
