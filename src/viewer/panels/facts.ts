import { html, nothing, type TemplateResult } from "lit-html";
import type { Frame } from "../../layout/flame-layout.ts";
import { formatCount } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import { FIGURE, FIGURES, type Figures, type SpanFigures } from "../../model/figures.ts";
import type { Frame as StackFrame } from "../../model/profile/samples.ts";
import { displayName, flagsOf } from "../../report/text/wording.ts";
import { type BarStyle, serviceOf } from "../chart/bar-style.ts";
import { serviceFill, TEXT_ON_FILL } from "../chart/palette.ts";

/** A fact that is not known is left out. */
export type Fact = readonly [label: string, value: string | TemplateResult | undefined | false];

/** The details show these in a section of their own. Every other figure is listed with the times. */
const WALL_TIME_FIGURES: readonly (keyof Figures)[] = ["busy", "contended", "maxSlice"];

export function factRows(facts: readonly Fact[]) {
  const known = facts.filter(([, value]) => value !== undefined && value !== false);
  return known.map(([label, value]) => html`<dt>${label}</dt><dd>${value}</dd>`);
}

export function factList(facts: readonly Fact[]) {
  const rows = factRows(facts);
  return rows.length === 0 ? nothing : html`<dl>${rows}</dl>`;
}

export function factSection(heading: string, facts: readonly Fact[]) {
  const list = factList(facts);
  return list === nothing ? nothing : html`<section><h3>${heading}</h3>${list}</section>`;
}

/** A part of some time. */
export interface ShareRow {
  label: unknown;
  time: number;
  /** When it began within the whole. */
  offset?: number;
  depth?: number;
  /** A class for the bar. */
  style?: string;
}

/** Each row with its time and a bar. A bar that fills its track stands for `whole`. */
export function shareList(rows: readonly ShareRow[], whole: number) {
  const percent = (time: number) => Math.min(Math.max(time / whole || 0, 0), 1) * 100;
  const cells = rows.map(
    ({ label, time, offset = 0, depth = 0, style }) => html`
      <div style="padding-left: ${depth}em">${label}</div>
      <span class="figure">${formatDuration(time)}</span>
      <span class="track">
        <span class="share ${style}" style="margin-left: ${percent(offset)}%; width: ${percent(offset + time) - percent(offset)}%"></span>
      </span>`,
  );
  return html`<div class="top">${cells}</div>`;
}

export function figureFact(field: keyof Figures, figures: SpanFigures): [label: string, value: string | undefined] {
  const [{ label, unit }, value] = [FIGURE[field], figures[field]];
  return [label, value === undefined ? undefined : unit.format(value)];
}

export function percentOf(part: number, whole: number): string {
  return `${whole > 0 ? Math.round((part / whole) * 100) : 0}%`;
}

function sourceOf({ file, line }: StackFrame): string | undefined {
  return file === undefined || line === undefined ? file : `${file}:${line}`;
}

/** A path that has too little room loses its start. The name beside it shrinks before the file and line do. */
export function placeLabel(place: string) {
  if (place === "") return nothing;
  const path = displayName({ name: place });
  const kept = path.slice(Math.max(0, path.search(/[\\/][^\\/]*$/)));
  return html`<small class="place" data-kept=${kept === path ? path : `…${kept}`}><span><bdi>${path}</bdi></span></small>`;
}

/** Where a frame's time went. */
export function timesOf({ source, duration, cpuShare }: Frame): Fact[] {
  if ("frame" in source) {
    return [
      ["Self", formatDuration(source.self)],
      ["Total", formatDuration(source.total)],
      ["Package", source.frame.package],
      ["File", sourceOf(source.frame)],
    ];
  }
  const figures = FIGURES.filter(({ field }) => !WALL_TIME_FIGURES.includes(field)).map(({ field }): Fact => {
    const [label, value] = figureFact(field, "record" in source ? source.record : source);
    return [label, field === "cpu" && cpuShare !== undefined ? `${value} (${percentOf(cpuShare, 1)})` : value];
  });
  return [
    ["Count", "count" in source && formatCount(source.count)],
    ["Wall", formatDuration(duration)],
    ["Self", formatDuration(source.self)],
    ...figures,
  ];
}

export function serviceBadge({ source }: Frame, services: BarStyle["services"]) {
  const service = serviceOf(source);
  if (services.length < 2 || service === undefined) return nothing;
  const colours = `background: ${serviceFill(services.indexOf(service))}; color: ${TEXT_ON_FILL}`;
  return html` <span class="badge service" style=${colours}>${displayName({ name: service })}</span>`;
}

/** A merged bar says how many of its blocks are out of the ordinary. */
export function statusBadge({ status, source }: Frame) {
  if (status === "ok") return nothing;
  return html`<span class="badge ${status}">${"count" in source ? flagsOf(source).join(", ") : status}</span>`;
}

/** Enough of an id to search for it. */
export function shortId(id: string): string {
  return id.replace(/^0+(?=.{8})/, "").slice(0, 8);
}
