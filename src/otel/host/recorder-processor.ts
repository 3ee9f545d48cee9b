import { type Context, isSpanContextValid, SpanKind, trace } from "@opentelemetry/api";
import { timelineUnder } from "../../block/adopted.ts";
import { textOf } from "../../block/attributes.ts";
import type { Block } from "../../block/block.ts";
import { blockOfSpan } from "../../block/context/store.ts";
import { endBlock, interruptBlock, recordBlock } from "../../block/lifecycle.ts";
import { treeParentIn } from "../../block/parent.ts";
import { sdkStartOf } from "../../block/sdk-internals.ts";
import { detailsOfContext, recordResource } from "../../block/span/otlp-details.ts";
import { isBlockSpan } from "../../block/span/span.ts";
import { wallNow } from "../../cpu/clock.ts";
import { Ctx, sessionOf } from "../../ctx/facade.ts";
import type { CtxSession } from "../../ctx/session.ts";
import { ATTRIBUTE } from "../../model/attribute-names.ts";
import { checkRecorderOptions, type RecorderOptions } from "../options.ts";
import {
  blockForSpan,
  describe,
  failureOfSpan,
  finalName,
  type HostSpan,
  markersOfSpan,
  millisecondsBetween,
} from "./host-span.ts";

/** A span that nobody holds any more will never end. It must not stay open in the records for ever. */
const abandoned = new FinalizationRegistry<Block>(interruptBlock);

/**
 * Add it to a tracer provider to bring that provider's own spans, such as HTTP requests and database queries, into the
 * local tree, summary and log. It changes nothing about them, and never throws into the SDK.
 */
export class RecorderSpanProcessor {
  readonly #session: CtxSession;
  readonly #prints: boolean;

  constructor(options: RecorderOptions = {}) {
    checkRecorderOptions(options);
    this.#session = sessionOf(options.ctx ?? Ctx);
    this.#prints = options.print ?? false;
  }

  onStart(span: HostSpan, parentContext: Context): void {
    if (isBlockSpan(span) || !this.#session.enabled) return;
    try {
      const block = blockForSpan(span, parentContext, this.#session);
      // Another processor of the same `Ctx` may have come first.
      if (block.isRecorded) return;
      record(block, span, parentContext);
      abandoned.register(span, block, block);
    } catch (error) {
      this.#session.warn(`Recording a span threw: ${textOf(error)}`);
    }
  }

  onEnd(span: HostSpan): void {
    const block = blockOfSpan(span, this.#session.key);
    if (block === undefined || !abandoned.unregister(block)) return;
    try {
      if (block.status === "open") finish(block, span);
      if (!this.#prints || !block.isRoot) return;
      (require("./print-trace.ts") as typeof import("./print-trace.ts")).printTrace(this.#session, block);
    } catch (error) {
      this.#session.warn(`Recording a span threw: ${textOf(error)}`);
    }
  }

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}
}

function record(block: Block, span: HostSpan, parentContext: Context): void {
  const { session } = block;
  const { traceId, spanId } = span.spanContext();
  const parentSpan = trace.getSpan(parentContext);
  const ofParentSpan = blockOfSpan(parentSpan, session.key);
  const above = ofParentSpan?.isRecorded ? ofParentSpan : treeParentIn(parentContext, session);
  // A span may start a trace of its own, or continue a caller's, while some block is current.
  const parent = above?.traceId === traceId ? above : undefined;
  const timeline = timelineUnder(parent, session);
  block.begin(parent, timeline, timeline.now() - (timeline.isReal ? backdating(span) : 0));
  const parentIds = parentSpan?.spanContext();
  block.identify(traceId, spanId, parentIds && isSpanContextValid(parentIds) ? parentIds.spanId : undefined);
  const extra = block.extras();
  const scope = span.instrumentationScope ?? span.instrumentationLibrary;
  extra.scope = scope && { name: scope.name, version: scope.version, schemaUrl: scope.schemaUrl };
  extra.otlp = detailsOfContext(span.spanContext(), parentIds?.isRemote);
  if (span.kind !== SpanKind.INTERNAL) extra.kind = span.kind;
  recordResource(block.origin, span);
  describe(block, span);
  recordBlock(block, parent);
}

/** How long ago a span began that was given its start time, as for work that is reported after the fact. */
function backdating(span: HostSpan): number {
  return sdkStartOf(span)?.wasGiven ? Math.max(0, wallNow() - millisecondsBetween([0, 0], span.startTime)) : 0;
}

function finish(block: Block, span: HostSpan): void {
  const { timeline } = block.localTrace;
  const now = timeline.now();
  const end = timeline.isReal
    ? Math.min(now, block.startedAt + millisecondsBetween(span.startTime, span.endTime))
    : now;
  block.name = finalName(span, block.session);
  describe(block, span);
  const extra = block.extras();
  extra.failure = failureOfSpan(span);
  for (const marker of markersOfSpan(span, end - block.startedAt)) {
    extra.addMarker(marker);
    block.session.marked(block, marker);
  }
  endBlock(block, span.attributes[ATTRIBUTE.interrupted] === true ? "interrupted" : undefined, end);
}
