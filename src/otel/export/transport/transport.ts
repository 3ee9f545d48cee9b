import { setTimeout as sleep } from "node:timers/promises";
import { connectionOptions, type NetworkDefaults, readNetworkDefaults } from "../network-defaults.ts";
import { estimateBytes, type OutgoingSpan } from "../outgoing-span.ts";
import type { Acceptance, Client, Endpoint, Reply } from "./client.ts";
import { grpcClient } from "./grpc.ts";
import { httpClient } from "./http.ts";
import { describeProblem, printableUrl, quote } from "./problems.ts";

/** The result for the next `sent + failed` spans. Both are 0 if the request must be made again in another form. */
export interface Outcome {
  sent: number;
  failed: number;
  /** The request itself was rejected or got no response, as opposed to some of its spans. */
  isRefusal: boolean;
  /** A printable sentence with the URL and the cause. */
  problem?: string | undefined;
}

export interface RetryPolicy {
  /** How many times to try one request. */
  attempts: number;
  /** Waits between two attempts. `isRequested`: the collector asked for this pause. */
  pause(ms: number, problem: string, isRequested: boolean): Promise<unknown>;
}

/** About 1.5 s of pauses. */
const BRIEF_RETRIES: RetryPolicy = { attempts: 5, pause: (ms) => sleep(ms) };
const INITIAL_BACKOFF_MS = 100;
const MAX_BACKOFF_MS = 5000;
const MAX_RETRY_AFTER_MS = 60_000;
/** gRPC servers take no more by default. */
const MAX_REQUEST_BYTES = 4 * 2 ** 20;
/** Receivers refuse a body over 20 MiB. The rest is room for the resource. */
const MAX_SPAN_BYTES = 19 * 2 ** 20;
/** No server's limit on a request is likely to be lower. */
const SMALL_REQUEST_BYTES = 128 * 1024;

/** Sends spans through OpenTelemetry's exporters, in requests of the size and the encoding that the collector takes. */
export class Transport {
  #endpoint: Endpoint;
  #network: NetworkDefaults;
  #client: Client | undefined;
  #isClientStale = false;
  #maxRequestBytes = MAX_REQUEST_BYTES;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
    this.#network = readNetworkDefaults(endpoint.url);
  }

  /** From the next request on, connects as another thread would. */
  useNetworkDefaults(network: NetworkDefaults): void {
    this.#network = network;
    this.#isClientStale = true;
  }

  /** Makes one request of the first of these spans, as many as fit, and retries it by the policy. It never rejects. */
  async send(waiting: readonly OutgoingSpan[], policy = BRIEF_RETRIES): Promise<Outcome> {
    const { spans, bytes } = firstThatFit(waiting, this.#maxRequestBytes);
    if (bytes > MAX_SPAN_BYTES) return this.#refusal(spans, `one has ${bytes} bytes, too many for a request`);
    for (let attempt = 1, hangUps = 0; ; attempt++) {
      const reply = await this.#attempt(spans);
      if (reply.kind === "accepted") return this.#acceptance(spans, reply);

      // Some servers cut off a body that is too large, and their 413 is lost with the connection.
      hangUps = reply.kind === "hung up" ? hangUps + 1 : 0;
      const isTooLarge = reply.kind === "too large" || (hangUps >= 3 && bytes > SMALL_REQUEST_BYTES);
      if (isTooLarge && spans.length > 1) {
        this.#maxRequestBytes = bytes / 2;
        return { sent: 0, failed: 0, isRefusal: false };
      }
      if (reply.kind === "wrong encoding" && this.#endpoint.protocol === undefined) {
        this.#endpoint = { ...this.#endpoint, protocol: "http/protobuf" };
        this.#isClientStale = true;
        return { sent: 0, failed: 0, isRefusal: false };
      }
      const isRetryable = reply.kind === "unavailable" || reply.kind === "hung up";
      if (!isRetryable || attempt >= policy.attempts) return this.#refusal(spans, reply.cause);

      const backoffMs = Math.min(INITIAL_BACKOFF_MS * 2 ** (attempt - 1), MAX_BACKOFF_MS) * (0.8 + 0.4 * Math.random());
      const requestedMs = Math.min(reply.retryAfterMs ?? 0, MAX_RETRY_AFTER_MS);
      await policy.pause(
        Math.max(backoffMs, requestedMs),
        describeProblem(this.#endpoint, reply.cause),
        requestedMs > 0,
      );
    }
  }

  close(): void {
    this.#client?.close();
    this.#client = undefined;
  }

  async #attempt(spans: readonly OutgoingSpan[]): Promise<Reply> {
    try {
      if (this.#isClientStale) this.close();
      this.#isClientStale = false;
      this.#client ??= this.#connect();
      return await this.#client.send(spans);
    } catch (error) {
      return { kind: "refused", cause: `the exporter threw${quote(this.#endpoint, String(error))}` };
    }
  }

  #connect(): Client {
    const endpoint = this.#endpoint;
    const network = connectionOptions(endpoint.url, this.#network);
    const { grpcExporterPath } = endpoint;
    return grpcExporterPath === undefined
      ? httpClient(endpoint, network)
      : grpcClient(endpoint, grpcExporterPath, network);
  }

  #acceptance({ length }: readonly OutgoingSpan[], { rejectedSpans, errorMessage }: Acceptance): Outcome {
    const failed = Math.min(Math.max(0, Math.trunc(Number(rejectedSpans)) || 0), length);
    const result = failed > 0 ? `rejected ${failed} of the spans` : "took the spans with a warning";
    const problem = `${printableUrl(this.#endpoint.url)} ${result}${quote(this.#endpoint, errorMessage)}.`;
    return {
      sent: length - failed,
      failed,
      isRefusal: false,
      problem: failed > 0 || errorMessage ? problem : undefined,
    };
  }

  #refusal({ length }: readonly OutgoingSpan[], cause: string): Outcome {
    return { sent: 0, failed: length, isRefusal: true, problem: describeProblem(this.#endpoint, cause) };
  }
}

/** A span that is larger than a request should be goes alone. */
function firstThatFit(waiting: readonly OutgoingSpan[], maxBytes: number) {
  const spans: OutgoingSpan[] = [];
  let bytes = 0;
  for (const span of waiting) {
    const more = estimateBytes(span);
    if (bytes + more > maxBytes && spans.length > 0) break;
    spans.push(span);
    bytes += more;
  }
  return { spans, bytes };
}
