import type { Attributes } from "@opentelemetry/api";
import { html, nothing } from "lit-html";
import type { Frame } from "../../layout/flame-layout.ts";
import { formatCount } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import { FIGURE } from "../../model/figures.ts";
import { between, type Failure, type SpanRecord } from "../../model/record.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import type { SpanNode } from "../../model/tree/tree.ts";
import { describeFailure, displayName, flagsOf } from "../../report/text/wording.ts";
import type { App } from "../app.ts";
import type { FlameView } from "../chart/flame-view.ts";
import type { Scene } from "../data/scene.ts";
import { hasSeveralTraces } from "../data/traces.ts";
import { toggleTrace } from "../keys.ts";
import { causeRows } from "./causes.ts";
import {
  type Fact,
  factList,
  factRows,
  factSection,
  figureFact,
  percentOf,
  serviceBadge,
  statusBadge,
  timesOf,
} from "./facts.ts";
import { familySection } from "./family.ts";

const MAX_MARKERS = 200;
/** Less is rounding error, and "at least 0 ms" says nothing. */
const SHORTEST_BOUND_MS = 0.001;

/** All that is known of the selected frame. */
export function details(frame: Frame, flame: FlameView, app: App) {
  const { source } = frame;
  const causes = app.selectedCauses ? causeRows(app, app.selectedCauses) : [];
  const family = familySection(source, flame, causes);
  const sections =
    "frame" in source
      ? [factList(timesOf(frame)), family]
      : "record" in source
        ? ofBlock(frame, source, family, app.scene)
        : ofPath(frame, source, family, app);
  const canIsolate = "record" in source && app.scene === app.run && hasSeveralTraces(app.run);
  return html`
    <div class="heading">
      <h2><span>${displayName(frame)}</span>${serviceBadge(frame, app.scene.totals.services)}${statusBadge(frame)}</h2>
      ${causes.length > 0 ? headline(frame) : nothing}
      ${canIsolate ? html`<button class="link" title="Key O" @click=${() => toggleTrace(app)}>Show only this trace</button>` : nothing}
    </div>
    ${"frame" in source ? nothing : failureLine(("record" in source ? source.record : source).failure)}
    <div class="columns">${sections}</div>`;
}

/** The causes come before the times, so the figures that they divide are repeated beside the name. */
function headline(frame: Frame) {
  const shown = ["Wall", FIGURE.cpu.label, FIGURE.allocated.label];
  const facts = timesOf(frame).filter(([label, value]) => value && shown.includes(label));
  return html`<small>${facts.map(([label, value]) => `${label} ${value}`).join(" · ")}</small>`;
}

/**
 * Wall time = busy + contended + idle. Idle is known only where both of the others were measured. Contended time is an
 * upper bound on the wait for the thread, since the block may have been waiting for something else meanwhile.
 */
function wallTimeSection({ duration, busy, contended, stalledBy, maxSlice }: SpanRecord) {
  const idle = busy === undefined || contended === undefined ? undefined : Math.max(0, duration - busy - contended);
  const parts = [
    { label: FIGURE.busy.label, style: "busy", bound: "", time: busy, meaning: "It held the thread" },
    {
      label: FIGURE.contended.label,
      style: "contended",
      bound: "at most ",
      time: contended,
      meaning: "Other work held the thread. It may have been waiting for something else anyway",
    },
    {
      label: "Idle",
      style: "idle",
      bound: "at least ",
      time: idle,
      meaning: "The thread was free, and it waited for something else",
    },
  ].flatMap(({ time, ...part }) => (time === undefined ? [] : [{ ...part, time }]));
  if (parts.length === 0) return nothing;
  const bar = parts.map(
    ({ time, style }) => html`<i class=${style} style="width: ${(time / duration || 0) * 100}%"></i>`,
  );
  const rows = parts.map(
    ({ label, bound, time, meaning, style }) => html`
      <dt title=${meaning}><i class=${style}></i> ${label}</dt>
      <dd>${time >= SHORTEST_BOUND_MS ? bound : ""}${formatDuration(time)} (${percentOf(time, duration)})</dd>`,
  );
  const stalls = factRows([
    ["Stalled by", stalledBy === undefined ? undefined : displayName({ name: stalledBy })],
    figureFact("maxSlice", { maxSlice }),
  ]);
  return html`<section class="wall"><h3>Wall time</h3><div class="parts">${bar}</div><dl>${rows}${stalls}</dl></section>`;
}

function ofBlock(frame: Frame, { record }: SpanNode, family: unknown, scene: Scene) {
  const { origin, markers, progress, scope, links = [] } = record;
  const first = scene.roots[0]?.record ?? record;
  const markerFacts = markers.slice(0, MAX_MARKERS).map(({ name, offset, attributes }): Fact => {
    const pairs = attributeFacts(attributes).map(([key, value]) => `${key}=${value}`);
    return [`+${formatDuration(offset)}`, [name, ...pairs].join("  ")];
  });
  const moreMarkers = markers.length > MAX_MARKERS && `${formatCount(markers.length - MAX_MARKERS)} more`;
  return [
    factSection("Time", [
      ...timesOf(frame),
      ["Start", formatDuration(between(first, record))],
      ["Progress", progress && `${progress.done} of ${progress.total}`],
    ]),
    wallTimeSection(record),
    factSection("Attributes", attributeFacts(record.attributes)),
    family,
    stackSection(record.failure),
    factSection("Markers", [...markerFacts, ["and", moreMarkers]]),
    factSection("Origin", [
      ["Service", origin.service],
      ["Scope", scope?.name],
      ["Process", origin.pid !== undefined && `${origin.pid}, thread ${origin.thread}`],
      ["Host", origin.host],
      ["Trace", record.traceId],
      ["Span", record.spanId],
      ...links.map(({ traceId, spanId }): Fact => ["Link", `${traceId}-${spanId}`]),
    ]),
    factSection("Resource", attributeFacts(origin.resource ?? {})),
  ];
}

function ofPath(frame: Frame, path: CallPath, family: unknown, { highlights }: App) {
  const found = highlights.search && (highlights.countsByPath.get(path) ?? 0);
  const markers = [...(path.markers?.values() ?? [])].slice(0, MAX_MARKERS);
  return [
    factSection("Time", [
      ...timesOf(frame),
      ["Mean", formatDuration(path.total / path.count)],
      ["Thread", path.thread !== 0 && String(path.thread)],
      ["Stalled by", path.stalledBy === undefined ? undefined : displayName({ name: path.stalledBy })],
      ["Found", found !== undefined && `${formatCount(found)} of ${formatCount(path.count)}`],
      ["Outcome", flagsOf(path).join(", ") || undefined],
    ]),
    family,
    stackSection(path.failure),
    factSection(
      "Markers, on average",
      markers.map(({ name, offset, count }) => [
        `+${formatDuration(offset / count)}`,
        `${name} ×${formatCount(count)}`,
      ]),
    ),
  ];
}

function attributeFacts(attributes: Attributes): Fact[] {
  return Object.entries(attributes).map(([key, value]) => [
    key,
    typeof value === "string" ? value : JSON.stringify(value),
  ]);
}

function failureLine(failure: Failure | undefined) {
  if (failure === undefined) return nothing;
  return html`<p class="failure">${describeFailure(failure)} ${failure.causes?.map((cause) => html`<span>${cause}</span> `)}</p>`;
}

function stackSection(failure: Failure | undefined) {
  if (!failure?.stack) return nothing;
  return html`<section><h3>Stack</h3><pre tabindex="0">${failure.stack}</pre></section>`;
}
