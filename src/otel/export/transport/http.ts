import { type ClientRequest, Agent as HttpAgent, type IncomingHttpHeaders, STATUS_CODES } from "node:http";
import { Agent as HttpsAgent } from "node:https";
import { diag } from "@opentelemetry/api";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtobufExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { escapeControls } from "../../../model/escape.ts";
import { VERSION } from "../../../model/version.ts";
import type { NetworkDefaults } from "../network-defaults.ts";
import { fitsJson, toReadableSpan } from "../outgoing-span.ts";
import { type Client, type Endpoint, exportOnce, type Failure } from "./client.ts";
import { maskSecrets, printableUrl, quote } from "./problems.ts";
import { statusMessage } from "./rpc-status.ts";

interface Response {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
}

type ExporterConfig = NonNullable<ConstructorParameters<typeof JsonExporter>[0]>;

const FAILURE_KINDS: Record<number, Failure["kind"]> = {
  413: "too large",
  415: "wrong encoding",
  429: "unavailable",
  502: "unavailable",
  503: "unavailable",
  504: "unavailable",
};
const MAX_BODY_BYTES = 64 * 1024;

export function httpClient(endpoint: Endpoint, network: NetworkDefaults): Client {
  const { url, protocol, headers, timeoutMs, gzip, tls } = endpoint;
  const isJson = protocol !== "http/protobuf";
  const options = { keepAlive: true, ...network, ...tls, ca: tls.ca ?? network.ca };
  const agent = url.startsWith("https:") ? new HttpsAgent(options) : new HttpAgent(options);
  let response: Response | undefined;
  onEachRequest(agent, (request) => watch(request, timeoutMs, (received) => (response = received)));
  const exporter = new (isJson ? JsonExporter : ProtobufExporter)({
    url,
    headers,
    timeoutMillis: timeoutMs,
    compression: (gzip ? "gzip" : "none") as ExporterConfig["compression"],
    userAgent: headers["user-agent"] ?? `spanwatch/${VERSION}`,
    httpAgentOptions: () => agent,
  });
  return {
    async send(spans) {
      response = undefined;
      const readable = spans.map((span) => toReadableSpan(span, isJson ? fitsJson : undefined));
      const result = await exportOnce(exporter, diag, readable);
      const received: Response | undefined = response ?? responseIn(result);
      if (received === undefined) return result instanceof Error ? connectionFailure(result) : result;
      // After a success status, failing for a broken body would send the spans twice.
      return refusal(endpoint, received) ?? (result instanceof Error ? { kind: "accepted" } : result);
    },
    close: () => agent.destroy(),
  };
}

function onEachRequest(agent: HttpAgent, listener: (request: ClientRequest) => void): void {
  const hooked = agent as HttpAgent & { addRequest?(request: ClientRequest, ...rest: unknown[]): void };
  const { addRequest } = hooked;
  hooked.addRequest = (request, ...rest) => {
    listener(request);
    addRequest?.call(agent, request, ...rest);
  };
}

/**
 * The exporter hides a response's headers, and retries on a schedule that starts at a second, which is too slow for a
 * process that is exiting. It gives up at once on an error that has no `code`, so each failure is made into one.
 */
function watch(request: ClientRequest, timeoutMs: number, onResponse: (response: Response) => void): void {
  const stopExporter = (cause?: Error) => request.emit("error", new Error("The request failed", { cause }));
  const timer = setTimeout(() => {
    stopExporter(new Error(`no answer within ${timeoutMs} ms`));
    request.destroy();
  }, timeoutMs);
  request.on("close", () => clearTimeout(timer));
  request.on("error", (error) => "code" in error && stopExporter(error));
  request.on("response", (incoming) => {
    const response = { status: incoming.statusCode ?? 0, headers: incoming.headers, body: Buffer.alloc(0) };
    const onEnd = () => response.status >= 300 && stopExporter();
    incoming.prependListener("end", onEnd).prependListener("error", onEnd);
    incoming.on("data", (chunk: Buffer) => {
      if (response.body.length < MAX_BODY_BYTES) response.body = Buffer.concat([response.body, chunk]);
    });
    onResponse(response);
  });
}

/** The response as the exporter's error describes it, for runtimes whose agents do not see their requests. */
function responseIn(result: object): Response | undefined {
  const { code, data = "" } = result as { code?: unknown; data?: string };
  return typeof code === "number" ? { status: code, headers: {}, body: Buffer.from(data) } : undefined;
}

function connectionFailure(error: Error): Failure {
  const { code, message, name } = (error.cause instanceof Error ? error.cause : error) as NodeJS.ErrnoException;
  if (code === "ECONNREFUSED") return { kind: "unavailable", cause: "the connection was refused (ECONNREFUSED)" };
  // A host with several addresses fails with an AggregateError, which has no message.
  const cause = escapeControls(message.trim().replace(/\/\/[^/@\s]*@/g, "//") || code || name);
  return { kind: code === "EPIPE" || code === "ECONNRESET" ? "hung up" : "unavailable", cause };
}

function refusal(endpoint: Endpoint, response: Response): Failure | undefined {
  const { status, headers, body } = response;
  const isWebPage = /^\s*<(!doctype |html|\?xml)/i.test(body.toString("utf8", 0, 200));
  if (status < 300) {
    // Jaeger's UI and most log-in pages answer 200 to anything.
    const cause = `it answered with a web page. The URL comes from ${endpoint.source}; the usual port is 4318`;
    return isWebPage ? { kind: "refused", cause } : undefined;
  }
  let cause = `it answered ${status} ${STATUS_CODES[status] ?? "(unknown)"}`;
  if (!isWebPage) cause += quote(endpoint, messageIn(response));
  if (status === 404) cause += `. The URL comes from ${endpoint.source}; the usual path is /v1/traces`;
  if (status < 400 && headers.location !== undefined && URL.canParse(headers.location, endpoint.url)) {
    // Following it would give the headers, with their keys, to whoever it names.
    const target = maskSecrets(endpoint, printableUrl(new URL(headers.location, endpoint.url).href));
    cause += `, which points to ${target}. Redirects are not followed; the URL comes from ${endpoint.source}`;
  }
  return { kind: FAILURE_KINDS[status] ?? "refused", cause, retryAfterMs: retryAfterMs(headers["retry-after"]) };
}

/** OTLP's errors are a `google.rpc.Status` in the request's encoding. Proxies and vendors send text, or other JSON. */
function messageIn({ headers, body }: Response): unknown {
  if (headers["content-type"]?.includes("protobuf")) return statusMessage(body);
  const text = body.toString();
  try {
    const json = JSON.parse(text);
    return json.message ?? json.error?.message ?? (Object.keys(json).length > 0 ? text : undefined);
  } catch {
    return text;
  }
}

/** `Retry-After` holds seconds or a date. */
function retryAfterMs(header = ""): number {
  const ms = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Math.max(ms || 0, 0);
}
