import { createRequire } from "node:module";
import type { DiagAPI } from "@opentelemetry/api";
import type { SpanExporter } from "@opentelemetry/sdk-trace-base";
import { VERSION } from "../../../model/version.ts";
import type { NetworkDefaults } from "../network-defaults.ts";
import { toReadableSpan } from "../outgoing-span.ts";
import { type Client, type Endpoint, exportOnce, type Failure } from "./client.ts";
import { quote } from "./problems.ts";
import { retryDelayMs } from "./rpc-status.ts";

/** What is used of `@grpc/grpc-js`. */
interface Grpc {
  Metadata: new () => { set(name: string, value: string): void };
  credentials: { createInsecure(): object; createSsl(...caKeyAndCertificate: (Buffer | undefined)[]): object };
  status: Record<number, string>;
}

interface GrpcError extends Error {
  code?: number;
  details?: string;
  metadata?: { get(name: string): Uint8Array[] };
}

/** As the OTLP specification lists them. */
const RETRYABLE = ["CANCELLED", "DEADLINE_EXCEEDED", "ABORTED", "OUT_OF_RANGE", "UNAVAILABLE", "DATA_LOSS"];

/** The gRPC exporter is the application's own install, so it and all that it shares with us are loaded from there. */
export function grpcClient(endpoint: Endpoint, exporterPath: string, network: NetworkDefaults): Client {
  const { url, headers, timeoutMs, gzip, tls } = endpoint;
  const load = createRequire(exporterPath);
  const { OTLPTraceExporter } = load(exporterPath) as { OTLPTraceExporter: new (config: object) => SpanExporter };
  const { diag } = load("@opentelemetry/api") as { diag: DiagAPI };
  const grpc = createRequire(load.resolve("@opentelemetry/otlp-grpc-exporter-base"))("@grpc/grpc-js") as Grpc;

  const metadata = new grpc.Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  const pems = [tls.ca ?? network.ca?.join("\n"), tls.key, tls.cert].map((pem) => (pem ? Buffer.from(pem) : undefined));
  const exporter = new OTLPTraceExporter({
    url: withExplicitPort(url),
    metadata,
    credentials: url.startsWith("https:") ? grpc.credentials.createSsl(...pems) : grpc.credentials.createInsecure(),
    timeoutMillis: timeoutMs,
    compression: gzip ? "gzip" : "none",
    userAgent: `spanwatch/${VERSION}`,
  });
  return {
    async send(spans) {
      const readable = spans.map((span) => toReadableSpan(span));
      const result = await exportOnce(exporter, diag, readable);
      if (!(result instanceof Error)) return result;
      const { code = -1, message, details = message, metadata } = result as GrpcError;
      const status = grpc.status[code] ?? "an error";
      const [richStatus] = metadata?.get("grpc-status-details-bin") ?? [];
      const retryAfterMs = richStatus && retryDelayMs(richStatus);
      const kind = kindOf(status, details, retryAfterMs !== undefined);
      return { kind, cause: `gRPC gave ${status}${quote(endpoint, details)}`, retryAfterMs };
    },
    close: () => void exporter.shutdown(),
  };
}

/**
 * The exporter gives gRPC the URL's `host`, which omits port 80 under `http:`, and gRPC then assumes 443. The scheme
 * itself has no effect, since the credentials are given.
 */
function withExplicitPort(url: string): string {
  const { protocol, hostname, port } = new URL(url);
  return protocol === "http:" && port === "" ? `https://${hostname}:80` : url;
}

function kindOf(status: string, details: string, hasRetryInfo: boolean): Failure["kind"] {
  if (status !== "RESOURCE_EXHAUSTED") return RETRYABLE.includes(status) ? "unavailable" : "refused";
  if (/larger than|too large/i.test(details)) return "too large";
  // A server that expects to recover says so with a RetryInfo.
  return hasRetryInfo ? "unavailable" : "refused";
}
