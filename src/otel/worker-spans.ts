import { ROOT_CONTEXT, TraceFlags, type TracerProvider, trace } from "@opentelemetry/api";
import { type IdGenerator, RandomIdGenerator } from "@opentelemetry/sdk-trace-base";
import type { Block } from "../block/block.ts";
import type { LocalTrace } from "../block/local-trace.ts";
import { ExportClock } from "../block/span/export-clock.ts";
import { addSpanEvent, endSpan, failSpan, startSpan } from "../block/span/span.ts";

/**
 * Makes spans in the main thread for the blocks of workers that have no tracer provider. So a worker needs no set-up,
 * and loses nothing when its pool terminates it. To keep the blocks' ids, this is also the provider's source of ids.
 */
export class WorkerSpans implements IdGenerator {
  readonly #random = new RandomIdGenerator();
  /** The sampler's verdict on each root that began in a worker. */
  readonly #verdicts = new WeakMap<LocalTrace, TraceFlags>();
  #starting: Block | undefined;

  generateTraceId(): string {
    return this.#starting?.traceId ?? this.#random.generateTraceId();
  }

  generateSpanId(): string {
    return this.#starting?.spanId ?? this.#random.generateSpanId();
  }

  /** Returns a function to call once the record is finished. */
  start(provider: TracerProvider, record: Block): () => void {
    const { traceId, parentId, localTrace, kind } = record;
    const traceFlags = this.#verdicts.get(localTrace) ?? TraceFlags.SAMPLED;
    const parent =
      parentId === undefined
        ? ROOT_CONTEXT
        : trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId: parentId, traceFlags });
    const links = record.links?.map(({ traceId, spanId, attributes }) => {
      return { context: { traceId, spanId, traceFlags }, attributes };
    });
    this.#starting = record;
    try {
      const span = startSpan(record, provider, { kind, links }, parent, new ExportClock(localTrace.anchor));
      if (record.isRoot) this.#verdicts.set(localTrace, span.spanContext().traceFlags);
      return () => end(record);
    } finally {
      this.#starting = undefined;
    }
  }
}

function end(record: Block): void {
  const { name, attributes, markers, failure, startedAt, duration } = record;
  record.span?.updateName(name).setAttributes(attributes);
  for (const marker of markers) addSpanEvent(record, marker.name, marker.attributes, startedAt + marker.offset);
  if (failure !== undefined) failSpan(record, failure, startedAt + duration);
  endSpan(record, startedAt + duration);
}
