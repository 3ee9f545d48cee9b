import { context, type Tracer, trace } from "@opentelemetry/api";
import { BasicTracerProvider } from "@opentelemetry/sdk-trace-base";

/** W3C Trace Context's flag for a trace id that is random. Samplers in later services rely on it. */
const RANDOM = 0b10;

/** The SDK's provider, but a span keeps its parent's random flag, as W3C requires. The SDK keeps only its own verdict. */
export class RandomFlagProvider extends BasicTracerProvider {
  override getTracer(...args: Parameters<BasicTracerProvider["getTracer"]>): Tracer {
    const tracer = super.getTracer(...args);
    // The SDK caches its tracers.
    if (Object.hasOwn(tracer, "startSpan")) return tracer;
    const { startSpan } = tracer;
    tracer.startSpan = (name, options, parent = context.active()) => {
      const span = startSpan.call(tracer, name, options, parent);
      const above = trace.getSpanContext(parent);
      const own = span.spanContext();
      if (above?.traceId === own.traceId && above.traceFlags & RANDOM) own.traceFlags |= RANDOM;
      return span;
    };
    return tracer;
  }
}
