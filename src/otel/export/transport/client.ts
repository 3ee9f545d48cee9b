import type { DiagAPI } from "@opentelemetry/api";
import type { ReadableSpan, SpanExporter } from "@opentelemetry/sdk-trace-base";
import type { OtlpOptions } from "../../options.ts";
import type { OutgoingSpan } from "../outgoing-span.ts";

/** Where and how to send spans. Plain data, so that it can go to another thread. */
export interface Endpoint {
  url: string;
  /** The setting that gave the URL, for messages. */
  source: string;
  /** Absent if nothing names one: JSON then, and protobuf once the collector refuses that. */
  protocol: OtlpOptions["protocol"];
  /** For gRPC, the main file of its exporter in the application's `node_modules`. */
  grpcExporterPath?: string;
  headers: Record<string, string>;
  timeoutMs: number;
  gzip: boolean;
  tls: { ca?: string | undefined; cert?: string | undefined; key?: string | undefined };
}

/** One of OpenTelemetry's exporters, wrapped to send a request once and return the result. */
export interface Client {
  send(spans: readonly OutgoingSpan[]): Promise<Reply>;
  close(): void;
}

export type Reply = Acceptance | Failure;

/** A collector may accept a request and still reject some of its spans, or return a warning. */
export interface Acceptance {
  kind: "accepted";
  rejectedSpans?: unknown;
  errorMessage?: unknown;
}

export interface Failure {
  /** `unavailable` and `hung up` are worth another try. */
  kind: "unavailable" | "hung up" | "too large" | "wrong encoding" | "refused";
  /** A printable phrase with no secret in it. */
  cause: string;
  /** The pause that the collector asked for. */
  retryAfterMs?: number;
}

const WARN_LEVEL = 50;

/**
 * Resolves to the exporter's error if it has one. An exporter reports a partial success only in its diagnostics, so
 * this takes over the thread's logger: it is for the sending thread and the command line, never for an application.
 */
export function exportOnce(exporter: SpanExporter, diag: DiagAPI, spans: ReadableSpan[]): Promise<Acceptance | Error> {
  let partialSuccess = {};
  const warn = (message: string, json: unknown) => {
    if (message.startsWith("Received Partial Success")) partialSuccess = JSON.parse(String(json));
  };
  const ignore = () => {};
  const logger = { warn, error: ignore, info: ignore, debug: ignore, verbose: ignore };
  diag.setLogger(logger, { logLevel: WARN_LEVEL, suppressOverrideMessage: true });
  return new Promise((resolve) => {
    exporter.export(spans, ({ error }) => resolve(error ?? { ...partialSuccess, kind: "accepted" }));
  });
}
