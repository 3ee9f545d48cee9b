import { hostname } from "node:os";
import type { LogEvent } from "../log/event.ts";
import { isWriterRunning } from "../log/liveness.ts";
import { LogReplay, type LogWriter } from "../log/replay.ts";
import type { FeedStatus } from "./feed.ts";
import { Outcomes } from "./outcomes.ts";

/** A process on another host, such as a container, cannot be looked up. It counts as ended after this long without a line. */
const IDLE_TIMEOUT_MS = 60_000;

/** Times are milliseconds since 1970. */
interface Liveness {
  hasEnded: boolean;
  aliveAt?: number;
}

/** A log's writers and their liveness. A killed process cannot log its own end. */
export class Writers {
  readonly #replay = new LogReplay({});
  readonly #livenessById = new Map<string, Liveness>();
  readonly #outcomes = new Outcomes();
  readonly #host = hostname();

  push(event: LogEvent): void {
    this.#replay.push(event);
    this.#outcomes.push(event);
    if (!this.#livenessById.has(event.writer)) this.#livenessById.set(event.writer, { hasEnded: false });
  }

  checkLiveness(): void {
    const now = Date.now();
    for (const [writer, liveness] of this.#all()) {
      const { closed, origin, lastLineUs } = writer;
      const { host = this.#host } = origin;
      if (host !== this.#host) {
        liveness.hasEnded = closed || this.#outcomes.hasExited(origin) || now - lastLineUs / 1e3 > IDLE_TIMEOUT_MS;
      } else if (!liveness.hasEnded) {
        liveness.hasEnded = !isWriterRunning(writer);
        if (!liveness.hasEnded) liveness.aliveAt = now;
      }
    }
  }

  status(): FeedStatus {
    const all = this.#all();
    const gone = all.filter(([{ openBlocks }, { hasEnded }]) => hasEnded && openBlocks.size > 0);
    const state = all.length === 0 ? "waiting" : all.every(([, { hasEnded }]) => hasEnded) ? "ended" : "running";
    return {
      state,
      outcome: state === "ended" ? this.#outcomes.latest() : undefined,
      gone: gone.map(([{ id }, { aliveAt }]) => ({ writer: id, aliveAt })),
    };
  }

  #all(): [LogWriter, Liveness][] {
    return Array.from(this.#replay.writers.values(), (writer) => [
      writer,
      this.#livenessById.get(writer.id) as Liveness,
    ]);
  }
}
