import {
  type Attributes,
  type Context,
  type Span,
  type SpanOptions,
  SpanStatusCode,
  type Tracer,
  type TracerProvider,
} from "@opentelemetry/api";
import { ATTRIBUTE, DEFAULT_SCOPE, SCOPE_VERSION_PREFIX } from "../../model/attribute-names.ts";
import { exceptionAttributes, type Failure, NO_ATTRIBUTES } from "../../model/record.ts";
import { writeRecordAttributes } from "../../model/record-attributes.ts";
import { VERSION } from "../../model/version.ts";
import type { BlockOptions } from "../api.ts";
import type { Block } from "../block.ts";
import { restoreAttribute, setOwnAttributes, timeEventsFrom } from "../sdk-internals.ts";
import type { ExportClock } from "./export-clock.ts";

// A block's OpenTelemetry span. Starting and ending it run the host's sampler and processors, which may throw.

interface SdkSpanOutcome {
  status?: { code: SpanStatusCode };
  droppedAttributesCount?: number;
  droppedEventsCount?: number;
}

interface ScopedSpan {
  instrumentationScope?: { version?: string | undefined };
  /** The scope's name in SDK 1.x. */
  instrumentationLibrary?: { version?: string | undefined };
}

/** Whether an SDK's span is a block's, and not another library's. */
export function isBlockSpan(span: object | undefined): boolean {
  const scope = (span as ScopedSpan)?.instrumentationScope ?? (span as ScopedSpan)?.instrumentationLibrary;
  return typeof scope?.version === "string" && scope.version.startsWith(SCOPE_VERSION_PREFIX);
}

let tracers: { provider: TracerProvider; ungrouped: Tracer; byGroup: Map<string, Tracer> } | undefined;

function tracerFor(provider: TracerProvider, group: string | undefined): Tracer {
  if (tracers?.provider !== provider) {
    tracers = { provider, ungrouped: newTracer(provider, DEFAULT_SCOPE), byGroup: new Map() };
  }
  if (group === undefined) return tracers.ungrouped;
  if (!tracers.byGroup.has(group)) tracers.byGroup.set(group, newTracer(provider, group));
  return tracers.byGroup.get(group) as Tracer;
}

function newTracer(provider: TracerProvider, scope: string): Tracer {
  return provider.getTracer(scope, SCOPE_VERSION_PREFIX + VERSION);
}

export function startSpan(
  block: Block,
  provider: TracerProvider,
  { kind, links }: BlockOptions,
  parent: Context,
  clock: ExportClock,
): Span {
  const start = clock.stamp(block.startedAt);
  const attributes = block.attributes === NO_ATTRIBUTES ? undefined : block.attributes;
  const options: SpanOptions = { startTime: clock.hrTime(start), attributes, kind, links };
  const span = tracerFor(provider, block.group).startSpan(block.name, options, parent);
  timeEventsFrom(span, block.localTrace.timeline.isReal ? block.startedAt : undefined);
  block.span = span;
  block.exportClock = clock;
  block.exportedStart = start;
  return span;
}

export function addSpanEvent(block: Block, name: string, attributes: Attributes, now: number): void {
  const { span, exportClock: clock } = block;
  if (clock !== undefined) span?.addEvent(name, attributes, clock.hrTime(clock.stamp(now)));
}

export function failSpan(block: Block, failure: Failure, now: number): void {
  if (block.span === undefined) return;
  block.span.setStatus({ code: SpanStatusCode.ERROR, message: failure.message });
  addSpanEvent(block, "exception", exceptionAttributes(failure), now);
}

export function endSpan(block: Block, now: number): void {
  const { span, exportClock: clock, exportedStart = 0 } = block;
  if (span === undefined || clock === undefined) return;
  if (span.isRecording()) {
    setOwnAttributes(span, block, writeRecordAttributes);
    const { droppedAttributesCount, droppedEventsCount, status } = span as SdkSpanOutcome;
    if (droppedAttributesCount) {
      for (const key of Object.values(ATTRIBUTE)) restoreAttribute(span, key, block.attributes[key]);
    }
    if (status?.code === SpanStatusCode.OK) block.extras().otlp = { ...block.otlp, ok: true };
    if (droppedEventsCount) block.extras().unexportedMarkers = droppedEventsCount;
  }
  span.end(clock.hrTime(clock.stamp(now, exportedStart + 1)));
}
