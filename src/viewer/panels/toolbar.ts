import { html, nothing } from "lit-html";
import { live } from "lit-html/directives/live.js";
import { formatDuration } from "../../model/duration.ts";
import type { App } from "../app.ts";
import { VIEWS, type ViewName } from "../choices.ts";
import type { ProfilePart } from "../data/profile.ts";
import { BINDINGS, toggleCriticalPath, toggleThreads } from "../keys.ts";
import { toggleTheme } from "../theme.ts";
import { type Fact, factSection } from "./facts.ts";
import { searchBox } from "./search-box.ts";

const VIEW_LABELS: Record<ViewName, string> = {
  time: "Time order",
  heaviest: "Heaviest first",
  summary: "Summary",
  functions: "Functions",
  traces: "Traces",
};

export function toolbar(app: App) {
  const tabs = app.views.map(
    (view) => html`
      <button aria-pressed=${view === app.view} title="Key ${VIEWS.indexOf(view) + 1}" @click=${() => app.choose({ view })}>
        ${VIEW_LABELS[view]}
      </button>`,
  );
  const switchTheme = () => {
    toggleTheme();
    app.redraw();
  };
  return html`
    <header>
      <svg class="logo" viewBox="0 0 16 16" role="img" aria-label="spanwatch">
        <rect y="1" width="16" height="4" rx="1" fill="#8fc1f2" />
        <rect x="2" y="6" width="11" height="4" rx="1" fill="#fbcb74" />
        <rect x="5" y="11" width="6" height="4" rx="1" fill="#f9a455" />
      </svg>
      <h1>${app.store.title}</h1>
      <div class="controls">
        <nav class="segments" aria-label="Views">${tabs}</nav>
        ${viewOptions(app)} ${runChooser(app)}
      </div>
      ${searchBox(app)}
      <button class="icon" title="Light or dark" aria-label="Light or dark" @click=${switchTheme}>◐</button>
      <button class="icon" title="Keys (?)" aria-label="Keys" popovertarget="help">?</button>
    </header>`;
}

function viewOptions(app: App) {
  if (app.view === "functions") return profileParts(app);
  if (app.view !== "traces") return blockSwitches(app);
  const { listsOnlyFailed } = app.choices;
  return html`
    <button role="switch" aria-checked=${listsOnlyFailed}
      @click=${() => app.choose({ listsOnlyFailed: !listsOnlyFailed })}>Failed only</button>`;
}

function blockSwitches(app: App) {
  const { scene, choices } = app;
  return html`
    <button role="switch" title="Key C" aria-checked=${app.showsCriticalPath}
      @click=${() => toggleCriticalPath(app)}>Critical path</button>
    <button role="switch" title="Key T" aria-checked=${choices.threads === "flattened"}
      ?disabled=${scene.totals.threads < 2} @click=${() => toggleThreads(app)}>Flatten threads</button>`;
}

function profileParts(app: App) {
  if (app.run.isEmpty || app.scene !== app.run) return nothing;
  const button = (profilePart: ProfilePart, label: string) => html`
    <button aria-pressed=${profilePart === app.choices.profilePart} @click=${() => app.choose({ profilePart })}>
      ${label}
    </button>`;
  return html`<div class="segments">${button("all", "Whole run")} ${button("outsideBlocks", "Outside blocks")}</div>`;
}

function runChooser(app: App) {
  const { list: runs, index: runIndex } = app.run.runs;
  if (runs.length < 2) return nothing;
  const onChange = ({ target }: Event) => {
    const index = (target as HTMLSelectElement).selectedIndex - 1;
    app.choose({ run: index < 0 ? "all" : index === runs.length - 1 ? "latest" : index });
  };
  const options = runs.map(
    ({ from, to }, index) => html`
      <option .selected=${live(index === runIndex)}>
        Run ${index + 1} of ${runs.length}: ${new Date(from).toLocaleString()}, ${formatDuration(to - from)}
      </option>`,
  );
  return html`
    <select aria-label="Run" @change=${onChange}>
      <option .selected=${live(runIndex === undefined)}>All runs</option>
      ${options}
    </select>`;
}

const MOUSE: Fact[] = [
  ["Drag, scroll", "Pan"],
  ["Ctrl+scroll, pinch", "Zoom"],
  ["Click, double-click", "Select a block, fit it"],
  ["Drag in the minimap", "Select a time range"],
];

const QUERIES: Fact[] = [
  ["is:error", "By status, also ok, open and interrupted"],
  ['name:"GET /"', "By the exact name"],
  ["user.id=7", "By an attribute"],
];

export function help() {
  const keys = BINDINGS.flatMap(({ help }) => (help === undefined ? [] : [help]));
  const caps = (names: string) => names.split(" ").map((name) => html`<kbd>${name}</kbd>`);
  return html`
    <div id="help" popover>
      <h3>Keys</h3>
      <dl>${keys.map(([names, effect]) => html`<dt>${caps(names)}</dt><dd>${effect}</dd>`)}</dl>
      ${factSection("Mouse and touch", MOUSE)} ${factSection("Search", QUERIES)}
    </div>`;
}
