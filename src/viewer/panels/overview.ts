import { html, nothing } from "lit-html";
import { formatCount } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import type { SpanRecord, Status } from "../../model/record.ts";
import { displayName } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import { focusResults } from "../focus.ts";
import { queryForName } from "../search.ts";
import { findingText } from "./banners.ts";
import { waitButton } from "./causes.ts";
import { factSection, figureFact, type ShareRow, shareList } from "./facts.ts";
import { functionButton, functionRows } from "./functions.ts";
import { toggleQuery } from "./search-box.ts";

const TOP_ROWS = 6;

/** What the detail pane shows while nothing is selected. */
export function overview(app: App) {
  const { counts, duration, cpu, threads, services } = app.scene.totals;
  const withStatus = (status: Status) =>
    counts[status] > 0 &&
    html`<button class="link" title="Find them" @click=${() => toggleQuery(app, `is:${status}`)}>${formatCount(counts[status])}</button>`;
  const totals = factSection(app.scene === app.run ? "This run" : "This trace", [
    ["Wall", formatDuration(duration)],
    figureFact("cpu", { cpu }),
    ["Blocks", formatCount(counts.blocks)],
    ["Errors", withStatus("error")],
    ["Open", withStatus("open")],
    ["Interrupted", withStatus("interrupted")],
    ["Services", services.length > 1 && formatCount(services.length)],
    ["Threads", threads > 1 && formatCount(threads)],
  ]);
  return html`<div class="columns">${totals} ${findings(app)} ${topBlocks(app)} ${topWaits(app)} ${topFunctions(app)}</div>`;
}

function findings(app: App) {
  const analysis = app.scene.analysis();
  if (analysis === undefined) return nothing;
  const open = (span: SpanRecord, finding: number) => {
    app.reveal(span, { query: "", finding });
    focusResults();
  };
  const items = analysis.findings.map(
    (finding, index) => html`
      <li>
        <button ?disabled=${finding.span === undefined} @click=${() => open(finding.span as SpanRecord, index)}>
          ${findingText(finding)}
        </button>
      </li>`,
  );
  return html`
    <section class="findings" aria-label="Findings">
      <h3>Findings</h3>
      ${items.length === 0 ? html`<p>${analysis.noFindings}</p>` : html`<ol>${items}</ol>`}
    </section>`;
}

function topBlocks(app: App) {
  return topList("Most self time", app.scene.summary(), ([name, { self, count }]) => ({
    label: html`
      <button class="name" @click=${() => toggleQuery(app, queryForName(name))}>
        ${displayName({ name })} <small>${count > 1 ? `×${formatCount(count)}` : ""}</small>
      </button>`,
    time: self,
  }));
}

function topWaits(app: App) {
  return topList("Longest waits", app.scene.waits(), ({ site, count, time }) => ({
    label: waitButton(app, site, count),
    time,
  }));
}

function topFunctions(app: App) {
  return topList("Busiest functions", functionRows(app.scene.functions("all"), app), ({ frame, self }) => ({
    label: functionButton(app, frame),
    time: self,
    style: "busy",
  }));
}

/** The items must be sorted, the longest first. */
function topList<Item>(heading: string, items: readonly Item[], rowOf: (item: Item) => ShareRow) {
  const rows = items.slice(0, TOP_ROWS).map(rowOf);
  return rows[0] ? html`<section><h3>${heading}</h3>${shareList(rows, rows[0].time)}</section>` : nothing;
}
