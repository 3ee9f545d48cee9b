import type { Attributes, AttributeValue } from "@opentelemetry/api";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { isText, take } from "../model/record-attributes.ts";
import { type ImportedSpan, kindNamed, type SpanImporter, takeScope } from "./import-span.ts";
import { type Fields, idAt, isFields, nanosAt, objectAt, objectsAt, textAt } from "./json/fields.ts";

/** A logger's line can have a `traceId` and an `id` too, so a span must also have what only Zipkin's spans have. */
export function isZipkinSpan(value: unknown): boolean {
  if (!isFields(value) || !("traceId" in value && "id" in value) || "binaryAnnotations" in value) return false;
  return "localEndpoint" in value || (typeof value.timestamp === "number" && "name" in value);
}

/** Reads a list of Zipkin's v2 spans. */
export function readZipkin(spans: readonly Fields[], importer: SpanImporter): void {
  for (const span of withPartsJoined(spans)) {
    importer.add(spanOf(span), importer.originOf({ "service.name": serviceOf(span, "localEndpoint") }));
  }
}

/** Zipkin lets a span be reported in parts, such as tags that came late. Only one part has the duration. */
function withPartsJoined(parts: readonly Fields[]): Fields[] {
  const keyOf = (span: Fields) =>
    JSON.stringify([span.traceId, span.id, span.shared, serviceOf(span, "localEndpoint")]);
  const spans = parts.filter(({ duration }) => duration != null);
  if (spans.length === parts.length) return spans;
  const places = new Map(spans.map((span, place) => [keyOf(span), place]));
  for (const part of parts.filter(({ duration }) => duration == null)) {
    const place = places.get(keyOf(part)) ?? spans.length;
    const span = spans[place];
    places.set(keyOf(part), place);
    if (span === undefined) spans.push(part);
    else spans[place] = joined(span, part);
  }
  return spans;
}

function joined(span: Fields, part: Fields): Fields {
  const tags = Object.assign(objectAt(span, "tags"), objectAt(part, "tags"));
  const annotations = span.annotations == null ? [] : (span.annotations as unknown[]);
  if (Array.isArray(annotations)) for (const annotation of objectsAt(part, "annotations")) annotations.push(annotation);
  return { ...part, ...span, tags, annotations };
}

function spanOf(span: Fields): ImportedSpan {
  const start = span.timestamp == null ? 0n : nanosAt(span, "timestamp", 1000);
  const attributes = attributesOf(span);
  const text = (key: string) => take(attributes, key, isText);
  const [error, status] = [text("error"), text("otel.status_code")];
  // The side that shares its caller's span id is the server.
  const kind = textAt(span, "kind").toLowerCase() || (span.shared === true ? "server" : "");
  const message = text("otel.status_description") ?? (error === "true" ? "" : error) ?? "";
  return {
    traceId: idAt(span, "traceId", 32),
    spanId: idAt(span, "id", 16),
    parentId: idAt(span, "parentId", 16),
    name: textAt(span, "name"),
    start,
    end: span.duration == null ? undefined : start + nanosAt(span, "duration", 1000),
    kind: kindNamed(kind),
    error: (error !== undefined && error !== "false") || status === "ERROR" ? message : undefined,
    attributes,
    events: objectsAt(span, "annotations").map((annotation) => ({
      name: textAt(annotation, "value"),
      time: nanosAt(annotation, "timestamp", 1000),
      attributes: {},
    })),
    droppedEvents: 0,
    links: [],
    scope: takeScope(attributes),
  };
}

function attributesOf(span: Fields): Attributes {
  const { ipv4, ipv6, port } = objectAt(span, "remoteEndpoint");
  const tags = Object.entries({
    "peer.service": serviceOf(span, "remoteEndpoint"),
    "network.peer.address": ipv4 ?? ipv6,
    "network.peer.port": port,
    ...objectAt(span, "tags"),
  });
  return Object.fromEntries(tags.flatMap(([key, value]) => (value == null ? [] : [[key, tagValue(key, value)]])));
}

/** Every tag is a string in Zipkin. Only of our own do we know what they were before. */
function tagValue(key: string, value: unknown): AttributeValue {
  if (typeof value === "object") return JSON.stringify(value);
  if (!key.startsWith("spanwatch.") || key === ATTRIBUTE.stalledBy) return value as AttributeValue;
  return value === "true" || (/^\d[\d.e+-]*$/.test(String(value)) ? Number(value) : (value as AttributeValue));
}

function serviceOf(span: Fields, endpoint: string): string | undefined {
  return textAt(objectAt(span, endpoint), "serviceName") || undefined;
}
