import type { Attributes, AttributeValue } from "@opentelemetry/api";
import type { Origin, SpanLink } from "../model/record.ts";
import { isText, take } from "../model/record-attributes.ts";
import { type ImportedSpan, kindNamed, type SpanImporter, takeScope } from "./import-span.ts";
import { type Fields, idAt, nanosAt, objectAt, objectsAt, textAt, wrong } from "./json/fields.ts";

/** Reads one trace of Jaeger's JSON, and undoes what Jaeger did to OpenTelemetry's fields. */
export function readJaeger(trace: Fields, importer: SpanImporter): void {
  const originOf = (process: Fields): Origin =>
    importer.originOf({ ...tagsAt(process, "tags"), "service.name": textAt(process, "serviceName") || undefined });
  const processes = objectAt(trace, "processes");
  const origins = new Map(Object.keys(processes).map((id) => [id, originOf(objectAt(processes, id))]));
  for (const span of objectsAt(trace, "spans")) {
    const origin = origins.get(textAt(span, "processID")) ?? originOf(objectAt(span, "process"));
    importer.add(spanOf(span, trace), origin);
  }
}

function spanOf(span: Fields, trace: Fields): ImportedSpan {
  if (span.spanID === undefined) throw wrong(span, "spanID", "an id");
  const traceId = idAt(span, "traceID", 32) ?? idAt(trace, "traceID", 32);
  const start = nanosAt(span, "startTime", 1000);
  const attributes = tagsAt(span, "tags");
  const text = (key: string) => take(attributes, key, isText);
  const failed = [take(attributes, "error", isSet), text("otel.status_code") === "ERROR"].some(Boolean);
  const message = text("otel.status_description") ?? "";
  return {
    traceId,
    spanId: idAt(span, "spanID", 16),
    ...relationsOf(span, traceId),
    name: textAt(span, "operationName"),
    start,
    end: start + nanosAt(span, "duration", 1000),
    kind: kindNamed(text("span.kind")),
    error: failed ? message : undefined,
    attributes,
    events: objectsAt(span, "logs").map(eventOf),
    droppedEvents: 0,
    scope: takeScope(attributes),
  };
}

const isSet = (value: unknown): value is true | "true" => value === true || value === "true";

/** As in Jaeger, the parent is the first CHILD_OF in the same trace, or else the first reference into it. */
function relationsOf(span: Fields, traceId: string | undefined): Pick<ImportedSpan, "parentId" | "links"> {
  const references = objectsAt(span, "references").map((reference) => ({
    isChildOf: reference.refType === "CHILD_OF",
    traceId: idAt(reference, "traceID", 32) ?? traceId,
    spanId: idAt(reference, "spanID", 16),
  }));
  const near = references.filter((reference) => reference.traceId === traceId && reference.spanId !== undefined);
  const parent = near.find(({ isChildOf }) => isChildOf) ?? near[0];
  const links = references.filter((other) => other !== parent).map(({ traceId, spanId }) => ({ traceId, spanId }));
  return {
    parentId: parent?.spanId ?? idAt(span, "parentSpanID", 16),
    links: links.filter((link): link is SpanLink => link.traceId !== undefined && link.spanId !== undefined),
  };
}

function eventOf(log: Fields): ImportedSpan["events"][number] {
  const attributes = tagsAt(log, "fields");
  const name = take(attributes, "event", isText) ?? take(attributes, "message", isText) ?? "log";
  return { name, time: nanosAt(log, "timestamp", 1000), attributes };
}

function tagsAt(owner: Fields, key: string): Attributes {
  const tags = objectsAt(owner, key).filter(({ value }) => value != null);
  return Object.fromEntries(tags.map((tag) => [textAt(tag, "key"), tagValue(tag)]));
}

function tagValue({ type, value }: Fields): AttributeValue {
  if (typeof value === "object") return JSON.stringify(value);
  // Some versions of Jaeger write every value as a string.
  if (type === "bool" && (value === "true" || value === "false")) return value === "true";
  if ((type === "int64" || type === "float64") && String(Number(value)) === value) {
    if (Math.abs(Number(value)) <= Number.MAX_SAFE_INTEGER) return Number(value);
  }
  return value as AttributeValue;
}
