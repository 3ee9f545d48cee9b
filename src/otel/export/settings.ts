import { warnOnce } from "../../warn.ts";
import { variable, wholeNumberIn } from "../environment.ts";
import type { SetupOptions } from "../options.ts";
import { resolveEndpoint } from "./endpoint.ts";
import type { SenderSettings } from "./sender/messages.ts";

export interface ExportSettings extends Omit<SenderSettings, "resource"> {
  /** How long an ended span may wait for others to share its request. */
  scheduleDelayMs: number;
  exitTimeoutMs: number;
}

/** A day. Timers overflow at 25. */
const MAX_WAIT_MS = 86_400_000;

/** Options first, then variables, then defaults. */
export function exportSettings({ otlp, maxQueueSize, exitTimeout }: SetupOptions): ExportSettings {
  const number = (name: string, least: 0 | 1 = 1) => wholeNumberIn(variable(name), least);
  const isUrl = typeof otlp === "string" || otlp instanceof URL;
  const queueSize = maxQueueSize ?? number("OTEL_BSP_MAX_QUEUE_SIZE") ?? 100_000;
  const unused = variable("OTEL_BSP_EXPORT_TIMEOUT");
  if (unused)
    warnOnce(`${unused.name}=${unused.value} is ignored: a batch is retried for as long as the process lives.`);
  return {
    endpoint: resolveEndpoint(isUrl ? { url: String(otlp) } : typeof otlp === "object" ? otlp : {}, "the otlp option"),
    maxQueueSize: queueSize,
    maxBatchSize: Math.min(number("OTEL_BSP_MAX_EXPORT_BATCH_SIZE") ?? 2048, queueSize),
    scheduleDelayMs: Math.min(number("OTEL_BSP_SCHEDULE_DELAY", 0) ?? 1000, MAX_WAIT_MS),
    exitTimeoutMs: Math.min(exitTimeout ?? number("SPANWATCH_EXIT_TIMEOUT") ?? 1000, MAX_WAIT_MS),
  };
}
