import { format } from "node:util";
import { type ContextManager, context, diag, propagation, type TracerProvider, trace } from "@opentelemetry/api";
import {
  CompositePropagator,
  diagLogLevelFromString,
  W3CBaggagePropagator,
  W3CTraceContextPropagator,
} from "@opentelemetry/core";
import { afterTestFile } from "../block/context/test-sandbox.ts";
import { REGISTRY, registered } from "../block/otel-globals.ts";
import { warnOnce, writeToStderr } from "../warn.ts";
import { choiceIn, choicesIn, variable } from "./environment.ts";
import { CpuContextManager } from "./host/cpu-context-manager.ts";

const LOG_LEVELS = ["none", "error", "warn", "info", "debug", "verbose", "all"];

let ownContextManager: ContextManager | undefined;

/** Obeys `OTEL_LOG_LEVEL`. The API's own logger would put some levels on stdout, which belongs to the application. */
export function logDiagnostics(): void {
  const level = choiceIn(variable("OTEL_LOG_LEVEL"), LOG_LEVELS);
  if (level === undefined || registered()?.diag !== undefined) return;
  const log = (...parts: unknown[]) => writeToStderr(`${format(...parts)}\n`);
  const logger = { error: log, warn: log, info: log, debug: log, verbose: log };
  registerAcrossVersions(() => diag.setLogger(logger, diagLogLevelFromString(level)));
}

/** Registers those of OpenTelemetry's globals that are not set. Returns a function that unregisters them. */
export function registerGlobals(provider: TracerProvider): () => void {
  const host = { ...registered() };
  const kept = [
    host.context !== undefined && host.context !== ownContextManager && "context manager",
    host.propagation !== undefined && "propagator",
  ].filter(Boolean);
  if (kept.length > 0) warnOnce(`setup() added a tracer provider, and kept the application's ${kept.join(" and ")}.`);

  const propagator = propagatorFromEnvironment();
  registerAcrossVersions(() => {
    if (host.context === undefined) {
      ownContextManager = new CpuContextManager();
      context.setGlobalContextManager(ownContextManager);
      afterTestFile(() => ownContextManager?.disable());
    }
    if (host.propagation === undefined) propagation.setGlobalPropagator(propagator);
    trace.setGlobalTracerProvider(provider);
  });

  const own = registered()?.trace;
  // The context manager stays, since blocks that are open live in it.
  return () => {
    if (registered()?.trace === own) trace.disable();
    if (registered()?.propagation === propagator) propagation.disable();
  };
}

/**
 * The copy of the API that registers anything first stamps the registry with its version, and no other version may then
 * add to it, even one a patch apart. So this registers in an empty registry, and moves the entries over.
 */
function registerAcrossVersions(register: () => void): void {
  const existing = registered();
  Reflect.deleteProperty(globalThis, REGISTRY);
  register();
  if (existing === undefined) return;
  const { version = "", ...entries } = registered() ?? {};
  Reflect.set(globalThis, REGISTRY, Object.assign(existing, entries));
  // A copy reads only a registry of its own minor version or a later one.
  const minorOf = (text = "") => Number(text.split(".")[1]);
  if (!(minorOf(existing.version) < minorOf(version))) return;
  warnOnce(
    `@opentelemetry/api ${existing.version} is in use beside ${version}. Blocks are exported, but other libraries' ` +
      "spans may lose their parents or be lost. Install one version, as with npm dedupe.",
  );
}

function propagatorFromEnvironment(): CompositePropagator {
  const standard = { tracecontext: new W3CTraceContextPropagator(), baggage: new W3CBaggagePropagator() };
  const listed = choicesIn(variable("OTEL_PROPAGATORS"), ["tracecontext", "baggage", "none"]);
  const names = listed ?? (["tracecontext", "baggage"] as const);
  return new CompositePropagator({ propagators: names.flatMap((name) => (name === "none" ? [] : standard[name])) });
}
