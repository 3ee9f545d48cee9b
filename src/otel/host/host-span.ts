import {
  type Attributes,
  type Context,
  type HrTime,
  type Link,
  type Span,
  type SpanStatus,
  SpanStatusCode,
} from "@opentelemetry/api";
import { cleanAttributes, textOf } from "../../block/attributes.ts";
import { Block, nearestOpen, type Session } from "../../block/block.ts";
import { blockIn, blockOfSpan, setBlockOfSpan } from "../../block/context/store.ts";
import { retainedFailure } from "../../block/failure.ts";
import { copyText } from "../../block/retained-text.ts";
import { recordedLink } from "../../block/span/otlp-details.ts";
import { thisThread } from "../../block/thread.ts";
import { ATTRIBUTE } from "../../model/attribute-names.ts";
import { FIGURE } from "../../model/figures.ts";
import { SpanNamer } from "../../model/naming/span-namer.ts";
import { type Failure, type Marker, NO_ATTRIBUTES } from "../../model/record.ts";
import { takeFigureAttributes } from "../../model/record-attributes.ts";

interface Scope {
  name: string;
  version?: string | undefined;
  schemaUrl?: string | undefined;
}

/** What is read of a span. Every SDK from 1.x on has it, whatever its own types are called. */
export interface HostSpan extends Pick<Span, "spanContext"> {
  readonly name: string;
  readonly kind: number;
  readonly startTime: HrTime;
  readonly endTime: HrTime;
  readonly status: SpanStatus;
  readonly attributes: Attributes;
  readonly events: readonly {
    name: string;
    time: HrTime;
    attributes?: Attributes | undefined;
    droppedAttributesCount?: number | undefined;
  }[];
  readonly links: readonly Link[];
  readonly droppedAttributesCount?: number;
  readonly droppedLinksCount?: number;
  readonly droppedEventsCount?: number;
  readonly instrumentationScope?: Scope;
  /** The scope's name in SDK 1.x. */
  readonly instrumentationLibrary?: Scope;
}

export type NamedSpan = Pick<HostSpan, "name"> & Partial<Pick<HostSpan, "kind" | "attributes">>;

/** A namer learns from each path that it is given, and only the end shows which requests have a route or are a 404. */
const namers = new WeakMap<Session, { atStart: SpanNamer; atEnd: SpanNamer }>();

export function millisecondsBetween(from: HrTime, to: HrTime): number {
  return (to[0] - from[0]) * 1000 + (to[1] - from[1]) / 1e6;
}

/** The one block of a span in a session, whichever processor asks first. */
export function blockForSpan(span: NamedSpan, parentContext: Context, session: Session): Block {
  const known = blockOfSpan(span, session.key);
  if (known !== undefined) return known;
  const block = new Block(session, nameOf(span, namersOf(session).atStart), undefined, "span", thisThread());
  block.isAdopted = true;
  const above = blockIn(parentContext);
  block.parent = nearestOpen(above);
  if (above?.isAdopted) block.extras().outermostSpan = above.extra?.outermostSpan ?? above;
  setBlockOfSpan(span, session.key, block);
  return block;
}

/** The local name of a span that is ending. An HTTP span learns its route only then. */
export function finalName(span: NamedSpan, session: Session): string {
  return nameOf(span, namersOf(session).atEnd);
}

function nameOf({ name, kind, attributes = NO_ATTRIBUTES }: NamedSpan, namer: SpanNamer): string {
  return namer.nameOf(textOf(name), kind, attributes);
}

function namersOf(session: Session) {
  const known = namers.get(session) ?? { atStart: new SpanNamer(), atEnd: new SpanNamer() };
  namers.set(session, known);
  return known;
}

/** Copies what a span may change while it runs. */
export function describe(record: Block, span: HostSpan): void {
  // A log is exported with the span's own name.
  const name = span.name === record.name ? undefined : copyText(textOf(span.name));
  if (name !== record.otlp?.name) record.extras().otlp = { ...record.otlp, name };
  record.attributes = cleanAttributes(takeCpuFigures(record, span.attributes));
  if (span.links.length > 0) record.extras().links = span.links.map(recordedLink);
  const ok = span.status.code === SpanStatusCode.OK || undefined;
  const droppedAttributes = span.droppedAttributesCount || undefined;
  const droppedLinks = span.droppedLinksCount || undefined;
  const droppedEvents = span.droppedEventsCount || undefined;
  if ((ok ?? droppedAttributes ?? droppedEvents ?? droppedLinks) === undefined) return;
  record.extras().otlp = { ...record.otlp, ok, droppedAttributes, droppedEvents, droppedLinks };
  record.extras().unexportedMarkers = droppedEvents;
}

/** Moves what `CpuSpanProcessor` has measured into the record's fields, and gives the other attributes. */
function takeCpuFigures(record: Block, attributes: Attributes): Attributes {
  if (typeof attributes[FIGURE.cpu.attribute] !== "number") return attributes;
  const others = { ...attributes };
  record.extras().stalledBy = takeFigureAttributes(others, record) ?? record.stalledBy;
  return Object.keys(others).length === 0 ? NO_ATTRIBUTES : others;
}

export function failureOfSpan({ status, events, attributes }: HostSpan): Failure | undefined {
  if (status.code !== SpanStatusCode.ERROR) return undefined;
  const exception = events.findLast(({ name }) => name === "exception")?.attributes ?? {};
  const statusCode = attributes["http.response.status_code"] ?? attributes["http.status_code"];
  return retainedFailure({
    type: copyText(textOf(exception["exception.type"] ?? attributes[ATTRIBUTE.errorType] ?? statusCode ?? "Error")),
    message: textOf(status.message || (exception["exception.message"] ?? "")),
    stack: exception["exception.stacktrace"]?.toString(),
  });
}

/** The span's events in time order, but for an exception that is its failure. */
export function markersOfSpan({ events, status, startTime }: HostSpan, duration: number): Marker[] {
  return events
    .filter(({ name }) => name !== "exception" || status.code !== SpanStatusCode.ERROR)
    .map(({ name, time, attributes, droppedAttributesCount }) => ({
      name: copyText(textOf(name)),
      offset: Math.min(Math.max(0, millisecondsBetween(startTime, time)), duration),
      attributes: cleanAttributes(attributes),
      ...(droppedAttributesCount ? { droppedAttributes: droppedAttributesCount } : undefined),
    }))
    .sort((a, b) => a.offset - b.offset);
}
