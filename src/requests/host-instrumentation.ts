import type { Channel } from "node:diagnostics_channel";
import { activeContext } from "../block/context/store.ts";
import { registered } from "../block/otel-globals.ts";
import { isSuppressed } from "../block/span/carrier.ts";
import { hasForeignSubscriber } from "./channels.ts";
import { isTraceHeader } from "./propagation.ts";

// Which requests get no block: those that the application's own instrumentation traces, and its exporter's.

function hasTracerProvider(): boolean {
  return registered()?.trace !== undefined;
}

/** OpenTelemetry's instrumentations mark the functions that they replace, and make spans once there is a provider. */
export function isInstrumented(fn: object): boolean {
  return (fn as { __wrapped?: unknown }).__wrapped === true && hasTracerProvider();
}

/** An instrumentation that subscribes leaves no mark, but it adds a header. So may the application, with a carrier. */
export function isTracedBySubscriber(channel: Channel, headerNames: readonly string[]): boolean {
  return hasTracerProvider() && headerNames.some(isTraceHeader) && hasForeignSubscriber(channel);
}

/**
 * A block for an exporter's request would be exported in turn, without end. The SDK says so in the context, but only
 * if it has a context manager.
 */
export function isTelemetry(userAgent: unknown): boolean {
  return isSuppressed(activeContext()) || String(userAgent).includes("OTel-OTLP-Exporter");
}
