import { type Attributes, type HrTime, SpanStatusCode } from "@opentelemetry/api";
import { nanosOfInstant, toNanos } from "../../formats/nanoseconds.ts";
import { DEFAULT_SCOPE, SCOPE_VERSION_PREFIX } from "../../model/attribute-names.ts";
import { exceptionAttributes, type Origin, type SpanRecord, USUAL_FLAGS } from "../../model/record.ts";
import { writeRecordAttributes } from "../../model/record-attributes.ts";
import { eachNode, type SpanNode } from "../../model/tree/tree.ts";
import { VERSION } from "../../model/version.ts";
import {
  fitsJson,
  type OutgoingResource,
  type OutgoingScope,
  type OutgoingSpan,
  type SpanDetails,
  stringifyNumbers,
} from "./outgoing-span.ts";

export interface RecordedSpanOptions {
  /** The service name for spans that came with this one, or with none. */
  serviceFor(name: string | undefined): string;
  /** Added to each resource, and over the attributes that it has. */
  resource?: Attributes | undefined;
  /** Moves times by a microsecond at most, where rounding would make Jaeger warn of a span. */
  fixRounding?: boolean;
}

type Times = readonly [start: bigint, end: bigint];

const ROUNDING_NS = 1000n;
const NS_PER_SECOND = 1_000_000_000n;

/** The spans of a recording as a live export would have sent them, parents first. */
export function* recordedSpans(roots: readonly SpanNode[], options: RecordedSpanOptions): Generator<OutgoingSpan> {
  const resources = new Map<Origin, OutgoingResource>();
  const [sharedResource, sharedScope] = [interner<OutgoingResource>(), interner<OutgoingScope>()];
  for (const [record, [start, end]] of timed(roots, options.fixRounding ?? false)) {
    const resource = resources.get(record.origin) ?? sharedResource(resourceOf(record.origin, options));
    resources.set(record.origin, resource);
    yield {
      traceId: record.traceId,
      spanId: record.spanId,
      parentId: record.parentId,
      flags: record.otlp?.flags ?? USUAL_FLAGS,
      name: record.otlp?.name ?? record.name,
      kind: record.kind ?? 0,
      startTime: hrTimeOf(start),
      endTime: hrTimeOf(end),
      attributes: attributesOf(record),
      resource,
      scope: sharedScope(scopeOf(record)),
      details: detailsOf(record, start),
    };
  }
}

/** Gives one object for all that are equal. */
function interner<T>(): (value: T) => T {
  const known = new Map<string, T>();
  return (value) => {
    const key = JSON.stringify(value);
    if (!known.has(key)) known.set(key, value);
    return known.get(key) as T;
  };
}

function* timed(roots: readonly SpanNode[], fixRounding: boolean): Iterable<[SpanRecord, Times]> {
  const timesByDepth: Times[] = [];
  for (const [{ record }, depth] of eachNode(roots)) {
    const start = nanosOfInstant(record);
    const exact: Times = [start, start + toNanos(record.duration)];
    timesByDepth[depth] = fixRounding ? clampToParent(exact, timesByDepth[depth - 1]) : exact;
    yield [record, timesByDepth[depth]];
  }
}

/** Jaeger warns of a span with no length, and of one that extends past its parent by as little as a nanosecond. */
function clampToParent([wantedStart, wantedEnd]: Times, parent: Times | undefined): Times {
  let [start, end] = [wantedStart, wantedEnd];
  if (parent !== undefined && start < parent[0] && parent[0] - start <= ROUNDING_NS) start = parent[0];
  if (end <= start) end = start + 1n;
  if (parent !== undefined && end > parent[1] && end - parent[1] <= ROUNDING_NS) end = parent[1];
  return [start < end ? start : end - 1n, end];
}

function hrTimeOf(nanos: bigint): HrTime {
  return nanos > 0n ? [Number(nanos / NS_PER_SECOND), Number(nanos % NS_PER_SECOND)] : [0, 0];
}

function resourceOf(
  { service, host, pid, resource, schemaUrl }: Origin,
  options: RecordedSpanOptions,
): OutgoingResource {
  const known = { "service.name": options.serviceFor(service), "host.name": host, "process.pid": pid };
  return {
    attributes: stringifyNumbers(withoutNulls({ ...known, ...resource, ...options.resource }), fitsJson),
    schemaUrl,
  };
}

function scopeOf({ scope, group = DEFAULT_SCOPE }: SpanRecord): OutgoingScope {
  return scope ?? { name: group, version: SCOPE_VERSION_PREFIX + VERSION };
}

function detailsOf(record: SpanRecord, start: bigint): SpanDetails {
  const { status, failure, links = [], otlp = {} } = record;
  const hasFailed = status === "error" || failure !== undefined;
  return {
    traceState: otlp.traceState,
    status: otlp.ok
      ? { code: SpanStatusCode.OK }
      : { code: hasFailed ? SpanStatusCode.ERROR : SpanStatusCode.UNSET, message: failure?.message },
    events: eventsOf(record).map(({ name, offset, attributes, droppedAttributes = 0 }) => ({
      name,
      time: hrTimeOf(start + toNanos(offset)),
      attributes: withoutNulls(attributes),
      droppedAttributesCount: droppedAttributes,
    })),
    links: links.map(({ traceId, spanId, attributes = {}, otlp }) => ({
      traceId,
      spanId,
      flags: otlp?.flags ?? USUAL_FLAGS,
      traceState: otlp?.traceState,
      attributes: withoutNulls(attributes),
      droppedAttributesCount: otlp?.droppedAttributes ?? 0,
    })),
    droppedAttributesCount: otlp.droppedAttributes ?? 0,
    droppedEventsCount: record.droppedMarkers ?? otlp.droppedEvents ?? 0,
    droppedLinksCount: otlp.droppedLinks ?? 0,
  };
}

function withoutNulls(attributes: Attributes): Attributes {
  return Object.fromEntries(Object.entries(attributes).filter(([, value]) => value != null));
}

function attributesOf(record: SpanRecord): Attributes {
  const [all, fields]: [Attributes, Attributes] = [withoutNulls(record.attributes), {}];
  writeRecordAttributes(record, fields);
  // An attribute of the same name is the record's own, and stays.
  for (const [key, value] of Object.entries(fields)) all[key] ??= value;
  return all;
}

/** The markers, and the failure as an exception, unless another library's span has that among its events already. */
function eventsOf({ markers, failure, scope, duration }: SpanRecord): SpanRecord["markers"] {
  if (!failure?.type || (scope !== undefined && markers.some(({ name }) => name === "exception"))) return markers;
  return [...markers, { name: "exception", offset: duration, attributes: exceptionAttributes(failure) }];
}
