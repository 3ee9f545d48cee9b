import { type Context, INVALID_SPANID, type Span, TraceFlags } from "@opentelemetry/api";
import type { BlockOptions } from "../api.ts";
import { textOf } from "../attributes.ts";
import type { Block } from "../block.ts";
import { spanIn } from "../context/keys.ts";
import { providerForBlocks } from "../otel-globals.ts";
import { isSuppressed } from "./carrier.ts";
import { anchorOfHostSpan, ExportClock } from "./export-clock.ts";
import { detailsOfContext, recordResource } from "./otlp-details.ts";
import { startSpan } from "./span.ts";

// The API exports them through getters, which are slow to call for every block.
const NO_SPAN_ID = INVALID_SPANID;
const { SAMPLED } = TraceFlags;

/**
 * Starts a new block's span if the application has a tracer provider, and gives the block its ids. Returns `false` if
 * the sampler dropped it.
 */
export function startSpanOf(block: Block, options: BlockOptions, context: Context): boolean {
  const provider = providerForBlocks();
  const parentSpan = spanIn(context);
  try {
    if (provider !== undefined) startSpan(block, provider, options, context, clockFor(block, context, parentSpan));
  } catch (error) {
    block.session.warn(`Starting a span threw: ${textOf(error)}`);
  }
  const { span, localTrace } = block;
  const own = span?.spanContext();
  const above = parentSpan?.spanContext();
  const parentId = above?.spanId === NO_SPAN_ID ? undefined : above?.spanId;
  // A tracer that traces nothing answers with no id, or with the parent's.
  const hasOwnId = own !== undefined && own.spanId !== NO_SPAN_ID && own.spanId !== parentId;
  if (hasOwnId) {
    block.identify(own.traceId, own.spanId, parentId);
  } else if (above !== undefined && parentId !== undefined) {
    block.identify(above.traceId, undefined, parentId);
    if ((above.traceFlags & SAMPLED) === 0) localTrace.isUnsampled = true;
  }
  const hasGivenParent = block.extra?.enclosing !== undefined;
  // A worker leaves its spans to the main thread, which must know not to export these.
  if (hasGivenParent && isSuppressed(context)) localTrace.isUnsampled = true;
  // With no SDK, a block's children still have the carrier's span in their context, and it is not their parent.
  const otlp = detailsOfContext(own ?? above, above?.isRemote && (block.isRoot || hasGivenParent));
  if (otlp !== undefined) block.extras().otlp = otlp;
  recordResource(block.origin, span);
  return hasOwnId ? (own.traceFlags & SAMPLED) !== 0 || span?.isRecording() === true : !localTrace.isUnsampled;
}

function clockFor({ session, localTrace }: Block, context: Context, parentSpan: Span | undefined): ExportClock {
  const above = parentSpan && (context.getValue(session.key) as Block | undefined);
  const isShared = above !== undefined && above.span === parentSpan && above.localTrace === localTrace;
  if (isShared && above.exportClock !== undefined) return above.exportClock;
  return new ExportClock((localTrace.timeline.isReal && anchorOfHostSpan(parentSpan)) || localTrace.anchor);
}
