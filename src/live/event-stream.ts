import { once } from "node:events";
import type { ServerResponse } from "node:http";
import { setImmediate } from "node:timers/promises";
import type { Entry } from "./content.ts";
import type { FeedEvents } from "./feed.ts";
import type { Follower } from "./follower.ts";

const RETRY_MS = 500;
/** While the program runs, the status is repeated this often. It carries the time. */
const HEARTBEAT_MS = 1000;

/** Sends a tab the backlog and then each new event, with backpressure. Resolves when it disconnects. */
export async function streamEvents(follower: Follower, reset: FeedEvents["reset"], response: ServerResponse) {
  const tab = new Tab(response);
  try {
    await tab.send(`retry: ${RETRY_MS}\n\n`);
    for (;;) {
      const { isFinished } = follower;
      const isBehind = await tab.catchUp(follower, reset);
      if (isFinished) break;
      if (!isBehind && !follower.isFinished) await once(follower, "poll", { signal: tab.signal });
    }
    response.end(namedEvent("done", {}));
  } catch (error) {
    if (!tab.signal.aborted) throw error;
  }
}

class Tab {
  /** Aborts when the connection closes. */
  readonly signal: AbortSignal;
  readonly #response: ServerResponse;
  /** The page asks for many lines in one event, since each event has its cost in a browser. */
  readonly #isBatched: boolean;
  // An event's id is these two, so a browser that reconnects resumes from there.
  #generation: string | undefined;
  #position: number;
  #status = "";
  #statusAt = 0;

  constructor(response: ServerResponse) {
    const closed = new AbortController();
    response.once("close", () => closed.abort());
    const [, generation, position] = /^(\w+)-(\d+)$/.exec(String(response.req.headers["last-event-id"])) ?? [];
    this.signal = closed.signal;
    this.#response = response;
    this.#isBatched = response.req.url?.endsWith("?batched") ?? false;
    this.#generation = generation;
    this.#position = Number(position);
  }

  /** Sends what the follower has at this moment. Resolves to whether it has more by then. */
  async catchUp(follower: Follower, reset: FeedEvents["reset"]): Promise<boolean> {
    const { content, generation } = follower;
    const { start = 0, length, status } = content;
    const now = Date.now();
    if (generation !== this.#generation || this.#position > length || this.#position < start) {
      [this.#generation, this.#position, this.#status] = [generation, start, ""];
      await this.send(`id: ${generation}-${start}\n${namedEvent("reset", reset)}`);
    }
    while (this.#position < length && follower.content === content) {
      const entries = content.read(this.#position);
      // The file has been truncated or overwritten, which the follower has yet to see.
      if (entries.length === 0) return false;
      this.#position = (entries.at(-1) as Entry).end;
      const events = (this.#isBatched ? batched(entries) : entries).filter(({ data }) => data !== "");
      await this.send(events.map(({ name, data, end }) => `id: ${generation}-${end}\n${event(name, data)}`).join(""));
    }
    if (follower.content !== content) return true;
    const json = JSON.stringify(status);
    if (json !== this.#status || (status.state === "running" && now - this.#statusAt >= HEARTBEAT_MS)) {
      [this.#status, this.#statusAt] = [json, now];
      await this.send(namedEvent("status", { ...status, now }));
    }
    return content.length > this.#position;
  }

  /** Waiting for the socket is what keeps a slow tab's backlog on disk and out of memory. */
  async send(text: string): Promise<void> {
    if (!this.#response.write(text)) await once(this.#response, "drain", { signal: this.signal });
    await setImmediate();
  }
}

function batched(entries: Entry[]): Entry[] {
  const last = entries.at(-1) as Entry;
  return last.name === undefined ? [{ data: entries.map(({ data }) => data).join("\n"), end: last.end }] : entries;
}

function namedEvent<Name extends keyof FeedEvents>(name: Name, data: FeedEvents[Name]): string {
  return event(name, JSON.stringify(data));
}

/** A carriage return would end the field. In JSON it can only be white space. */
function event(name: string | undefined, data: string): string {
  const fields = `data: ${data.replaceAll("\r", " ").replaceAll("\n", "\ndata: ")}\n\n`;
  return name === undefined ? fields : `event: ${name}\n${fields}`;
}
