import { html, nothing } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import { keyed } from "lit-html/directives/keyed.js";
import { counted } from "../../model/count.ts";
import { percent } from "../../progress/figures.ts";
import { NOTHING_RECORDED, omissionNotes } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import type { FlameView } from "../chart/flame-view.ts";
import { findingBanner, traceBanner } from "./banners.ts";
import { legend } from "./legend.ts";
import { liveBar } from "./live-bar.ts";
import { pane } from "./pane.ts";
import { summaryTable } from "./summary-table.ts";
import { help, toolbar } from "./toolbar.ts";
import { tooltip } from "./tooltip.ts";
import { traceTable } from "./trace-table.ts";

export function page(app: App) {
  const { store, run } = app;
  const notes = [...store.notes(), ...omissionNotes(run.totals.omitted)];
  return html`
    ${toolbar(app)} ${liveBar(app)} ${notes.map((note) => html`<p class="note" role="alert">${note}</p>`)}
    ${traceBanner(app)} ${findingBanner(app)}
    ${body(app)}
    ${guard([], help)}`;
}

/** It shows progress, so that a tab in the background says how far the job is. */
export function pageTitle({ store }: App): string {
  const job = store.isRunning ? store.jobs.read(store.now()) : undefined;
  return [job && percent(job.fraction), store.title, "spanwatch"].filter(Boolean).join(" · ");
}

function body(app: App) {
  const { run, scene, flame, choices, highlights } = app;
  if (run.isEmpty && run.profile.isEmpty) return emptyPage(app);
  if (flame !== undefined) return flamePage(app, flame);
  const [rows, table] = app.view === "traces" ? [app.traces.list(run), traceTable] : [scene.summary(), summaryTable];
  const found = highlights.search && highlights.blocks;
  return keyed(
    app.view,
    guard([rows, found, choices], () => table(app)),
  );
}

function emptyPage({ store: { status, title, size } }: App) {
  const texts = {
    loading: `Loading… ${counted(size, "block")}`,
    waiting: `Waiting for ${title} to be written…`,
    running: "The program is running, and has not started a block yet.",
    ended: NOTHING_RECORDED,
    saved: NOTHING_RECORDED,
  };
  return html`<main class="empty">${status?.problem ? nothing : texts[status?.state ?? "loading"]}</main>`;
}

function flamePage(app: App, flame: FlameView) {
  return html`
    ${flame.minimap.surface.canvas}
    <main class="flame">${flame.surface.canvas} ${tooltip(flame)}</main>
    <footer>
      ${legend(app)}
      <div class="segments">
        <button title="Zoom out (-)" aria-label="Zoom out" @click=${() => flame.zoom(0.5)}>−</button>
        <button title="Zoom in (+)" aria-label="Zoom in" @click=${() => flame.zoom(2)}>+</button>
        <button title="Fit everything (0)" @click=${() => flame.fit()}>Fit</button>
      </div>
    </footer>
    ${pane(app, flame)}`;
}
