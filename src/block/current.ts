import { type Attributes, type Context, isSpanContextValid, type SpanContext, TraceFlags } from "@opentelemetry/api";
import type { Carrier } from "./api.ts";
import { cleanAttributes, textOf } from "./attributes.ts";
import { type Block, nearestCurrent, type Session } from "./block.ts";
import { spanIn } from "./context/keys.ts";
import { activeContext } from "./context/store.ts";
import { addLooseMarker, addMarker } from "./lifecycle.ts";
import { treeParentIn } from "./parent.ts";
import { carriedValues, carrierOf, isSuppressed } from "./span/carrier.ts";
import { addCarrierSource } from "./span/carrier-sources.ts";

export function currentBlock(session: Session, context = activeContext()): Block | undefined {
  return nearestCurrent(context.getValue(session.key) as Block | undefined, session);
}

export function markCurrent(session: Session, name: string, attributes: Attributes | undefined): void {
  if (!session.enabled) return;
  const context = activeContext();
  const block = currentBlock(session, context);
  const span = spanIn(context);
  if (block?.isRecorded) addMarker(block, name, attributes);
  else if (block !== undefined) return;
  else if (span?.isRecording()) span.addEvent(textOf(name), cleanAttributes(attributes));
  else addLooseMarker(session, name, attributes);
}

export function currentCarrier(session: Session): Carrier {
  const context = activeContext();
  const parent = treeParentIn(context, session);
  const ids = idsOf(context, parent);
  if (ids === undefined) return carriedValues(context);
  if (parent !== undefined) addCarrierSource(ids.spanId, parent);
  return { ...carrierOf(ids), ...carriedValues(context) };
}

/** The ids of the innermost block or span. */
function idsOf(context: Context, block: Block | undefined): SpanContext | undefined {
  const span = spanIn(context);
  const active = span?.spanContext();
  const ofSpan = active !== undefined && isSpanContextValid(active) ? active : undefined;
  if (block === undefined || block.isAdopted) return ofSpan;
  // A block with no span of its own leaves its parent's in the context, such as that of an incoming carrier.
  const isInnermost = block.span === undefined || block.span === span;
  const { traceId, spanId } = block;
  if (ofSpan !== undefined) return isInnermost && ofSpan.traceId === traceId ? { ...ofSpan, spanId } : ofSpan;
  return { traceId, spanId, traceFlags: isSuppressed(context) ? TraceFlags.NONE : TraceFlags.SAMPLED };
}
