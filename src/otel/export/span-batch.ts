import type { Attributes, HrTime, Link } from "@opentelemetry/api";
import type { ReadableSpan } from "@opentelemetry/sdk-trace-base";
import { otlpFlags } from "../../model/record.ts";
import type { OutgoingResource, OutgoingScope, OutgoingSpan, SpanDetails } from "./outgoing-span.ts";

/**
 * Ended spans on their way to the sending thread, as one flat list of their fields. Cloning that takes the application
 * a fraction of the time that an object for each span would.
 */
export type SpanBatch = unknown[];

const scopes = new WeakMap<object, OutgoingScope>();

/** Adds a span to a batch, or throws and adds nothing. Returns the characters of text in its attributes. */
export function packSpan(batch: SpanBatch, span: ReadableSpan): number {
  const lengthBefore = batch.length;
  try {
    const { traceId, spanId, traceFlags, traceState } = span.spanContext();
    const { parentSpanContext: parent, attributes } = span;
    const [start, end] = [validTime(span.startTime), validTime(endOf(span))];
    const keys = Object.keys(attributes);
    let characters = 0;
    batch.push(traceId, spanId, parent?.spanId, otlpFlags(traceFlags, parent?.isRemote), String(span.name));
    batch.push(span.kind | 0, start[0], start[1], end[0], end[1], scopeOf(span));
    batch.push(detailsOf(span, traceState?.serialize()), keys.length);
    for (const key of keys) {
      const value = attributes[key];
      if (typeof value === "string") characters += value.length;
      batch.push(key, cloneable(value));
    }
    return characters;
  } catch (error) {
    batch.length = lengthBefore;
    throw error;
  }
}

export function* unpackSpans(batch: SpanBatch, resource: OutgoingResource): Iterable<OutgoingSpan> {
  let at = 0;
  const next = <T>() => batch[at++] as T;
  while (at < batch.length) {
    // In the order in which `packSpan` added them.
    const span: OutgoingSpan = {
      traceId: next(),
      spanId: next(),
      parentId: next(),
      flags: next(),
      name: next(),
      kind: next(),
      startTime: [next(), next()],
      endTime: [next(), next()],
      scope: next(),
      details: next(),
      attributes: {},
      resource,
    };
    for (let left = next<number>(); left > 0; left--) span.attributes[next<string>()] = next();
    yield span;
  }
}

function scopeOf({ instrumentationScope: given }: ReadableSpan): OutgoingScope {
  let scope = scopes.get(given);
  if (scope === undefined) {
    scope = { name: String(given.name), version: given.version?.toString(), schemaUrl: given.schemaUrl?.toString() };
    scopes.set(given, scope);
  }
  return scope;
}

function detailsOf(span: ReadableSpan, traceState: string | undefined): SpanDetails | undefined {
  const { status, events, links, droppedAttributesCount, droppedEventsCount, droppedLinksCount } = span;
  const count = events.length + links.length + droppedAttributesCount + droppedEventsCount + droppedLinksCount;
  if (count === 0 && status.code === 0 && !traceState) return undefined;
  return {
    traceState,
    status: { code: status.code | 0, message: status.message },
    events: events.map((event) => ({ name: String(event.name), time: validTime(event.time), ...attributesOf(event) })),
    links: links.filter(hasIds).map((link) => {
      const { traceId, spanId, traceFlags, traceState, isRemote } = link.context;
      const flags = otlpFlags(traceFlags, isRemote);
      return { traceId, spanId, flags, traceState: traceState?.serialize(), ...attributesOf(link) };
    }),
    droppedAttributesCount,
    droppedEventsCount,
    droppedLinksCount,
  };
}

function attributesOf({ attributes = {}, droppedAttributesCount = 0 }: Omit<Link, "context">) {
  const entries = Object.entries(attributes).map(([key, value]) => [key, cloneable(value)]);
  return { attributes: Object.fromEntries(entries) as Attributes, droppedAttributesCount };
}

/** A list may be a proxy, and a processor may have put anything in. One such value would fail the whole batch. */
function cloneable(value: unknown): unknown {
  if (typeof value === "number" || typeof value === "string" || typeof value === "boolean") return value;
  return Array.isArray(value) ? Array.from(value, cloneable) : null;
}

/** The SDK does not check a link's ids, and one bad id makes a collector refuse the whole request. */
function hasIds({ context }: Link): boolean {
  return /^[\da-f]{32}-[\da-f]{16}$/i.test(`${context?.traceId}-${context?.spanId}`);
}

/** Jaeger warns of a span with no length, which another library may create. */
function endOf({ duration, endTime }: ReadableSpan): HrTime {
  return duration[0] === 0 && duration[1] < 1 ? [endTime[0], endTime[1] + 1] : endTime;
}

/** OTLP's times are unsigned nanoseconds in 64 bits. */
function validTime(time: HrTime): HrTime {
  const seconds = time[0] + time[1] / 1e9;
  if (!(seconds < 2 ** 64 / 1e9)) throw new RangeError(`${seconds} is not a time in seconds since 1970`);
  return seconds > 0 ? time : [0, 0];
}
