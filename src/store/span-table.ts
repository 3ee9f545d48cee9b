import type { Attributes } from "@opentelemetry/api";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { FIGURES } from "../model/figures.ts";
import type { Sample } from "../model/profile/samples.ts";
import {
  type LooseMarker,
  type Marker,
  measured,
  NO_ATTRIBUTES,
  NO_MARKERS,
  type SpanRecord,
} from "../model/record.ts";
import type { NumberedSpans } from "../model/tree/hierarchy.ts";
import { IdIndex, type Ids } from "./id-index.ts";

/** What many spans have in common. */
type Label = Pick<SpanRecord, "name" | "group" | "scope" | "kind" | "origin" | "status">;
/** What most spans have none of. */
type Details = Pick<
  SpanRecord,
  | "attributes"
  | "markers"
  | "failure"
  | "links"
  | "otlp"
  | "plan"
  | "progress"
  | "stalledBy"
  | "droppedMarkers"
  | "unexportedMarkers"
>;

const [EPOCH, START, DURATION, FIRST_FIGURE] = [0, 1, 2, 3];
const COLUMNS = FIRST_FIGURE + FIGURES.length;
const NO_DETAILS: Details = { attributes: NO_ATTRIBUTES, markers: NO_MARKERS };
const NO_IDS: Ids = { traceId: "", spanId: "", parentId: undefined };

/** The spans of some files, each once, in about 100 bytes apiece. Records are made again when they are asked for. */
export class SpanTable implements NumberedSpans {
  readonly ids = new IdIndex();
  readonly samples: Sample[] = [];
  /** How many spans were given again. */
  repeats = 0;
  readonly #keepsAttributes: boolean;
  #figures = new Float64Array(1024 * COLUMNS);
  readonly #labels: Label[] = [];
  readonly #latestLabels = new Map<string, Label>();
  readonly #details: Details[] = [];
  readonly #looseMarkers = new Map<string, LooseMarker>();

  constructor({ attributes }: { attributes: boolean }) {
    this.#keepsAttributes = attributes;
  }

  get size(): number {
    return this.ids.size;
  }

