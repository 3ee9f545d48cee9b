import { channel } from "node:diagnostics_channel";
import { afterForeignSubscribers, guardedListener, type Subscribers } from "./channels.ts";
import { isTelemetry, isTracedBySubscriber } from "./host-instrumentation.ts";
import { isTimeout, type OutgoingRequest, type OutgoingRequests } from "./outgoing.ts";

interface UndiciRequest {
  origin: string | URL;
  method: string;
  path: string;
  /** Names and values in turn, or before undici 6 the text that is sent. */
  headers: unknown[] | string;
  body: unknown;
  completed: boolean;
  aborted: boolean;
  addHeader(name: string, value: string): void;
}

interface Message {
  request: UndiciRequest;
  response: { statusCode: number };
  error: unknown;
}

type Method = (...args: unknown[]) => unknown;

const CREATE = "undici:request:create";
/** More than the buffers of an unread body hold. Past this, a pause is a slow reader's backpressure. */
const MAX_UNREAD_BYTES = 512 * 1024;

/** Makes a block of each request that `fetch`, or any copy of undici, sends. */
export function undiciSubscribers(requests: OutgoingRequests): Subscribers {
  const created = channel(CREATE);
  const started = new WeakMap<UndiciRequest, OutgoingRequest>();
  const sent = new WeakSet<UndiciRequest>();

  function start(request: UndiciRequest): void {
    const { headers, method, origin, path } = request;
    const names = headerNames(headers);
    if (request.completed || request.aborted || isTelemetry(headers) || isTracedBySubscriber(created, names)) return;
    const outgoing = requests.start(method, String(origin), path);
    if (outgoing === undefined) return;
    started.set(request, outgoing);
    watchResponse(request, outgoing);
    for (const [name, value] of outgoing.headersToAdd(names)) request.addHeader(name, value);
  }

  return {
    // Another subscriber may trace the request.
    [CREATE]: ({ request }: Message) => afterForeignSubscribers(created, () => start(request)),
    "undici:request:bodySent": ({ request }: Message) => sent.add(request),
    "undici:request:headers"({ request, response: { statusCode } }: Message) {
      if (statusCode >= 200 || statusCode === 101) started.get(request)?.onResponse(statusCode);
    },
    "undici:request:trailers": ({ request }: Message) => started.get(request)?.end(),
    "undici:request:error"({ request, error }: Message) {
      const isUploading = request.body !== null && !sent.has(request);
      if (isAbortReason(error) && !isUploading) started.get(request)?.end();
      else started.get(request)?.onError(error);
    },
  };
}

function headerNames(headers: UndiciRequest["headers"]): string[] {
  const names = typeof headers === "string" ? headers.match(/^[^:\r\n]+/gm) : headers.filter((_, at) => at % 2 === 0);
  return (names ?? []).map((name) => String(name).toLowerCase());
}

/**
 * Undici fails a request with whatever was passed to `abort()` or `cancel()`. Its own errors and the network's have a
 * code or a class, so a plain value is the caller's: a reason to abort, or the error of a body that is being uploaded.
 */
function isAbortReason(error: unknown): boolean {
  const { name = "Error", code } = Object(error) as NodeJS.ErrnoException;
  return name === "Error" && code === undefined && !isTimeout(error);
}

/**
 * No channel tells that a body is not being read, nor in most versions that a request has turned into a WebSocket or a
 * tunnel. So this wraps the callbacks of one request, by their names before and since undici 8.
 */
function watchResponse(request: UndiciRequest, outgoing: OutgoingRequest): void {
  let bytes = 0;
  let isPaused = false;
  const isUnread = () => isPaused && bytes <= MAX_UNREAD_BYTES;
  const onFlow = guardedListener((wantsMore: unknown) => {
    isPaused = wantsMore === false;
    if (isUnread()) outgoing.endIfUnread(isUnread);
  });
  wrap(request, "onHeaders", "onResponseStart", (original) => (status, headers, resume, ...rest) => {
    const onResume = () => {
      isPaused = false;
      return (resume as Method)();
    };
    const wantsMore = original.call(request, status, headers, onResume, ...rest);
    onFlow(wantsMore);
    return wantsMore;
  });
  wrap(request, "onData", "onResponseData", (original) => (chunk) => {
    bytes += (chunk as Uint8Array).length;
    const wantsMore = original.call(request, chunk);
    onFlow(wantsMore);
    return wantsMore;
  });
  wrap(request, "onUpgrade", "onRequestUpgrade", (original) => (status, ...rest) => {
    guardedListener(() => {
      outgoing.onResponse(status as number);
      outgoing.end();
    })();
    return original.call(request, status, ...rest);
  });
}

function wrap(request: object, oldName: string, newName: string, wrapper: (original: Method) => Method): void {
  const methods = request as Record<string, Method | undefined>;
  const name = oldName in methods ? oldName : newName;
  const original = methods[name];
  if (original !== undefined) methods[name] = wrapper(original);
}
