import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { streamEvents } from "./event-stream.ts";
import type { FeedEvents } from "./feed.ts";
import type { Follower } from "./follower.ts";
import { emptyPage } from "./page.ts";

const LOOPBACK = "127.0.0.1";
/** Any other name could be a web site's, pointed at this machine. The port is free, for the sake of SSH tunnels. */
const OWN_HOST = /^(127\.0\.0\.1|localhost|\[::1\])(:\d+)?$/i;
const HEADERS = {
  "cache-control": "no-store",
  "content-security-policy": "frame-ancestors 'none'",
  "cross-origin-resource-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
};

/** Serves the page and its stream of events to this machine's browser, and nothing else to anyone. */
export class LiveServer {
  /** The streams that are open, and whether there has been any. */
  tabs = 0;
  hasHadTab = false;
  readonly #server = createServer((request, response) => this.#onRequest(request, response));
  readonly #page = emptyPage();
  readonly #follower: Follower;
  readonly #reset: FeedEvents["reset"];

  constructor(follower: Follower, reset: FeedEvents["reset"]) {
    this.#follower = follower;
    this.#reset = reset;
  }

  /** Resolves to the page's address. */
  async listen(port: number): Promise<string> {
    await once(this.#server.listen(port, LOOPBACK), "listening");
    return `http://${LOOPBACK}:${(this.#server.address() as AddressInfo).port}/`;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  #onRequest(request: IncomingMessage, response: ServerResponse): void {
    const { host = "", origin = `http://${host}` } = request.headers;
    const path = request.url?.split("?")[0];
    const head = (status: number, type: string, more = {}) =>
      response.writeHead(status, { ...HEADERS, "content-type": `${type}; charset=utf-8`, ...more });

    if (!OWN_HOST.test(host) || origin !== `http://${host}`) {
      head(403, "text/plain").end(`Only pages of ${LOOPBACK} itself are served.\n`);
    } else if (path !== "/" && path !== "/events") {
      head(404, "text/plain").end("Not found.\n");
    } else if (request.method !== "GET" && request.method !== "HEAD") {
      head(405, "text/plain", { allow: "GET, HEAD" }).end("Only GET and HEAD are allowed.\n");
    } else if (path === "/") {
      head(200, "text/html").end(this.#page);
    } else if (request.method === "HEAD") {
      head(200, "text/event-stream").end();
    } else {
      this.#stream(head(200, "text/event-stream"));
    }
  }

  #stream(response: ServerResponse): void {
    this.tabs++;
    this.hasHadTab = true;
    response.once("close", () => this.tabs--);
    // If the file cannot be read just now, the browser reconnects.
    streamEvents(this.#follower, this.#reset, response).catch(() => response.destroy());
  }
}
