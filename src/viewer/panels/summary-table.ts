import { counted } from "../../model/count.ts";
import { displayName } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import type { SummaryRow } from "../data/scene.ts";
import { countBy } from "../highlights.ts";
import { queryForName, summaryNameOf } from "../search.ts";
import { countColumn, sortableTable, timeColumn } from "./table.ts";

const COUNTS = ["count", "errors"] as const;
const TIMES = ["total", "self", "cpu", "mean", "stddev", "min", "median", "p95", "p99", "max"] as const;

/** A row for each name, which leads to its blocks. A search keeps the names that it finds blocks of. */
export function summaryTable(app: App) {
  const { scene, choices, highlights } = app;
  const ended = highlights.blocks.filter(({ record }) => record.status !== "open");
  const found = highlights.search && countBy(ended, ({ record }) => summaryNameOf(record, scene));
  const rows = scene.summary().filter(([name]) => found?.has(name) ?? true);
  const open = highlights.blocks.length - ended.length;
  const whyEmpty = found === undefined ? "No blocks have ended." : "No block matches.";
  return sortableTable<SummaryRow>({
    noun: "name",
    rows,
    columns: [
      { heading: "name", sortKey: ([name]) => name, cellOf: ([name]) => displayName({ name }) },
      ...(found === undefined ? [] : [countColumn<SummaryRow>("found", ([name]) => found.get(name))]),
      ...COUNTS.map((key) => countColumn<SummaryRow>(key, ([, stats]) => stats[key])),
      ...TIMES.map((key) => timeColumn<SummaryRow>(key, ([, stats]) => stats[key])),
    ],
    weightOf: ([, { total }]) => total,
    sort: choices.summarySort,
    onSort: (summarySort) => app.choose({ summarySort }),
    onOpen: ([name]) => app.choose({ view: "time", query: queryForName(name, choices.query) }),
    note:
      open > 0
        ? `The search also finds ${counted(open, "open block")}, which the summary does not count yet.`
        : rows.length === 0 && whyEmpty,
  });
}
