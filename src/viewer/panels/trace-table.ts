import { html } from "lit-html";
import { escapeControls } from "../../model/escape.ts";
import { between } from "../../model/record.ts";
import { describeFailure, displayName } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import type { Trace } from "../data/traces.ts";
import { countBy } from "../highlights.ts";
import { summaryNameOf } from "../search.ts";
import { shortId } from "./facts.ts";
import { type Column, countColumn, sortableTable, timeColumn } from "./table.ts";

const MAX_ATTRIBUTES = 4;
/** Attributes that the name repeats, or that nearly all requests share. */
const IS_ROUTINE = /^(spanwatch\.|network\.|server\.|url\.scheme|http\.(route|request\.method))/;

/** A row for each trace, which leads to that trace alone. A search keeps the traces that it finds blocks of. */
export function traceTable(app: App) {
  const { run, choices, highlights } = app;
  const all = app.traces.list(run);
  const found = highlights.search && countBy(highlights.blocks, ({ record }) => record.traceId);
  const rows = all.filter(
    ({ root, errors }) => (found?.has(root.traceId) ?? true) && (errors > 0 || !choices.listsOnlyFailed),
  );
  return sortableTable<Trace>({
    noun: "trace",
    rows,
    columns: [
      textColumn("root", ({ root }) => displayName({ name: summaryNameOf(root, run) })),
      ...(found === undefined ? [] : [countColumn<Trace>("found", ({ root }) => found.get(root.traceId))]),
      timeColumn("duration", ({ duration }) => duration),
      timeColumn("start", ({ root }) => between(all[0]?.root ?? root, root)),
      countColumn("blocks", ({ blocks }) => blocks),
      countColumn("errors", ({ errors }) => errors),
      {
        heading: "details",
        sortKey: detailsOf,
        cellOf: (trace) => html`<span class=${trace.errors > 0 ? "bad" : ""}>${detailsOf(trace)}</span>`,
      },
      textColumn("id", ({ root }) => shortId(root.traceId)),
    ],
    weightOf: ({ duration }) => duration,
    sort: choices.traceSort,
    onSort: (traceSort) => app.choose({ traceSort }),
    onOpen: ({ root }) => app.reveal(root, { trace: root.traceId }),
    note: rows.length === 0 && (found === undefined ? "No trace has failed." : "No trace matches."),
  });
}

function textColumn(heading: string, textOf: (trace: Trace) => string): Column<Trace> {
  return { heading, sortKey: textOf, cellOf: textOf };
}

/** What tells a trace from others of its name: how it went wrong, or else its root's first attributes. */
function detailsOf({ root, failure }: Trace): string {
  if (failure !== undefined) return describeFailure(failure);
  if (root.status !== "ok") return root.status;
  const pairs = Object.entries(root.attributes).filter(([key]) => !IS_ROUTINE.test(key));
  return escapeControls(
    pairs
      .slice(0, MAX_ATTRIBUTES)
      .map(([key, value]) => `${key}=${value}`)
      .join(", "),
  );
}
