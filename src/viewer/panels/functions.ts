import { html, nothing } from "lit-html";
import { guard } from "lit-html/directives/guard.js";
import { counted } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import { type Frame, type FunctionTime, placeOf } from "../../model/profile/samples.ts";
import { displayName } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import { functionFill } from "../chart/palette.ts";
import type { Choices } from "../choices.ts";
import type { Functions } from "../data/profile.ts";
import { labelOfFunction } from "../search.ts";
import { percentOf, placeLabel } from "./facts.ts";
import { toggleQuery } from "./search-box.ts";

const MAX_ROWS = 200;

/** A row for each function. A heading sorts, and a name searches for that function. */
export function functionTable(app: App, functions: Functions) {
  const { query, sortFunctionsBy, foldsDependencies } = app.choices;
  return guard([functions, query, sortFunctionsBy, foldsDependencies], () => {
    const all = functionRows(functions, app).toSorted((a, b) => b[sortFunctionsBy] - a[sortFunctionsBy]);
    const rows = all.slice(0, MAX_ROWS).map((row) => functionRow(app, row, functions.time));
    const more = all.length - rows.length;
    const heading = (by: Choices["sortFunctionsBy"]) => html`
      <th scope="col" aria-sort=${by === sortFunctionsBy ? "descending" : "none"}>
        <button @click=${() => app.choose({ sortFunctionsBy: by })}>${by}</button>
      </th>`;
    return html`
      <section class="functions" aria-label="Functions" tabindex="0">
        <table>
          <thead><tr>
            <th scope="col">function ${foldSwitch(app, functions)}</th>${heading("self")}${heading("total")}<td class="bar"></td>
          </tr></thead>
          <tbody>${rows}</tbody>
        </table>
        ${more > 0 ? html`<p>${counted(more, "more function")}. Search to see them.</p>` : nothing}
      </section>`;
  });
}

/** The functions that the search finds, even inside a folded dependency. If it finds none, all of them. */
export function functionRows(functions: Functions, { choices, highlights: { search } }: App): FunctionTime[] {
  const all = choices.foldsDependencies ? functions.folded : functions.unfolded;
  if (search === undefined) return all;
  const found = [all, functions.unfolded].map((rows) => rows.filter(({ frame }) => search.matchesFunction(frame)));
  return found.find((rows) => rows.length > 0) ?? all;
}

/** Its name and place. A click searches for it. */
export function functionButton(app: App, frame: Frame, prefix = "") {
  const query = labelOfFunction(frame);
  return html`
    <button class="name located" title=${displayName({ name: query })} @click=${() => toggleQuery(app, query)}>
      <span>${prefix}${displayName(frame)}</span> ${placeLabel(placeOf(frame))}
    </button>`;
}

function functionRow(app: App, row: FunctionTime, whole: number) {
  const { frame, self, total } = row;
  const width = (time: number) => `width: ${(time / whole) * 100}%; background: ${functionFill(frame)}`;
  return html`
    <tr>
      <th scope="row">${functionButton(app, frame)}</th>
      <td>${self > 0 ? formatDuration(self) : ""}</td>
      <td>${formatDuration(total)}</td>
      <td class="bar" title="Self ${percentOf(self, whole)}, total ${percentOf(total, whole)}">
        <span class="share total" style=${width(total)}></span>
        ${self > 0 ? html`<span class="share" style=${width(self)}></span>` : nothing}
      </td>
    </tr>`;
}

function foldSwitch(app: App, { folded }: Functions) {
  if (!folded.some(({ frame }) => frame.package !== undefined)) return nothing;
  const { foldsDependencies } = app.choices;
  return html`
    <button role="switch" aria-checked=${foldsDependencies}
      title="Count the calls within a dependency for the function by which they entered it"
      @click=${() => app.choose({ foldsDependencies: !foldsDependencies })}>Fold dependencies</button>`;
}
