import type { IncomingHttpHeaders } from "node:http";
import {
  type Context,
  defaultTextMapGetter,
  defaultTextMapSetter,
  ROOT_CONTEXT,
  type SpanContext,
  type TextMapPropagator,
  TraceFlags,
  trace,
} from "@opentelemetry/api";
import type { Carrier } from "../block/api.ts";
import type { Block } from "../block/block.ts";
import { registered } from "../block/otel-globals.ts";
import { carriedValues, carrierOf, spanContextOf } from "../block/span/carrier.ts";

/** The setting `requests.propagate`. */
export type Propagate = boolean | readonly (string | RegExp)[];

const TRACE_HEADER = /^(traceparent|b3|x-b3-traceid|uber-trace-id|x-amzn-trace-id|sentry-trace)$/i;

/** Without a registered propagator the W3C headers are used, as far as `OTEL_PROPAGATORS` allows. */
const listed = process.env.OTEL_PROPAGATORS?.toLowerCase().match(/\b(tracecontext|baggage|none)\b/g);
const usesTraceContext = listed?.includes("tracecontext") ?? true;
const usesBaggage = listed?.includes("baggage") ?? true;

function registeredPropagator(): TextMapPropagator | undefined {
  return registered()?.propagation as TextMapPropagator | undefined;
}

export function isTraceHeader(name: string): boolean {
  return TRACE_HEADER.test(name);
}

/** The caller's trace context and baggage. A client's malformed header is ignored, with no warning. */
export function extract(headers: IncomingHttpHeaders): Carrier | null {
  const propagator = registeredPropagator();
  if (propagator === undefined) {
    const caller = usesTraceContext ? spanContextOf(headers as Carrier) : undefined;
    const baggage = usesBaggage ? (headers as Carrier).baggage : undefined;
    return caller || baggage ? { ...(caller && carrierOf(caller)), ...(baggage && { baggage }) } : null;
  }
  const context = propagator.extract(ROOT_CONTEXT, headers, defaultTextMapGetter);
  if (context === ROOT_CONTEXT) return null;
  const caller = trace.getSpanContext(context);
  return { ...(caller && carrierOf(caller)), ...carriedValues(context) };
}

/**
 * The headers that continue a request's trace in the service that it calls. `present` holds the names of the request's
 * own headers, which are never replaced or repeated.
 */
export function headersToInject(block: Block, present: readonly string[]): [name: string, value: string][] {
  if (present.some(isTraceHeader)) return [];
  const context = contextOf(block);
  const headers: Record<string, string | undefined> = {};
  const propagator = registeredPropagator();
  if (propagator !== undefined) {
    propagator.inject(context, headers, defaultTextMapSetter);
  } else {
    if (usesTraceContext) Object.assign(headers, carrierOf(trace.getSpanContext(context) as SpanContext));
    if (usesBaggage) headers.baggage = carriedValues(context).baggage;
  }
  // An invalid value would fail the application's request.
  return Object.entries(headers).filter((header): header is [string, string] => {
    const [name, value] = header;
    return value !== undefined && /^[\t -~]+$/.test(value) && !present.includes(name.toLowerCase());
  });
}

/** With no SDK a block has no span, and passes on the flags and the `tracestate` of its trace's caller. */
function contextOf(block: Block): Context {
  if (block.span !== undefined) return block;
  const caller = trace.getSpanContext(block);
  const { traceId, spanId } = block;
  const inherited = caller?.traceId === traceId ? caller : { traceFlags: TraceFlags.SAMPLED };
  return trace.setSpanContext(block, { ...inherited, traceId, spanId, isRemote: false });
}

/** A text must equal the host's name, or its `name:port`. A pattern must match the name, or the URL's `host`. */
export function isPropagatedTo(propagate: Propagate, url: URL, address: string, port: number): boolean {
  if (typeof propagate === "boolean") return propagate;
  const spellings = [address, url.hostname, `${url.hostname}:${port}`];
  return propagate.some((host) =>
    typeof host === "string"
      ? spellings.includes(host.toLowerCase())
      : // Unlike `test`, `search` keeps no state in a pattern with the flag g.
        address.search(host) >= 0 || url.host.search(host) >= 0,
  );
}
