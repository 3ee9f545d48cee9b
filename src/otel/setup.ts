import type { ProxyTracerProvider } from "@opentelemetry/api";
import type { SpanProcessor } from "@opentelemetry/sdk-trace-base";
import { textOf } from "../block/attributes.ts";
import { registered } from "../block/otel-globals.ts";
import { warnOnce } from "../warn.ts";
import { catchUpOnWorkers } from "../workers/receiver.ts";
import { isSdkDisabled } from "./destinations.ts";
import { checkSetupOptions, type SetupOptions } from "./options.ts";
import "./export/real-timers.ts";
import { switchVariable } from "../ctx/environment.ts";
import { flushOnSignals } from "../shutdown/signals.ts";
import type { Telemetry } from "./telemetry.ts";

const NOTHING = { sent: 0, failed: 0, dropped: 0 };

let running: Telemetry | undefined;

/**
 * Starts OpenTelemetry in this thread, for a program that has none. Where the application has registered a tracer
 * provider already, it changes nothing and says so.
 */
export function setup(options: SetupOptions = {}): Telemetry {
  checkSetupOptions(options);
  if (running !== undefined) {
    warnOnce("setup() was called before, perhaps by spanwatch/register. The first call's options stand.");
    return running;
  }
  const hostProvider = registered()?.trace as ProxyTracerProvider | undefined;
  if (hostProvider !== undefined) {
    warnOnce(
      "setup() found the application's tracer provider and left it in place. Blocks go to it; options are unused.",
    );
    return besideHost(hostProvider);
  }
  const provider = isSdkDisabled()
    ? undefined
    : (require("./provider.ts") as typeof import("./provider.ts")).startProvider(options);
  const exporter = provider?.exporter;
  const flushSync = () => {
    catchUpOnWorkers();
    exporter?.flushSync();
  };
  const leaveSignals = (options.signals ?? switchVariable("SPANWATCH_SIGNALS")) ? flushOnSignals(flushSync) : undefined;
  const processors = provider === undefined ? [] : (options.spanProcessors ?? []);
  const flushProcessors = () => callAll(processors, "forceFlush");
  // They cannot flush in an exit listener, which has no event loop.
  if (processors.length > 0) process.once("beforeExit", flushProcessors);
  const telemetry: Telemetry = {
    async flush() {
      catchUpOnWorkers();
      await Promise.all([exporter?.forceFlush(), flushProcessors()]);
      return exporter?.counts ?? { ...NOTHING };
    },
    async shutdown() {
      catchUpOnWorkers();
      const isFirst = running === telemetry;
      if (isFirst) {
        running = undefined;
        provider?.unregister();
        leaveSignals?.();
        process.off("beforeExit", flushProcessors);
      }
      await Promise.all([exporter?.shutdown(), isFirst && callAll(processors, "shutdown")]);
      return exporter?.counts ?? { ...NOTHING };
    },
  };
  running = telemetry;
  return telemetry;
}

async function callAll(processors: readonly SpanProcessor[], method: "forceFlush" | "shutdown"): Promise<void> {
  const calls = processors.map(async (processor) => {
    try {
      await processor[method]?.();
    } catch (error) {
      warnOnce(`A span processor's ${method}() failed: ${textOf(error)}`);
    }
  });
  await Promise.all(calls);
}

/** The host's provider is flushed, and never shut down. What it sent is not ours to count. */
function besideHost(provider: ProxyTracerProvider): Telemetry {
  async function flush() {
    try {
      await (provider.getDelegate() as { forceFlush?(): Promise<void> }).forceFlush?.();
    } catch {
      // The host reports its own exporter's failures.
    }
    return { ...NOTHING };
  }
  return { flush, shutdown: flush };
}
