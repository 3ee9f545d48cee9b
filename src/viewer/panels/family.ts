import { html, nothing } from "lit-html";
import type { FrameSource } from "../../layout/flame-layout.ts";
import { counted, formatCount } from "../../model/count.ts";
import { between } from "../../model/record.ts";
import { displayName } from "../../report/text/wording.ts";
import type { FlameView } from "../chart/flame-view.ts";
import { figureFact, type ShareRow, shareList } from "./facts.ts";

const MAX_CHILDREN = 50;
/** More would push the causes out of sight. */
const MAX_CHILDREN_BEFORE_CAUSES = 6;

interface Relative {
  source: FrameSource;
  name: string;
  notes: string;
  time: number;
  hasFailed: boolean;
}

/** Links to the parent and the children of the selection. With the `causes` of its self time, these are a report's rows. */
export function familySection(source: FrameSource, flame: FlameView, causes: readonly ShareRow[]) {
  const parent = flame.parent && relativeOf(flame.parent.frame.source);
  const children = (source.children as readonly FrameSource[]).map(relativeOf);
  if (parent === undefined && children.length + causes.length === 0) return nothing;
  const link = ({ source, name, notes, hasFailed }: Relative) => html`
    <button class="name link ${hasFailed ? "bad" : ""}" title=${name} @click=${() => flame.selectSource(source)}>
      ${hasFailed ? "✗ " : ""}${name} <small>${notes}</small>
    </button>`;
  const { shown, hidden } = listed(children, "record" in source);
  const rows = shown.map(
    (child): ShareRow => ({
      label: link(child),
      time: child.time,
      offset: "record" in source && "record" in child.source ? between(source.record, child.source.record) : 0,
      style: child.hasFailed ? "failed" : "",
    }),
  );
  if (hidden.length > 0) {
    const time = hidden.reduce((sum, { time }) => sum + time, 0);
    rows.push({ label: html`<small>and ${counted(hidden.length, "shorter one")}</small>`, time, style: "rest" });
  }
  const allRows = rows.length > MAX_CHILDREN_BEFORE_CAUSES ? [...causes, ...rows] : [...rows, ...causes];
  return html`
    <section class="family ${causes.length > 0 ? "with-causes" : ""}">
      <h3>${causes.length > 0 ? "Where the time went" : parent === undefined ? "Children" : "Family"}</h3>
      ${parent ? html`<dl class="parent"><dt>Parent</dt><dd>${link({ ...parent, notes: "" })}</dd></dl>` : nothing}
      <div class="children">${shareList(allRows, relativeOf(source).time)}</div>
    </section>`;
}

/** Of too many children, the failed and the longest. */
function listed(children: readonly Relative[], isInStartOrder: boolean) {
  const byTime = (a: Relative, b: Relative) => b.time - a.time;
  const ranked = children.toSorted((a, b) => Number(b.hasFailed) - Number(a.hasFailed) || byTime(a, b));
  const kept = new Set(ranked.slice(0, MAX_CHILDREN));
  const shown = isInStartOrder ? children.filter((child) => kept.has(child)) : [...kept].sort(byTime);
  return { shown, hidden: ranked.slice(MAX_CHILDREN) };
}

function relativeOf(source: FrameSource): Relative {
  if ("frame" in source)
    return { source, name: displayName(source.frame), notes: "", time: source.total, hasFailed: false };
  const named = "record" in source ? source.record : source;
  const { count, time, hasFailed } =
    "record" in source
      ? { count: 1, time: source.record.duration, hasFailed: source.record.status === "error" }
      : { count: source.count, time: source.total, hasFailed: source.errors === source.count };
  const notes = [count > 1 && `×${formatCount(count)}`, figureFact("allocated", named)[1]];
  return { source, name: displayName(named), notes: notes.filter(Boolean).join(" "), time, hasFailed };
}
