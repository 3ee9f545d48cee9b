import type { ClientRequest, IncomingMessage } from "node:http";
import { guardedListener, type Subscribers } from "./channels.ts";
import { isInstrumented, isTelemetry } from "./host-instrumentation.ts";
import type { OutgoingRequest, OutgoingRequests } from "./outgoing.ts";
import { ABORTED } from "./request-block.ts";

interface Message {
  request: ClientRequest & { res?: IncomingMessage | null };
  response: IncomingMessage;
  error: NodeJS.ErrnoException;
}

/** A request's headers as a list: names and values in turn, or pairs. */
type RawHeaders = readonly (string | string[])[];
type StoreHeader = (this: ClientRequest, requestLine: string, headers: unknown) => void;

const TIMED_OUT = { name: "TimeoutError", message: "the request was destroyed after its socket timed out" };

// Taken at import, out of reach of fake timers.
const { setImmediate } = process.getBuiltinModule("node:timers");

/** Makes a block of each request that `node:http` or `node:https` sends. */
export class HttpClientRequests {
  readonly #requests: OutgoingRequests;
  readonly #started = new WeakMap<ClientRequest, OutgoingRequest | undefined>();
  readonly #timedOut = new WeakSet<ClientRequest>();

  readonly subscribers: Subscribers = {
    // Node 20 has only the second, which comes once the whole request has been handed to a socket.
    "http.client.request.created": ({ request }: Message) => this.#start(request),
    "http.client.request.start": ({ request }: Message) => this.#start(request),
    "http.client.request.error": ({ request, error }: Message) => {
      // Node reports `destroy()` before a response as it reports a reset by the server.
      const isHangUp = error?.code === "ECONNRESET" && error.message === "socket hang up";
      if (!isHangUp || !wasClosedLocally(request)) this.#started.get(request)?.onError(error);
    },
    // In spite of its name, this comes with the headers.
    "http.client.response.finish": ({ request, response }: Message) => {
      const outgoing = this.#started.get(request);
      if (outgoing === undefined) return;
      outgoing.onResponse(response.statusCode as number);
      // A short body has arrived by then, whether or not it is read.
      setImmediate(guardedListener(() => response.complete && outgoing.end())).unref();
      outgoing.endIfUnread(() => response.readableFlowing === null && !response.readableDidRead);
      response.once(
        "end",
        guardedListener(() => outgoing.end()),
      );
    },
  };

  constructor(requests: OutgoingRequests) {
    this.#requests = requests;
  }

  /**
   * Adds the trace context to requests, and returns the function that stops this. No channel publishes in time on Node
   * 20, or for a request with `Expect` or a list of headers, so this wraps the method that serializes the headers.
   */
  injectHeaders(): () => void {
    const prototype = process.getBuiltinModule("node:http").ClientRequest.prototype as { _storeHeader?: StoreHeader };
    const original = prototype._storeHeader;
    if (original === undefined) return () => {};
    let isActive = true;
    const wrapper: StoreHeader = function (requestLine, headers) {
      let added = "";
      if (isActive) guardedListener(() => (added = linesFor(this, headers)))();
      original.call(this, requestLine + added, headers);
    };
    const linesFor = (request: ClientRequest, headers: unknown) => {
      const raw = Array.isArray(headers) ? mapOf(headers) : undefined;
      const outgoing = this.#start(request, raw);
      const added = outgoing?.headersToAdd(raw ? [...raw.keys()] : request.getHeaderNames()) ?? [];
      return added.map(([name, value]) => `${name}: ${value}\r\n`).join("");
    };
    prototype._storeHeader = wrapper;
    return () => {
      isActive = false;
      if (prototype._storeHeader === wrapper) prototype._storeHeader = original;
    };
  }

  #start(request: ClientRequest, raw?: Map<string, unknown>): OutgoingRequest | undefined {
    if (this.#started.has(request) || request.destroyed) return this.#started.get(request);
    const { protocol, method, path, host } = request;
    const header = (name: string) => raw?.get(name) ?? request.getHeader(name);
    const module = process.getBuiltinModule(protocol === "https:" ? "node:https" : "node:http");
    const authority = header("host") ?? (host.includes(":") ? `[${host}]` : host);
    const isWanted = !isInstrumented(module.request) && !isTelemetry(header("user-agent"));
    const outgoing = isWanted ? this.#requests.start(method, `${protocol}//${authority}`, path) : undefined;
    this.#started.set(request, outgoing);
    if (outgoing === undefined) return undefined;
    const onClose = guardedListener(() => this.#onClose(request, outgoing));
    request.once("timeout", () => this.#timedOut.add(request)).once("close", onClose);
    return outgoing;
  }

  #onClose(request: Message["request"], outgoing: OutgoingRequest): void {
    const response = request.res;
    // No channel publishes the response to an upgrade or a CONNECT.
    if ((response as { upgrade?: boolean } | undefined)?.upgrade) {
      outgoing.onResponse(response?.statusCode as number);
    } else if (!response?.complete) {
      if (!wasClosedLocally(request)) outgoing.onError(response?.errored ?? ABORTED);
      else if (this.#timedOut.has(request)) outgoing.onError(TIMED_OUT);
    }
    outgoing.end();
  }
}

/** When the server closes a connection, its socket has ended or has an error. */
function wasClosedLocally({ socket }: ClientRequest): boolean {
  return !socket?.readableEnded && !socket?.errored;
}

function mapOf(headers: RawHeaders): Map<string, unknown> {
  const isPairs = Array.isArray(headers[0]);
  const pairs = isPairs ? headers : headers.flatMap((name, index) => (index % 2 ? [] : [[name, headers[index + 1]]]));
  return new Map(pairs.map((pair) => [String(pair[0]).toLowerCase(), pair[1]]));
}