  get looseMarkers(): LooseMarker[] {
    return [...this.#looseMarkers.values()];
  }

  /** Adds a span. If its ids are taken it adds nothing, and gives the row that has them. */
  insert(record: SpanRecord): number | undefined {
    const nextRow = this.size;
    const row = this.ids.add(record);
    if (row !== nextRow) return row;
    this.replace(row, record);
    return undefined;
  }

  /** Of a span that is given twice the first stays, unless only the second has seen it end. */
  merge(row: number, record: SpanRecord): void {
    const known = this.recordWithoutIds(row);
    if (hasEnded(known) === hasEnded(record)) this.repeats++;
    if (hasEnded(known) && hasEnded(record)) return;
    const isFuller = !hasEnded(known) && (hasEnded(record) || record.duration > known.duration);
    // The parts of a rotated log each hold some of the markers.
    this.replace(row, { ...(isFuller ? record : known), markers: union(known.markers, record.markers) });
  }

  /** A marker has no id. The key stands in for one, so that those of a file given twice count once. */
  addLooseMarker(key: string, marker: LooseMarker): void {
    this.#looseMarkers.set(key, marker);
  }

  parentOf(row: number): number {
    return this.ids.parentOf(row);
  }

  between(from: number, to: number): number {
    return this.#at(to, EPOCH) - this.#at(from, EPOCH) + (this.#at(to, START) - this.#at(from, START));
  }

  /** In milliseconds since 1970, which is less exact than `between`. */
  startOf(row: number): number {
    return this.#at(row, EPOCH) + this.#at(row, START);
  }

  startsOnMillisecond(row: number): boolean {
    return Number.isInteger(this.#at(row, START));
  }

  durationOf(row: number): number {
    return this.#at(row, DURATION);
  }

  labelOf(row: number): Label {
    return this.#labels[row] as Label;
  }

  detailsOf(row: number): Details {
    return this.#details[row] as Details;
  }

  record(row: number): SpanRecord {
    return this.#recordWith(this.ids.idsOf(row), row);
  }

  /** The record with empty ids, which totals have no use for and which take the longest to make. */
  recordWithoutIds(row: number): SpanRecord {
    return this.#recordWith(NO_IDS, row);
  }

  #recordWith({ traceId, spanId, parentId }: Ids, row: number): SpanRecord {
    const { name, group, scope, kind, origin, status } = this.labelOf(row);
    const details = this.detailsOf(row);
    const record: SpanRecord = {
      traceId,
      spanId,
      parentId,
      name,
      group,
      scope,
      kind,
      origin,
      status,
      epoch: this.#at(row, EPOCH),
      start: this.#at(row, START),
      duration: this.#at(row, DURATION),
      attributes: details.attributes,
      markers: details.markers,
      failure: undefined,
      stalledBy: undefined,
    };
    for (const [index, { field }] of FIGURES.entries()) record[field] = measured(this.#at(row, FIRST_FIGURE + index));
    return details === NO_DETAILS ? record : Object.assign(record, details);
  }

  #at(row: number, figure: number): number {
    return this.#figures[row * COLUMNS + figure] as number;
  }

  /** The row keeps its ids. */
  replace(row: number, record: SpanRecord): void {
    const at = row * COLUMNS;
    if (at === this.#figures.length) {
      const old = this.#figures;
      this.#figures = new Float64Array(at * 2);
      this.#figures.set(old);
    }
    const figures = this.#figures;
    figures[at + EPOCH] = record.epoch;
    figures[at + START] = record.start;
    figures[at + DURATION] = record.duration;
    for (const [index, { field }] of FIGURES.entries())
      figures[at + FIRST_FIGURE + index] = record[field] ?? Number.NaN;
    this.#labels[row] = this.#labelFor(record);
    this.#details[row] = detailsFor(record, this.#keepsAttributes);
  }

  #labelFor({ name, group, scope, kind, origin, status }: SpanRecord): Label {
    const latest = this.#latestLabels.get(name);
    const isSame =
      latest?.origin === origin &&
      latest.status === status &&
      latest.group === group &&
      latest.kind === kind &&
      latest.scope?.name === scope?.name &&
      latest.scope?.version === scope?.version &&
      latest.scope?.schemaUrl === scope?.schemaUrl;
    if (isSame) return latest;
    const label = { name: latest?.name ?? name, group, scope, kind, origin, status };
    this.#latestLabels.set(name, label);
    return label;
  }
}

function detailsFor(record: SpanRecord, keepsAttributes: boolean): Details {
  const { markers, failure, links, otlp, plan, progress, stalledBy, droppedMarkers, unexportedMarkers } = record;
  const attributes = keepsAttributes || isFlagged(record.attributes) ? record.attributes : NO_ATTRIBUTES;
  if (
    (failure ?? links ?? otlp ?? plan ?? progress ?? stalledBy ?? droppedMarkers ?? unexportedMarkers) !== undefined
  ) {
    return { attributes, markers, failure, links, otlp, plan, progress, stalledBy, droppedMarkers, unexportedMarkers };
  }
  if (markers.length === 0) return attributes === NO_ATTRIBUTES ? NO_DETAILS : { attributes, markers: NO_MARKERS };
  return { attributes, markers };
}

/** Whether they hold something that the merged tree shows. */
function isFlagged(attributes: Attributes): boolean {
  return (
    attributes !== NO_ATTRIBUTES &&
    (ATTRIBUTE.timedOut in attributes || ATTRIBUTE.untimed in attributes || ATTRIBUTE.run in attributes)
  );
}

export function hasEnded({ status }: SpanRecord): boolean {
  return status === "ok" || status === "error";
}

function union(some: readonly Marker[], others: readonly Marker[]): Marker[] {
  const keyOf = ({ offset, name }: Marker) => `${offset} ${name}`;
  const known = new Set(some.map(keyOf));
  return [...some, ...others.filter((marker) => !known.has(keyOf(marker)))].sort((a, b) => a.offset - b.offset);
}
