import type { Attributes } from "@opentelemetry/api";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import {
  copyDetails,
  copyLabel,
  type Details,
  DURATION,
  EPOCH,
  type Label,
  packSpan,
  ROW_WIDTH,
  START,
} from "../model/packed-span.ts";
import type { Sample } from "../model/profile/samples.ts";
import {
  byOffset,
  type LooseMarker,
  type Marker,
  markerKey,
  NO_ATTRIBUTES,
  NO_MARKERS,
  type SpanRecord,
} from "../model/record.ts";
import type { SpanSource } from "../model/tree/span-tree.ts";
import type { BlockWaits } from "../model/waits/table.ts";
import { grown, IdIndex, idWordsOf } from "./id-index.ts";
import { plainRecord, TableSpan } from "./table-span.ts";

const NO_DETAILS: Details = { attributes: NO_ATTRIBUTES, markers: NO_MARKERS };

/** The spans of some files, each once, in about 100 bytes apiece. */
export class SpanTable implements SpanSource {
  readonly ids = new IdIndex();
  readonly samples: Sample[] = [];
  readonly waits: BlockWaits[] = [];
  /** How many spans were given again. */
  repeats = 0;
  readonly #keepsAttributes: boolean;
  #numbers = new Float64Array(1024 * ROW_WIDTH);
  /** For each row, an index into `#labels` and one into `#details`. */
  #indexes = new Int32Array(1024 * 2);
  readonly #labels: Label[] = [];
  readonly #latestLabels = new Map<string, number>();
  readonly #details = [NO_DETAILS];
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

  /** Adds a copy of a span, which may be a `TableSpan` of a single row. If its ids are taken it adds nothing, and gives the row that has them. */
  insert(record: SpanRecord): number | undefined {
    const nextRow = this.size;
    const row = this.ids.add(record instanceof TableSpan ? record.idWords : idWordsOf(record));
    if (row !== nextRow) return row;
    this.replace(row, record);
    return undefined;
  }

  /** Of a span that is given twice the first stays, unless only the second has seen it end. */
  merge(row: number, record: SpanRecord): void {
    const known = this.record(row);
    if (hasEnded(known) && hasEnded(record)) {
      this.repeats++;
      return;
    }
    const isFuller = !hasEnded(known) && (hasEnded(record) || record.duration > known.duration);
    // The parts of a rotated log each hold some of the markers.
    this.replace(row, { ...(isFuller ? plainRecord(record) : known), markers: union(known.markers, record.markers) });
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

  at(row: number): SpanRecord {
    const span = new TableSpan(this.#numbers, this.ids.words, row);
    copyLabel(this.#labels[this.#indexes[2 * row] as number] as Label, span);
    copyDetails(this.#details[this.#indexes[2 * row + 1] as number] as Details, span);
    return span;
  }

  /** The span as plain data. */
  record(row: number): SpanRecord {
    return plainRecord(this.at(row));
  }

  /** The row keeps its ids. */
  replace(row: number, record: SpanRecord): void {
    if (row * ROW_WIDTH === this.#numbers.length) {
      this.#numbers = grown(this.#numbers, row);
      this.#indexes = grown(this.#indexes, row);
    }
    if (record instanceof TableSpan) record.copyRowTo(this.#numbers, row);
    else packSpan(record, this.#numbers, row);
    const details = detailsFor(record, this.#keepsAttributes);
    this.#indexes[2 * row] = this.#labelFor(record);
    this.#indexes[2 * row + 1] = details === NO_DETAILS ? 0 : this.#details.push(details) - 1;
  }

  #at(row: number, column: number): number {
    return this.#numbers[row * ROW_WIDTH + column] as number;
  }

  #labelFor({ name, group, scope, kind, origin, status }: SpanRecord): number {
    const index = this.#latestLabels.get(name) ?? this.#labels.length;
    const latest = this.#labels[index];
    const isSame =
      latest?.origin === origin &&
      latest.status === status &&
      latest.group === group &&
      latest.kind === kind &&
      latest.scope?.name === scope?.name &&
      latest.scope?.version === scope?.version &&
      latest.scope?.schemaUrl === scope?.schemaUrl;
    if (isSame) return index;
    this.#latestLabels.set(name, this.#labels.length);
    return this.#labels.push({ name: latest?.name ?? name, group, scope, kind, origin, status }) - 1;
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
  const known = new Set(some.map(markerKey));
  return [...some, ...others.filter((marker) => !known.has(markerKey(marker)))].sort(byOffset);
}
