import { html, nothing } from "lit-html";
import type { FrameSource } from "../../layout/flame-layout.ts";
import { counted, formatCount } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import { between } from "../../model/record.ts";
import { displayName } from "../../report/text/wording.ts";
import type { FlameView } from "../chart/flame-view.ts";

const MAX_CHILDREN = 50;

interface Relative {
  source: FrameSource;
  name: string;
  count: number;
  time: number;
  hasFailed: boolean;
}

/** Links to the parent and the children of the selection. A block's children have their place in it as a bar. */
export function familySection(source: FrameSource, flame: FlameView) {
  const parent = flame.parent && relativeOf(flame.parent.frame.source);
  const children = (source.children as readonly FrameSource[]).map(relativeOf);
  if (parent === undefined && children.length === 0) return nothing;
  const link = ({ source, name, count, hasFailed }: Relative) => html`
    <button class="name link ${hasFailed ? "bad" : ""}" title=${name} @click=${() => flame.selectSource(source)}>
      ${hasFailed ? "✗ " : ""}${name} <small>${count > 1 ? `×${formatCount(count)}` : ""}</small>
    </button>`;
  const whole = relativeOf(source).time;
  const rows = listed(children, "record" in source).map((child) => {
    const offset = "record" in source && "record" in child.source ? between(source.record, child.source.record) : 0;
    const [from, to] = [offset, offset + child.time].map(
      (time) => Math.min(Math.max(time / whole || 0, 0), 1) * 100,
    ) as [number, number];
    return html`
      ${link(child)}
      <span class="figure">${formatDuration(child.time)}</span>
      <span class="track"><span class="share ${child.hasFailed ? "failed" : ""}" style="margin-left: ${from}%; width: ${to - from}%"></span></span>`;
  });
  const more = children.length - rows.length;
  return html`
    <section class="family">
      <h3>${parent === undefined ? "Children" : "Family"}</h3>
      ${parent ? html`<dl class="parent"><dt>Parent</dt><dd>${link(parent)}</dd></dl>` : nothing}
      ${rows.length > 0 ? html`<div class="top children">${rows}</div>` : nothing}
      ${more > 0 ? html`<small>and ${counted(more, "shorter one")}</small>` : nothing}
    </section>`;
}

/** Where there are too many, those that failed and the longest. Blocks stay in start order. */
function listed(children: readonly Relative[], isInStartOrder: boolean): Relative[] {
  const byWeight = children.toSorted((a, b) => Number(b.hasFailed) - Number(a.hasFailed) || b.time - a.time);
  const kept = new Set(byWeight.slice(0, MAX_CHILDREN));
  const shown = children.filter((child) => kept.has(child));
  return isInStartOrder ? shown : shown.sort((a, b) => b.time - a.time);
}

function relativeOf(source: FrameSource): Relative {
  if ("frame" in source)
    return { source, name: displayName(source.frame), count: 1, time: source.total, hasFailed: false };
  if ("record" in source) {
    const { record } = source;
    return { source, name: displayName(record), count: 1, time: record.duration, hasFailed: record.status === "error" };
  }
  const { count, total, errors } = source;
  return { source, name: displayName(source), count, time: total, hasFailed: errors === count };
}
