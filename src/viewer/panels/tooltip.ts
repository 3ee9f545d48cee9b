import { html, nothing } from "lit-html";
import { formatDuration } from "../../model/duration.ts";
import { displayName } from "../../report/text/wording.ts";
import type { FlameView } from "../chart/flame-view.ts";
import { factList, serviceBadge, statusBadge, timesOf } from "./facts.ts";

const TOOLTIP_GAP_PX = 14;

export function tooltip(flame: FlameView) {
  const { pointer, surface } = flame;
  const hit = pointer && flame.hitTest(pointer);
  if (pointer === undefined || hit === undefined) return nothing;
  // It opens toward the middle, where there is room.
  const { x, y } = pointer;
  const across =
    x < surface.width / 2 ? `left: ${x + TOOLTIP_GAP_PX}px` : `right: ${surface.width - x + TOOLTIP_GAP_PX}px`;
  const down =
    y < surface.height / 2 ? `top: ${y + TOOLTIP_GAP_PX}px` : `bottom: ${surface.height - y + TOOLTIP_GAP_PX}px`;
  const content =
    "frame" in hit
      ? html`<b>${displayName(hit.frame)}</b> ${serviceBadge(hit.frame, flame.chart.style.services)} ${statusBadge(hit.frame)} ${factList(timesOf(hit.frame))}`
      : html`<b>${displayName(hit)}</b> ${factList([["Marker at", formatDuration(hit.at)]])}`;
  return html`<div role="tooltip" style="${across}; ${down}">${content}</div>`;
}
