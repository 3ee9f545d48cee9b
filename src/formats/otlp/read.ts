import { type OtlpDetails, type SpanLink, USUAL_FLAGS } from "../../model/record.ts";
import { type ImportedSpan, KINDS, kindNamed, type SpanImporter } from "../import-span.ts";
import { type Fields, idAt, nanosAt, objectAt, objectsAt, textAt } from "../json/fields.ts";
import { attributesAt, spelling } from "./values.ts";

/** Reads OTLP's JSON, and the dialects of it that Tempo and Grafana write: older keys, base64 ids, names for enums. */
export function readOtlp(document: Fields, importer: SpanImporter): void {
  for (const batch of objectsAt(document, firstKey(document, "resourceSpans", "batches"))) {
    const origin = importer.originOf(attributesAt(objectAt(batch, "resource")), schemaUrlOf(batch));
    for (const group of objectsAt(batch, firstKey(batch, "scopeSpans", "instrumentationLibrarySpans"))) {
      const library = objectAt(group, firstKey(group, "scope", "instrumentationLibrary"));
      const scope = {
        name: textAt(library, "name"),
        version: textAt(library, "version"),
        schemaUrl: schemaUrlOf(group),
      };
      for (const span of objectsAt(group, "spans")) importer.add(spanOf(span, scope), origin);
    }
  }
}

function firstKey(owner: Fields, current: string, older: string): string {
  const key = spelling(owner, current);
  return owner[key] == null ? spelling(owner, older) : key;
}

function spanOf(span: Fields, scope: ImportedSpan["scope"]): ImportedSpan {
  const end = timeAt(span, "endTimeUnixNano");
  const startKey = spelling(span, "startTimeUnixNano");
  // Encoders leave out a time of 0. A span with neither time is more likely damaged.
  const start = span[startKey] == null && end !== undefined ? 0n : nanosAt(span, startKey, 1);
  const status = objectAt(span, "status");
  const otlp = detailsOf(span, status.code);
  const { traceId, spanId } = idsOf(span);
  return {
    traceId,
    spanId,
    parentId: idAt(span, spelling(span, "parentSpanId"), 16),
    name: textAt(span, "name"),
    start,
    end: end ?? (start === 0n ? start : undefined),
    kind: kindOf(span.kind),
    error: errorOf(status),
    attributes: attributesAt(span),
    events: objectsAt(span, "events").map((event) => ({
      name: textAt(event, "name"),
      time: timeAt(event, "timeUnixNano") ?? start,
      attributes: attributesAt(event),
      droppedAttributes: countOf(event.droppedAttributesCount ?? event.dropped_attributes_count),
    })),
    droppedEvents: otlp?.droppedEvents ?? 0,
    links: objectsAt(span, "links").flatMap(linkOf),
    scope,
    otlp,
  };
}

/** Of a span or a link. */
function detailsOf(owner: Fields, statusCode?: unknown): OtlpDetails | undefined {
  const givenFlags = countOf(owner.flags);
  const flags = givenFlags === USUAL_FLAGS ? undefined : givenFlags;
  const traceState = textOf(owner.traceState ?? owner.trace_state);
  const ok = statusCode === 1 || statusCode === "1" || statusCode === "STATUS_CODE_OK" || undefined;
  const droppedAttributes = countOf(owner.droppedAttributesCount ?? owner.dropped_attributes_count);
  const droppedEvents = countOf(owner.droppedEventsCount ?? owner.dropped_events_count);
  const droppedLinks = countOf(owner.droppedLinksCount ?? owner.dropped_links_count);
  if ((flags ?? traceState ?? ok ?? droppedAttributes ?? droppedEvents ?? droppedLinks) === undefined) return undefined;
  return { flags, traceState, ok, droppedAttributes, droppedEvents, droppedLinks };
}

/** No report needs these two kinds of value, so a wrong one is ignored and does not fail the file. */
function countOf(value: unknown): number | undefined {
  const count = typeof value === "string" ? Number(value) : value;
  return typeof count === "number" && Number.isInteger(count) && count > 0 && count < 2 ** 32 ? count : undefined;
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" && value !== "" ? value : undefined;
}

const schemaUrlOf = (owner: Fields) => textOf(owner.schemaUrl ?? owner.schema_url);

function idsOf(owner: Fields) {
  return { traceId: idAt(owner, spelling(owner, "traceId"), 32), spanId: idAt(owner, spelling(owner, "spanId"), 16) };
}

/** Zero is protobuf's way to say that there is none. */
function timeAt(owner: Fields, name: string): bigint | undefined {
  const key = spelling(owner, name);
  return (owner[key] != null && nanosAt(owner, key, 1)) || undefined;
}

function kindOf(kind: unknown): number {
  if (typeof kind === "number") return kind - 1 in KINDS ? kind - 1 : 0;
  return typeof kind === "string" ? kindNamed(kind.replace("SPAN_KIND_", "").toLowerCase()) : 0;
}

function errorOf(status: Fields): string | undefined {
  const { code } = status;
  return code === 2 || code === "2" || code === "STATUS_CODE_ERROR" ? textAt(status, "message") : undefined;
}

function linkOf(link: Fields): SpanLink[] {
  const { traceId, spanId } = idsOf(link);
  if (traceId === undefined || spanId === undefined) return [];
  const otlp = detailsOf(link);
  return [{ traceId, spanId, attributes: attributesAt(link), ...(otlp && { otlp }) }];
}
