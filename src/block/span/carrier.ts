import {
  type BaggageEntry,
  baggageEntryMetadataFromString,
  type Context,
  createContextKey,
  createTraceState,
  isSpanContextValid,
  propagation,
  type SpanContext,
} from "@opentelemetry/api";
import type { Carrier } from "../api.ts";
import { copyText } from "../retained-text.ts";

/** The flags that W3C Trace Context defines: sampled, and a random trace id. The others must be sent as zero. */
const KNOWN_FLAGS = 0b11;

// The W3C headers are read and written here, since the propagators of `@opentelemetry/core` take longer to load than
// this whole package, and a carrier must work with no SDK.

const TRACEPARENT = /^(?!ff)[\da-f]{2}-([\da-f]{32})-([\da-f]{16})-([\da-f]{2})(?:-|$)/;
const BAGGAGE_MEMBER = /^([^=;]+)=([^;]*)(?:;(.*))?$/s;
/** The limits of the SDK's propagator. */
const MAX_BAGGAGE_MEMBERS = 180;
const MAX_BAGGAGE_LENGTH = 8192;
const SUPPRESS_TRACING = createContextKey("OpenTelemetry SDK Context Key SUPPRESS_TRACING");

export function carrierOf({ traceId, spanId, traceFlags, traceState }: SpanContext): Carrier {
  const traceparent = `00-${traceId}-${spanId}-0${traceFlags & KNOWN_FLAGS}`;
  const tracestate = traceState?.serialize();
  return tracestate ? { traceparent, tracestate } : { traceparent };
}

export function spanContextOf({ traceparent, tracestate }: Carrier): SpanContext | undefined {
  const [, traceId = "", spanId = "", flags = ""] =
    (typeof traceparent === "string" && TRACEPARENT.exec(copyText(traceparent))) || [];
  const traceState = typeof tracestate === "string" ? createTraceState(copyText(tracestate)) : undefined;
  const context = { traceId, spanId, traceFlags: Number.parseInt(flags, 16), traceState, isRemote: true };
  return isSpanContextValid(context) ? context : undefined;
}

export function isSuppressed(context: Context): boolean {
  return context.getValue(SUPPRESS_TRACING) === true;
}

/** What a context holds beside its span, as a carrier's fields. */
export function carriedValues(context: Context): Carrier {
  const members = (propagation.getBaggage(context)?.getAllEntries() ?? []).flatMap(encodeMember);
  const baggage = withinLimits(members).join(",");
  return { ...(baggage && { baggage }), ...(isSuppressed(context) && { suppressTracing: "true" }) };
}

/** The reverse of `carriedValues`. A carrier's baggage takes the place of the context's. */
export function withCarriedValues(context: Context, { baggage, suppressTracing }: Carrier): Context {
  const base = suppressTracing === "true" ? context.setValue(SUPPRESS_TRACING, true) : context;
  const entries = typeof baggage === "string" ? withinLimits(baggage.split(",")).flatMap(decodeMember) : [];
  if (entries.length === 0) return base;
  return propagation.setBaggage(base, propagation.createBaggage(Object.fromEntries(entries)));
}

function withinLimits(members: string[]): string[] {
  let room = MAX_BAGGAGE_LENGTH + 1;
  return members.slice(0, MAX_BAGGAGE_MEMBERS).filter(({ length }) => {
    const fits = length < room;
    if (fits) room -= length + 1;
    return fits;
  });
}

function encodeMember([key, { value, metadata }]: [string, BaggageEntry]): string[] {
  try {
    return [`${encodeURIComponent(key)}=${encodeURIComponent(value)}${metadata === undefined ? "" : `;${metadata}`}`];
  } catch {
    // Half of a surrogate pair has no encoding.
    return [];
  }
}

function decodeMember(member: string): [string, BaggageEntry][] {
  const [, key = "", value = "", properties] = BAGGAGE_MEMBER.exec(member) ?? [];
  try {
    const entry: BaggageEntry = { value: decodeURIComponent(value.trim()) };
    if (properties !== undefined) entry.metadata = baggageEntryMetadataFromString(properties.trim());
    return key.trim() === "" ? [] : [[decodeURIComponent(key.trim()), entry]];
  } catch {
    // A bad percent sign spoils only its own member.
    return [];
  }
}
