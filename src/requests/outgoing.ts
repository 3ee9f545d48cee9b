import { type Attributes, SpanKind } from "@opentelemetry/api";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { SpanNamer } from "../model/naming/span-namer.ts";
import { pathOf, redactTokens } from "../model/naming/url-path.ts";
import { drainAtExit } from "../shutdown/at-exit.ts";
import { guardedListener } from "./channels.ts";
import { setMethod, setStatusCode } from "./conventions.ts";
import { headersToInject, isPropagatedTo, type Propagate } from "./propagation.ts";
import { attributeOf, endAfter, openRequestBlock, type RequestBlock, type Session } from "./request-block.ts";

/** How long a response may wait for a reader before its body counts as unread. */
const UNREAD_AFTER_MS = 100;
const REDIRECTS = [301, 302, 303, 307, 308];

// Taken at import, out of reach of fake timers.
const { setTimeout, clearTimeout } = process.getBuiltinModule("node:timers");

/** The checks that wait for their timers. An unread body keeps no process alive, so they also run at exit. */
const pendingChecks = new Set<() => void>();
drainAtExit(() => {
  for (const check of pendingChecks) check();
});

/** Opens the blocks of the requests that a thread sends, with any client. */
export class OutgoingRequests {
  readonly #session: Session;
  readonly #propagate: Propagate;
  readonly #namer = new SpanNamer();

  constructor(session: Session, propagate: Propagate) {
    this.#session = session;
    this.#propagate = propagate;
  }

  /** `origin` is where the connection goes, and `target` is the second word of the request line. */
  start(method: string, origin: string, target: string): OutgoingRequest | undefined {
    const isTunnel = method === "CONNECT";
    const url = this.#session.enabled ? originOf(origin, target, isTunnel) : undefined;
    if (url === undefined) return undefined;
    const path = isTunnel || target === "*" ? "" : pathOf(target);
    const address = url.hostname.replace(/^\[|\]$/g, "");
    const port = Number(url.port) || (url.protocol === "https:" ? 443 : 80);
    const attributes: Attributes = {
      "url.full": url.origin + redactTokens(path),
      "server.address": address,
      "server.port": port,
    };
    const name = this.#namer.sent(setMethod(attributes, method), url.hostname, path);
    const block = openRequestBlock(this.#session, name, attributes, { kind: SpanKind.CLIENT, active: false });
    // The headers of a CONNECT go to the proxy, and not to the host that it names.
    return new OutgoingRequest(block, !isTunnel && isPropagatedTo(this.#propagate, url, address, port));
  }
}

/** A request to a proxy names the real server in its target: as `host:port` for a tunnel, else as a whole URL. */
function originOf(origin: string, target: string, isTunnel: boolean): URL | undefined {
  let text = origin;
  if (/^https?:\/\//i.test(target)) text = target;
  else if (isTunnel && !target.startsWith("/")) text = `${origin.split(":")[0]}://${target}`;
  return URL.canParse(text) ? new URL(text) : undefined;
}

/** One request, from its start to the end of its response. Calls after the end do nothing. */
export class OutgoingRequest {
  readonly #block: RequestBlock;
  readonly #propagates: boolean;
  #cancelCheck: (() => void) | undefined;

  constructor(block: RequestBlock, propagates: boolean) {
    this.#block = block;
    this.#propagates = propagates;
  }

  /** `present` holds the lower-case names of the request's own headers. */
  headersToAdd(present: readonly string[]): [name: string, value: string][] {
    return this.#propagates ? headersToInject(this.#block, present) : [];
  }

  onResponse(status: number): void {
    setStatusCode(this.#block, status, 400);
    // A client that follows a redirect abandons its body.
    if (REDIRECTS.includes(status)) this.end();
  }

  /** An unread body never ends. If `isUnread` holds after a while, the block ends as of this call. */
  endIfUnread(isUnread: () => boolean): void {
    if (!this.#block.running) return;
    this.#cancelCheck?.();
    const elapsed = this.#block.elapsed();
    const check = guardedListener(() => {
      this.#cancelCheck?.();
      if (isUnread()) endAfter(this.#block, elapsed);
    });
    const timer = setTimeout(check, UNREAD_AFTER_MS).unref();
    pendingChecks.add(check);
    this.#cancelCheck = () => {
      clearTimeout(timer);
      pendingChecks.delete(check);
    };
  }

  /** A request that its caller aborts has not failed, unless the reason is a timeout. */
  onError(error: unknown): void {
    const { name, code, cause } = Object(error) as NodeJS.ErrnoException;
    if (name === "AbortError") {
      if (isTimeout(cause)) this.#block.fail(cause);
    } else if (attributeOf(this.#block, ATTRIBUTE.errorType) === undefined) {
      this.#block.fail(error);
      if (typeof code === "string") this.#block.setAttribute(ATTRIBUTE.errorType, code);
    }
    this.end();
  }

  end(): void {
    this.#cancelCheck?.();
    this.#block.end();
  }
}

/** Whether the reason for an abort is a timeout, as from `AbortSignal.timeout` or a block's time limit. */
export function isTimeout(reason: unknown): boolean {
  const { name, message = reason } = Object(reason) as Error;
  return [name, message].some((text) => typeof text === "string" && /timed? ?out/i.test(text));
}
