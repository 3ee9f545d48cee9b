import { type Attributes, type Link, type SpanContext, TraceFlags } from "@opentelemetry/api";
import { type Origin, type OtlpDetails, otlpFlags, type SpanLink, USUAL_FLAGS } from "../../model/record.ts";
import { cleanAttributes, NO_LIMIT } from "../attributes.ts";

// Copies into a record what only OTLP has a use for, so that a log can be sent later as the live spans would have been.

interface SdkResource {
  attributes: Attributes;
  schemaUrl?: string | undefined;
  asyncAttributesPending?: boolean;
}

let latestResource: SdkResource | undefined;

/** Gives a thread the resource of an SDK's span or provider. */
export function recordResource(origin: Origin, owner: object | undefined): void {
  const resource = (owner as { resource?: SdkResource } | undefined)?.resource;
  // The SDK logs an error if a resource is read before its detectors have finished.
  if (resource === latestResource || resource === undefined || resource.asyncAttributesPending) return;
  latestResource = resource;
  origin.resource = cleanAttributes(resource.attributes, NO_LIMIT);
  origin.schemaUrl = resource.schemaUrl;
}

/** Whoever sends a log means all of it, so the span counts as sampled. */
export function detailsOfContext(context: SpanContext | undefined, hasRemoteParent = false): OtlpDetails | undefined {
  if (context === undefined) return undefined;
  const { traceState, traceFlags } = context;
  return unusual(traceState?.serialize?.(), otlpFlags(traceFlags | TraceFlags.SAMPLED, hasRemoteParent));
}

export function recordedLink({ context, attributes, droppedAttributesCount }: Link): SpanLink {
  const { traceId, spanId, traceState, traceFlags, isRemote } = context;
  const link: SpanLink = { traceId, spanId, attributes: attributes && cleanAttributes(attributes) };
  const otlp = unusual(traceState?.serialize?.(), otlpFlags(traceFlags, isRemote));
  if (otlp !== undefined) link.otlp = otlp;
  if (droppedAttributesCount) link.otlp = { ...otlp, droppedAttributes: droppedAttributesCount };
  return link;
}

function unusual(traceState: string | undefined, flags: number): OtlpDetails | undefined {
  if (traceState) return { traceState, flags };
  return flags === USUAL_FLAGS ? undefined : { flags };
}
