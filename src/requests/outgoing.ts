import { type Attributes, SpanKind } from "@opentelemetry/api";
import type { Block, Session } from "../block/block.ts";
import { endBlock, failBlock, setAttributes } from "../block/lifecycle.ts";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { SpanNamer } from "../model/naming/span-namer.ts";
import { pathOf, redactTokens } from "../model/naming/url-path.ts";
import { drainAtExit } from "../shutdown/at-exit.ts";
import { guardedListener } from "./channels.ts";
import { headersToInject, isPropagatedTo, type Propagate } from "./propagation.ts";
import { openRequestBlock, setMethod, setStatusCode } from "./request-block.ts";

/** How long a response may wait for a reader before its body counts as unread. */
const UNREAD_AFTER_MS = 100;
const REDIRECTS = [301, 302, 303, 307, 308];
const MAX_PEERS = 100;

// Taken at import, out of reach of fake timers.
const { setTimeout, clearTimeout } = process.getBuiltinModule("node:timers");

/** The checks that wait for their timers. An unread body keeps no process alive, so they also run at exit. */
const pendingChecks = new Set<() => void>();
drainAtExit(() => {
  for (const check of pendingChecks) check();
});

/** The server that a request goes to. */
interface Peer {
  readonly url: URL;
  readonly address: string;
  readonly port: number;
  readonly getsContext: boolean;
}

/** Opens the blocks of the requests that a thread sends, with any client. */
export class OutgoingRequests {
  readonly #session: Session;
  readonly #propagate: Propagate;
  readonly #namer = new SpanNamer();
  readonly #peers = new Map<string, Peer>();

  constructor(session: Session, propagate: Propagate) {
    this.#session = session;
    this.#propagate = propagate;
  }

  /** `origin` is where the connection goes, and `target` is the second word of the request line. */
  start(method: string, origin: string, target: string): OutgoingRequest | undefined {
    const isTunnel = method === "CONNECT";
    const peer = this.#session.enabled ? this.#peerAt(serverOf(origin, target, isTunnel)) : undefined;
    if (peer === undefined) return undefined;
    const path = isTunnel || target === "*" ? "" : pathOf(target);
    const attributes: Attributes = {
      "url.full": peer.url.origin + redactTokens(path),
      "server.address": peer.address,
      "server.port": peer.port,
    };
    const name = this.#namer.sent(setMethod(attributes, method), peer.url.hostname, path);
    const block = openRequestBlock(this.#session, name, attributes, { kind: SpanKind.CLIENT, active: false });
    // The headers of a CONNECT go to the proxy, and not to the host that it names.
    return new OutgoingRequest(block, peer.getsContext && !isTunnel);
  }

  #peerAt(origin: string): Peer | undefined {
    const known = this.#peers.get(origin);
    if (known !== undefined || !URL.canParse(origin)) return known;
    const url = new URL(origin);
    const address = url.hostname.replace(/^\[|\]$/g, "");
    const port = Number(url.port) || (url.protocol === "https:" ? 443 : 80);
    const peer = { url, address, port, getsContext: isPropagatedTo(this.#propagate, url, address, port) };
    if (this.#peers.size === MAX_PEERS) this.#peers.clear();
    this.#peers.set(origin, peer);
    return peer;
  }
}

/** A request to a proxy names the real server in its target: as `host:port` for a tunnel, else as a whole URL. */
function serverOf(origin: string, target: string, isTunnel: boolean): string {
  if (target.startsWith("/")) return origin;
  return /^https?:\/\/[^/?#]*/i.exec(target)?.[0] ?? (isTunnel ? `${origin.split(":")[0]}://${target}` : origin);
}

/** One request, from its start to the end of its response. Calls after the end do nothing. */
export class OutgoingRequest {
  readonly #block: Block;
  readonly #propagates: boolean;
  #cancelCheck: (() => void) | undefined;

  constructor(block: Block, propagates: boolean) {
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
    if (this.#block.status !== "open") return;
    this.#cancelCheck?.();
    const now = this.#block.localTrace.timeline.now();
    const check = guardedListener(() => {
      this.#cancelCheck?.();
      if (isUnread()) endBlock(this.#block, undefined, now);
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
    const block = this.#block;
    if (name === "AbortError") {
      if (isTimeout(cause)) failBlock(block, cause);
    } else if (block.status === "open" && block.failure === undefined) {
      failBlock(block, error);
      if (typeof code === "string") setAttributes(block, { [ATTRIBUTE.errorType]: code });
    }
    this.end();
  }

  end(): void {
    this.#cancelCheck?.();
    endBlock(this.#block);
  }
}

/** Whether the reason for an abort is a timeout, as from `AbortSignal.timeout` or a block's time limit. */
export function isTimeout(reason: unknown): boolean {
  const { name, message = reason } = Object(reason) as Error;
  return [name, message].some((text) => typeof text === "string" && /timed? ?out/i.test(text));
}
