import { counted, formatCount } from "../model/count.ts";
import type { Recording } from "../model/recording.ts";
import type { Stats } from "../model/stats.ts";
import type { Drawing, Page } from "./text/line.ts";
import { INK, spaces } from "./text/line.ts";
import {
  column,
  columnsWidth,
  figures,
  fitColumns,
  fitLabel,
  type Label,
  labelWidth,
  READABLE_NAME_WIDTH,
  titles,
  widest,
} from "./text/table.ts";
import { displayName } from "./text/wording.ts";

/** A row for each name, the longest total first. */
export function drawSummary(recording: Recording, page: Page): Drawing {
  const entries = Object.entries(recording.summary()).sort(([, a], [, b]) => b.total - a.total);
  if (entries.length === 0) return { lines: [], legend: ["No blocks have ended."] };

  const labels = entries.map(([name, { errors }]): Label => {
    const notes = errors === 0 ? [] : [{ text: ` [${counted(errors, "error")}]`, ink: INK.error }];
    return { name: { text: displayName({ name }) }, notes };
  });
  const wanted = widest(labels, labelWidth);
  const stats = entries.map(([, stats]) => stats);
  const columns = columnsOf(stats, page, wanted);
  const nameWidth = Math.max(1, Math.min(wanted, page.width - columnsWidth(columns)));
  const lines = labels.map((label, row) => [...fitLabel(label, nameWidth), { text: figures(columns, row) }]);
  return { lines: [[spaces(nameWidth), ...titles(columns)], ...lines], legend: [] };
}

function columnsOf(rows: Stats[], { width, duration }: Page, wantedNameWidth: number) {
  const cells = (key: keyof Stats) =>
    rows.map((stats) => stats[key]).map((ms) => (ms === undefined ? "" : duration(ms)));
  const of = (key: keyof Stats) => column(key, cells(key));
  const counts = rows.map(({ count }) => formatCount(count));
  const count = column("count", counts);
  const deviation = column("stddev", cells("stddev"));
  const beside = (mean: string, stddev = "") => `${mean} ± ${stddev.padStart(deviation.width)}`;
  const means = cells("mean").map((mean, row) => beside(mean, deviation.cells[row]));
  const mean = column(beside("mean", "stddev"), means);
  const [self, cpu] = [of("self"), of("cpu")];
  const [min, median, p95, p99, max] = [of("min"), of("median"), of("p95"), of("p99"), of("max")];

  // The quantile columns are shown only if no name has to be shortened for them.
  const all = [count, mean, of("total"), self, cpu, min, median, p95, p99, max];
  const roomy = fitColumns(all, [min, median, p99, max, p95], width - wantedNameWidth);
  return fitColumns(roomy, [self, cpu, mean, count], width - Math.min(wantedNameWidth, READABLE_NAME_WIDTH));
}
