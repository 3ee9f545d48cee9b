import { html, nothing } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import { keyed } from "lit-html/directives/keyed.js";
import { formatDuration } from "../../model/duration.ts";
import type { App } from "../app.ts";
import type { FlameView } from "../chart/flame-view.ts";
import { details } from "./details.ts";
import { factSection } from "./facts.ts";
import { functionTable } from "./functions.ts";
import { overview } from "./overview.ts";
import { tooltip } from "./tooltip.ts";

const MIN_HEIGHT_PX = 40;

/** The pane below the chart, with an edge that can be dragged. */
export function pane(app: App, flame: FlameView) {
  const { paneHeight } = app.choices;
  const onPointerMove = ({ target, pointerId, clientY }: PointerEvent) => {
    if (!(target as Element).hasPointerCapture(pointerId)) return;
    app.choose({ paneHeight: Math.max(MIN_HEIGHT_PX, innerHeight - clientY) });
  };
  const aside = html`
    <aside aria-label="Details" tabindex="0" class=${app.run.profile.isEmpty ? "" : "tall"}
      style=${paneHeight === undefined ? "" : `height: ${paneHeight}px`}>${content(app, flame)}</aside>`;
  // New elements for each selection start unscrolled.
  return html`
    <div class="edge" title="Drag to resize" @pointermove=${onPointerMove}
      @pointerdown=${({ target, pointerId }: PointerEvent) => (target as Element).setPointerCapture(pointerId)}></div>
    ${keyed(app.selectionKey, aside)}`;
}

function content(app: App, flame: FlameView) {
  const { scene, choices, selectedFunctions, selectedCalls } = app;
  const { selected } = flame;
  const facts = guard(
    [scene, scene.version, selected, choices, app.selectedCauses],
    () => selected && details(selected.frame, flame, app),
  );
  if (app.view === "functions") {
    const functions = app.functions;
    const whole = factSection("This profile", [["Sampled", formatDuration(functions.time)]]);
    return html`<div class="split"><div class="facts" tabindex="0">${selected ? facts : whole}</div>${functionTable(app, functions)}</div>`;
  }
  if (selected === undefined) return guard([scene, scene.version, choices], () => overview(app));
  if (!selectedFunctions?.time) {
    return html`${facts} ${selectedFunctions ? html`<p class="aside-note">${whyNoSamples(app)}</p>` : nothing}`;
  }
  return html`
    <div class="split three">
      <div class="facts" tabindex="0">${facts}</div>
      ${functionTable(app, selectedFunctions)}
      <div class="flame">${selectedCalls.surface.canvas} ${tooltip(selectedCalls)}</div>
    </div>`;
}

function whyNoSamples({ store }: App): string {
  return store.isRunning ? "No samples of the profile here yet." : "No sample of the profile fell here.";
}
