import { differenceOf, growthOf, type Metric, type PathChange } from "../../analysis/comparison.ts";
import { formatCount } from "../../model/count.ts";
import type { Page } from "../../report/text/line.ts";
import { column, fitColumns } from "../../report/text/table.ts";
import { pathLabel, pathTable, pathText, percentText } from "./path-table.ts";

/** A row for each path. `before`, `after` and `change` are of `metric`. */
export function diffTable(changes: PathChange[], over: ReadonlySet<PathChange>, metric: Metric, page: Page): string[] {
  const labels = changes.map((change) => pathLabel(pathText(change), change, over.has(change)));
  return pathTable(labels, (room) => columnsOf(changes, metric, page, room), page);
}

function columnsOf(changes: PathChange[], metric: Metric, { duration }: Page, room: number) {
  const of = (title: string, figure: (change: PathChange) => number | undefined, text: (value: number) => string) => {
    const cells = changes.map(figure).map((value) => (value === undefined ? "" : text(value)));
    return column(title, cells);
  };
  const signed = (ms: number) => (ms > 0 ? `+${duration(ms)}` : duration(ms));
  const difference = (key: Metric) => of(`Δ ${key}`, (change) => differenceOf(change, key), signed);
  const before = of("before", (change) => change.before?.[metric], duration);
  const after = of("after", (change) => change.after?.[metric], duration);
  const growth = of("change", (change) => growthOf(change, metric), percentText);
  const calls = column("calls", changes.map(callsText));
  const all = [before, after, growth, difference("wall"), difference("self"), difference("cpu"), calls];
  return fitColumns(all, [before, calls, after], room);
}

/** Only where the number of calls explains a change. */
function callsText({ before, after }: PathChange): string {
  if (before === undefined || after === undefined || before.count === after.count) return "";
  return `${formatCount(before.count)} → ${formatCount(after.count)}`;
}
