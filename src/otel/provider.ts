import { hostname } from "node:os";
import { defaultResource, resourceFromAttributes } from "@opentelemetry/resources";
import { ConsoleSpanExporter, SimpleSpanProcessor, type SpanProcessor } from "@opentelemetry/sdk-trace-base";
import { cleanAttributes } from "../block/attributes.ts";
import { registered } from "../block/otel-globals.ts";
import { recordResource } from "../block/span/otlp-details.ts";
import { thisThread } from "../block/thread.ts";
import { guarded } from "../guard.ts";
import { resourceFromVariables } from "../model/resource.ts";
import { warnOnce } from "../warn.ts";
import { setWorkerBlockExporter } from "../workers/receiver.ts";
import { destinations } from "./destinations.ts";
import type { ExportProcessor } from "./export/span-processor.ts";
import { logDiagnostics, registerGlobals } from "./globals.ts";
import { CpuContextManager } from "./host/cpu-context-manager.ts";
import { CpuSpanProcessor } from "./host/cpu-processor.ts";
import { RecorderSpanProcessor } from "./host/recorder-processor.ts";
import { LibrarySpans } from "./library-spans.ts";
import type { SetupOptions } from "./options.ts";
import { RandomFlagProvider } from "./random-flag.ts";
import { limitsFromVariables, samplerFromVariables } from "./sdk-settings.ts";
import { WorkerSpans } from "./worker-spans.ts";

/** Builds a tracer provider and registers it. */
export function startProvider(
  options: SetupOptions,
  register = registerGlobals,
): { exporter: ExportProcessor | undefined; unregister(): void } {
  logDiagnostics();
  const resource = resourceOf(options);
  const wanted = destinations(options.otlp);
  const librarySpans = new LibrarySpans();
  // The application's come before the exporter, so that they can change what is sent.
  const spanProcessors: SpanProcessor[] = [
    librarySpans,
    ...(measuresSpans() ? [new CpuSpanProcessor()] : []),
    new RecorderSpanProcessor(),
    ...(options.spanProcessors ?? []).map(guardedProcessor),
  ];
  let exporter: ExportProcessor | undefined;
  if (wanted.otlp) {
    const { ExportProcessor } = require("./export/span-processor.ts") as typeof import("./export/span-processor.ts");
    exporter = new ExportProcessor(options, resource, () => librarySpans.interrupt());
    spanProcessors.push(exporter);
  }
  if (wanted.console) spanProcessors.push(new SimpleSpanProcessor(new ConsoleSpanExporter()));
  const workerSpans = new WorkerSpans();
  const provider = new RandomFlagProvider({
    resource,
    spanProcessors,
    sampler: options.sampler ?? samplerFromVariables(),
    spanLimits: limitsFromVariables(),
    idGenerator: workerSpans,
  });
  const unregisterGlobals = register(provider);
  recordResource(thisThread(), { resource });
  setWorkerBlockExporter({ start: (record) => workerSpans.start(provider, record) });
  return {
    exporter,
    unregister() {
      unregisterGlobals();
      setWorkerBlockExporter(undefined);
    },
  };
}

/** The SDK lets a processor's error reach whoever ends the span, and skips the processors after it. */
function guardedProcessor(processor: SpanProcessor): SpanProcessor {
  return {
    onStart: guarded("A span processor's onStart()", (span, context) => processor.onStart(span, context)),
    onEnding: guarded("A span processor's onEnding()", (span) => processor.onEnding?.(span)),
    onEnd: guarded("A span processor's onEnd()", (span) => processor.onEnd(span)),
    forceFlush: () => processor.forceFlush(),
    shutdown: () => processor.shutdown(),
  };
}

/** Not where the application has registered a context manager of another kind, which stays. */
function measuresSpans(): boolean {
  const manager = registered()?.context;
  return manager === undefined || manager instanceof CpuContextManager;
}

function resourceOf({ serviceName, resourceAttributes }: SetupOptions) {
  return defaultResource()
    .merge(resourceFromAttributes({ "host.name": hostname(), "process.pid": process.pid }))
    .merge(resourceFromAttributes(resourceFromVariables(process.env, warnOnce)))
    .merge(resourceFromAttributes(cleanAttributes(resourceAttributes)))
    .merge(resourceFromAttributes(cleanAttributes({ "service.name": serviceName })));
}
