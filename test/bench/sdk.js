import { context, trace } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { BasicTracerProvider, NoopSpanProcessor } from "@opentelemetry/sdk-trace-base";

/** Starts the real SDK with a processor that does nothing, and gives the unit of the benchmark: bare spans. */
export function startSdk(options) {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new NoopSpanProcessor()], ...options }));
  const tracer = trace.getTracer("bench");
  return { tracer, ...spanRunners(tracer) };
}

export function spanRunners(tracer) {
  return {
    bareSpan: (name, fn) =>
      tracer.startActiveSpan(name, (span) => {
        try {
          return fn();
        } finally {
          span.end();
        }
      }),
    bareAsyncSpan: (name, fn) =>
      tracer.startActiveSpan(name, async (span) => {
        try {
          return await fn();
        } finally {
          span.end();
        }
      }),
  };
}
