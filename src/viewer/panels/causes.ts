import { html, nothing } from "lit-html";
import type { Breakdown } from "../../model/breakdown.ts";
import { formatCount } from "../../model/count.ts";
import type { PrunedCall } from "../../model/profile/pruning.ts";
import { placeOf } from "../../model/profile/samples.ts";
import { walk } from "../../model/tree/tree.ts";
import { describeCause, type WaitSite } from "../../model/waits/table.ts";
import { displayName } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import { labelOfWait } from "../search.ts";
import { placeLabel, type ShareRow } from "./facts.ts";
import { functionButton } from "./functions.ts";
import { toggleQuery } from "./search-box.ts";

/** The rows that a report prints under a block: its call tree, its waits and the rest. */
export function causeRows(app: App, { causes, rest, restLabel }: Breakdown): ShareRow[] {
  const rows: ShareRow[] = [];
  const plain = (text: string) => html`<span class="name">${text}</span>`;
  for (const cause of causes) {
    if (cause.kind === "wait") rows.push({ label: waitButton(app, cause.site, cause.count), time: cause.total });
    else if (cause.kind === "thread") {
      rows.push({ label: plain("… waiting for the thread"), time: cause.total, style: "contended" });
    } else {
      walk<PrunedCall, number>([cause], 0, ({ frame, total }, depth) => {
        rows.push({ label: functionButton(app, frame, "ƒ "), time: total, style: "busy", depth });
        return depth + 1;
      });
    }
  }
  const label = plain(restLabel);
  return rest === undefined ? rows : [...rows, { label, time: rest, style: "rest" }];
}

/** The line that waited, and what for. A click searches for the blocks with this wait. */
export function waitButton(app: App, site: WaitSite, count: number) {
  const { frame } = site;
  const query = labelOfWait(site);
  return html`
    <button class="name located wait" title=${query} @click=${() => toggleQuery(app, query)}>
      <span>… ${frame && displayName(frame)}</span> ${frame ? placeLabel(placeOf(frame)) : nothing}
      <em>[${displayName({ name: describeCause(site) })}]</em> <small>${count > 1 ? `×${formatCount(count)}` : ""}</small>
    </button>`;
}
