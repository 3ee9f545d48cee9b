import type { Attributes, HrTime, SpanContext, SpanStatus } from "@opentelemetry/api";
import type { ReadableSpan } from "@opentelemetry/sdk-trace-base";
import { REMOTE_FLAG } from "../../model/record.ts";

/** An ended span as plain data: what a live span and a recorded one both become on their way to an exporter. */
export interface OutgoingSpan extends OutgoingContext {
  parentId: string | undefined;
  name: string;
  kind: number;
  startTime: HrTime;
  endTime: HrTime;
  attributes: Attributes;
  /** Spans share these two objects, and an exporter groups them by identity. */
  resource: OutgoingResource;
  scope: OutgoingScope;
  details: SpanDetails | undefined;
}

interface OutgoingContext {
  traceId: string;
  spanId: string;
  /** In OTLP's encoding. */
  flags: number;
}

export interface OutgoingResource {
  attributes: Attributes;
  schemaUrl?: string | undefined;
}

export interface OutgoingScope {
  name: string;
  version?: string | undefined;
  schemaUrl?: string | undefined;
}

/** The fields that are empty in most spans. */
export interface SpanDetails {
  traceState: string | undefined;
  status: SpanStatus;
  events: (Attributed & { name: string; time: HrTime })[];
  links: (Attributed & OutgoingContext & { traceState: string | undefined })[];
  droppedAttributesCount: number;
  droppedEventsCount: number;
  droppedLinksCount: number;
}

interface Attributed {
  attributes: Attributes;
  droppedAttributesCount: number;
}

const NO_DETAILS: SpanDetails = {
  traceState: undefined,
  status: { code: 0 },
  events: [],
  links: [],
  droppedAttributesCount: 0,
  droppedEventsCount: 0,
  droppedLinksCount: 0,
};

/** Which numbers an encoding can hold. It gets the others as text. */
export type NumberTest = (value: number) => boolean;

/**
 * As much of the SDK's span as OpenTelemetry's serializers read. Protobuf could hold `NaN` and the infinities, but
 * Jaeger then fails to return the trace.
 */
export function toReadableSpan(span: OutgoingSpan, canHold: NumberTest = Number.isFinite): ReadableSpan {
  const { traceState, status, events, links, ...dropped } = span.details ?? NO_DETAILS;
  const encodable = (attributes: Attributes) => stringifyNumbers(attributes, canHold);
  const context = contextOf(span, traceState);
  const readable = {
    name: span.name,
    kind: span.kind,
    spanContext: () => context,
    parentSpanContext: { spanId: span.parentId, isRemote: context.isRemote },
    startTime: span.startTime,
    endTime: span.endTime,
    status,
    attributes: encodable(span.attributes),
    events: events.map((event) => ({ ...event, attributes: encodable(event.attributes) })),
    links: links.map((link) => ({
      context: contextOf(link, link.traceState),
      attributes: encodable(link.attributes),
      droppedAttributesCount: link.droppedAttributesCount,
    })),
    resource: span.resource,
    instrumentationScope: span.scope,
    ...dropped,
    // The names in SDK 1.x, for an application whose gRPC exporter is of that version.
    parentSpanId: span.parentId,
    instrumentationLibrary: span.scope,
  };
  return readable as unknown as ReadableSpan;
}

function contextOf({ traceId, spanId, flags }: OutgoingContext, traceState: string | undefined): SpanContext {
  // Not parsed into a real TraceState, which would drop the entries that it finds invalid.
  const state = traceState ? ({ serialize: () => traceState } as SpanContext["traceState"]) : undefined;
  return { traceId, spanId, traceFlags: flags & 0xff, isRemote: (flags & REMOTE_FLAG) !== 0, traceState: state };
}

/**
 * OpenTelemetry's JSON serializer writes `NaN` as null, and any whole number as an integer, however large. One that
 * overflows 64 bits makes a collector refuse the whole request.
 */
export const fitsJson: NumberTest = (value) => Math.abs(value) < 2 ** 63;

/** The same object if there is nothing to change, as is usual. */
export function stringifyNumbers(attributes: Attributes, canHold: NumberTest): Attributes {
  const needsText = (value: unknown) => typeof value === "number" && !canHold(value);
  let result = attributes;
  for (const key in attributes) {
    const value = attributes[key];
    if (needsText(value)) result = { ...result, [key]: String(value) };
    else if (Array.isArray(value) && value.some(needsText)) result = { ...result, [key]: value.map(String) };
  }
  return result;
}

/** About the bytes of a span in OTLP's JSON, which is the largest of the encodings. */
export function estimateBytes({ name, attributes, details }: OutgoingSpan): number {
  const { traceState, status, events, links } = details ?? NO_DETAILS;
  let bytes = 350 + bytesOf(name) + attributeBytes(attributes) + bytesOf(traceState) + bytesOf(status.message);
  for (const event of events) bytes += 100 + bytesOf(event.name) + attributeBytes(event.attributes);
  for (const link of links) bytes += 150 + bytesOf(link.traceState) + attributeBytes(link.attributes);
  return bytes;
}

function attributeBytes(attributes: Attributes): number {
  let bytes = 0;
  for (const key in attributes) bytes += 36 + key.length + bytesOf(attributes[key]);
  return bytes;
}

function bytesOf(value: unknown): number {
  // Escapes and wide characters are worth counting only in long text.
  if (typeof value === "string") return value.length > 256 ? Buffer.byteLength(JSON.stringify(value)) : value.length;
  if (Array.isArray(value)) return value.reduce((bytes: number, item) => bytes + 20 + bytesOf(item), 12);
  return typeof value === "number" ? 12 : 0;
}
