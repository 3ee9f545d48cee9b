import { html, nothing } from "lit-html";
import type { Finding } from "../../analysis/explanation.ts";
import { formatDuration } from "../../model/duration.ts";
import { displayName } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import { shortId } from "./facts.ts";
import { matchStepper } from "./search-box.ts";

/** Says that one trace is shown alone, and leads back to the others. */
export function traceBanner(app: App) {
  const root = app.scene.roots[0]?.record;
  if (app.scene === app.run || root === undefined) return nothing;
  return html`
    <section class="banner trace" aria-label="Trace">
      <p>Only <b>${displayName(root)}</b> <small>trace ${shortId(root.traceId)}</small></p>
      <button class="link" title="Key O" @click=${() => app.showAllTraces()}>Show all traces</button>
    </section>`;
}

/** Keeps the chosen finding in sight while its blocks are looked at. */
export function findingBanner(app: App) {
  const { finding } = app.highlights;
  if (finding === undefined) return nothing;
  return html`
    <section class="banner finding" aria-label="Finding">
      <p tabindex="0">${findingText(finding)}</p>
      ${matchStepper(app)}
      <button class="icon" title="Close (Esc)" aria-label="Close the finding"
        @click=${() => app.choose({ finding: undefined })}>×</button>
    </section>`;
}

export function findingText({ time, kind, text }: Finding) {
  return html`<b>${formatDuration(time)}</b> <span class="badge">${kind}</span> ${text}`;
}
