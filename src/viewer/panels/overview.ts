import { html, nothing } from "lit-html";
import { formatCount } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import type { SpanRecord } from "../../model/record.ts";
import { displayName } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import { functionFill } from "../chart/palette.ts";
import { focusResults } from "../focus.ts";
import { queryForName } from "../search.ts";
import { findingText } from "./banners.ts";
import { factSection, measured } from "./facts.ts";
import { functionButton, functionRows } from "./functions.ts";

const TOP_ROWS = 6;

interface TopRow {
  label: unknown;
  time: number;
  colour?: string;
}

/** What the detail pane shows while nothing is selected. */
export function overview(app: App) {
  const { counts, duration, cpu, threads, services } = app.scene.totals;
  const above = (least: number, count: number) => count > least && formatCount(count);
  const totals = factSection(app.scene === app.run ? "This run" : "This trace", [
    ["Wall", formatDuration(duration)],
    ["CPU", measured(cpu)],
    ["Blocks", formatCount(counts.blocks)],
    ["Errors", above(0, counts.error)],
    ["Open", above(0, counts.open)],
    ["Interrupted", above(0, counts.interrupted)],
    ["Services", above(1, services.length)],
    ["Threads", above(1, threads)],
  ]);
  return html`<div class="columns">${totals} ${findings(app)} ${topBlocks(app)} ${topFunctions(app)}</div>`;
}

function findings(app: App) {
  const found = app.scene.findings();
  if (found === undefined) return nothing;
  const open = (span: SpanRecord, finding: number) => {
    app.reveal(span, { query: "", finding });
    focusResults();
  };
  const items = found.map(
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
      ${items.length === 0 ? html`<p>Nothing stands out.</p>` : html`<ol>${items}</ol>`}
    </section>`;
}

function topBlocks(app: App) {
  const search = (name: string) => {
    app.choose({ query: queryForName(name) });
    focusResults();
  };
  const rows = app.scene.summary().slice(0, TOP_ROWS);
  return topList(
    "Most self time",
    rows.map(([name, { self, count }]) => ({
      label: html`
        <button class="name" @click=${() => search(name)}>
          ${displayName({ name })} <small>${count > 1 ? `×${formatCount(count)}` : ""}</small>
        </button>`,
      time: self,
    })),
  );
}

function topFunctions(app: App) {
  const rows = functionRows(app.scene.functions("all"), app).slice(0, TOP_ROWS);
  return topList(
    "Hottest functions",
    rows.map(({ frame, self }) => ({ label: functionButton(app, frame), time: self, colour: functionFill(frame) })),
  );
}

function topList(heading: string, rows: readonly TopRow[]) {
  if (rows.length === 0) return nothing;
  const most = rows[0]?.time || 1;
  const cells = rows.map(
    ({ label, time, colour = "" }) => html`
      ${label}
      <span class="figure">${formatDuration(time)}</span>
      <span class="share" style="width: ${(time / most) * 100}%; background: ${colour}"></span>`,
  );
  return html`<section><h3>${heading}</h3><div class="top">${cells}</div></section>`;
}
