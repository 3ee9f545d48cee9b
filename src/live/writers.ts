import { hostname } from "node:os";
import type { LogEvent } from "../log/event.ts";
import { LogReplay, type LogWriter } from "../log/replay.ts";
import type { FeedStatus } from "./feed.ts";
import { Outcomes } from "./outcomes.ts";
import { isRunning, startTimeOf } from "./processes.ts";

/** A process on another host, such as a container, cannot be looked up. It is taken for dead after this silence. */
const SILENCE_TIMEOUT_MS = 60_000;
/** How far two ways of telling when a process began may disagree. */
const START_TOLERANCE_MS = 2000;

/** Times are milliseconds since 1970. */
interface Liveness {
  lastLineAt: number;
  hasEnded: boolean;
  aliveAt?: number;
}

/** Who writes to a log, and whether they still live. A killed process cannot say so itself. */
export class Writers {
  readonly #replay = new LogReplay({});
  readonly #livenessById = new Map<string, Liveness>();
  readonly #outcomes = new Outcomes();
  readonly #host = hostname();

  push(event: LogEvent): void {
    this.#replay.push(event);
    this.#outcomes.push(event);
    const liveness = this.#livenessById.get(event.writer) ?? { lastLineAt: 0, hasEnded: false };
    liveness.lastLineAt = Math.max(liveness.lastLineAt, event.time_us / 1e3);
    this.#livenessById.set(event.writer, liveness);
  }

  checkLiveness(): void {
    const now = Date.now();
    const answers = new Map<number, boolean>();
    const runs = (pid: number) => answers.get(pid) ?? answers.set(pid, isRunning(pid)).get(pid);
    for (const [{ closed, origin }, liveness] of this.#all()) {
      const { host = this.#host, pid = 0 } = origin;
      if (host !== this.#host) {
        liveness.hasEnded =
          closed || this.#outcomes.hasExited(origin) || now - liveness.lastLineAt > SILENCE_TIMEOUT_MS;
      } else if (!liveness.hasEnded) {
        liveness.hasEnded = closed || !runs(pid) || (liveness.aliveAt === undefined && isReused(pid, liveness));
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

/** Whether the pid now belongs to a process that is too young to have written the lines. */
function isReused(pid: number, { lastLineAt }: Liveness): boolean {
  return (startTimeOf(pid) ?? 0) > lastLineAt + START_TOLERANCE_MS;
}
