import { html, nothing } from "lit-html";
import { live } from "lit-html/directives/live.js";
import { formatCount } from "../../model/count.ts";
import type { App } from "../app.ts";
import { focusFirstRow, focusResults } from "../focus.ts";
import { stepThroughMatches } from "../keys.ts";

export function searchBox(app: App) {
  const { query } = app.choices;
  const hasQuery = query.trim() !== "";
  const onInput = ({ target }: Event) => app.choose({ query: (target as HTMLInputElement).value });
  const onKeyDown = (event: KeyboardEvent) => {
    if (event.key !== "Tab" || event.shiftKey || !hasQuery) return;
    event.preventDefault();
    const flame = app.layOut();
    if (flame === undefined) focusFirstRow();
    else focusResults();
    if (flame?.countHighlighted().index === -1) flame.selectHighlighted(1);
    app.redraw();
  };
  return html`
    <div class="search">
      <input type="search" placeholder="Search  /" aria-label="Search" spellcheck="false" autocapitalize="off"
        .value=${live(query)} @input=${onInput} @keydown=${onKeyDown}>
      ${hasQuery ? matchStepper(app) : nothing}
    </div>`;
}

/** For a click on a row that stands for a query. A second click clears the search. */
export function toggleQuery(app: App, query: string): void {
  app.choose({ query: app.choices.query === query ? "" : query });
  focusResults();
}

/** How many blocks are marked, with buttons that step through them in a chart. */
export function matchStepper(app: App) {
  const button = (step: 1 | -1, label: string, sign: string) => html`
    <button class="icon" tabindex="-1" title=${label} aria-label=${label}
      @click=${() => stepThroughMatches(app, step)}>${sign}</button>`;
  return html`
    <span class="stepper">
      <output>${describeMatches(app)}</output>
      ${app.flame ? [button(-1, "Previous match", "‹"), button(1, "Next match", "›")] : nothing}
    </span>`;
}

/** The count is of blocks in every view but Functions, also where one merged bar stands for many. */
function describeMatches({ flame, view, highlights }: App): string {
  const { count, index } = flame?.countHighlighted() ?? { count: 0, index: -1 };
  const found = `${formatCount(view === "time" || view === "functions" ? count : highlights.blocks.length)} found`;
  if (index < 0) return found;
  const position = `${formatCount(index + 1)} of ${formatCount(count)}`;
  return view === "heaviest" ? `${found}, bar ${position}` : position;
}
