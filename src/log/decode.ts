import { FIGURES, type SpanFigures } from "../model/figures.ts";
import {
  byOffset,
  type Instant,
  type LooseMarker,
  type Marker,
  NO_ATTRIBUTES,
  NO_MARKERS,
  type Origin,
  type SpanRecord,
} from "../model/record.ts";
import type { LogEvent } from "./event.ts";

// From the fields of a log's lines to those of the model.

/** An end will do, for a block whose start is not in the file. */
export function openRecord(event: LogEvent<"start" | "end">, origin: Origin): SpanRecord {
  const { epoch, start } = instantAt(event.time_us - Math.round(event.wall_ns / 1e3));
  const record: SpanRecord = {
    traceId: event.trace,
    spanId: event.span,
    parentId: event.parent,
    name: event.name,
    group: event.group,
    origin,
    epoch,
    start,
    duration: 0,
    status: "open",
    attributes: NO_ATTRIBUTES,
    markers: NO_MARKERS,
  };
  describe(record, event);
  return record;
}

export function endRecord(record: SpanRecord, event: LogEvent<"end">): void {
  describe(record, event);
  record.duration = event.wall_ns / 1e6;
  decodeFigures(event, record);
  if (event.stalled_by !== undefined) record.stalledBy = event.stalled_by;
  record.status = event.status;
  if (event.error !== undefined) record.failure = event.error;
  if (event.dropped_markers !== undefined) record.droppedMarkers = event.dropped_markers;
  if (event.unexported_markers !== undefined) record.unexportedMarkers = event.unexported_markers;
  if (record.markers.length > 1) (record.markers as Marker[]).sort(byOffset);
}

export function decodeFigures(event: LogEvent<"end">, figures: SpanFigures): void {
  for (const { field, logKey, unit } of FIGURES) {
    const value = event[logKey];
    if (value !== undefined) figures[field] = value / unit.logScale;
  }
}

export function looseMarkerOf({ name, time_us, attributes = NO_ATTRIBUTES }: LogEvent<"marker">): LooseMarker {
  return { name, attributes, ...instantAt(time_us) };
}

export function markerOf(event: LogEvent<"marker">): Marker {
  const { name, wall_ns = 0, attributes = NO_ATTRIBUTES, dropped_attributes } = event;
  const marker: Marker = { name, offset: wall_ns / 1e6, attributes };
  if (dropped_attributes !== undefined) marker.droppedAttributes = dropped_attributes;
  return marker;
}

/** A span can be renamed, and gain attributes and links, while it is open. */
function describe(record: SpanRecord, event: LogEvent<"start" | "end">): void {
  record.name = event.name;
  record.attributes = event.attributes ?? NO_ATTRIBUTES;
  if (event.scope !== undefined) record.scope = event.scope;
  if (event.kind !== undefined) record.kind = event.kind;
  if (event.links !== undefined) record.links = event.links;
  if (event.otlp !== undefined) record.otlp = event.otlp;
  if (event.plan !== undefined) record.plan = event.plan;
}

export function instantAt(micros: number): Instant {
  const epoch = Math.floor(micros / 1e3);
  return { epoch, start: (micros - epoch * 1e3) / 1e3 };
}

export function toMs(nanos: number | undefined): number | undefined {
  return nanos === undefined ? undefined : nanos / 1e6;
}
