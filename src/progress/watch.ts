import type { Block, Session } from "../block/block.ts";
import { openRecords } from "../block/open-blocks.ts";
import type { Progress, ProgressTracker } from "./tracker.ts";

const NOT_STARTED: Progress = { fraction: 0, eta: undefined };

/** Runs a progress tracker only while a block with a plan, or one that reports progress, is open. Others pay nothing. */
export class ProgressWatch {
  readonly #session: Session;
  readonly #measured = new Set<Block>();
  #tracker: ProgressTracker | undefined;
  #latest = NOT_STARTED;

  constructor(session: Session) {
    this.#session = session;
  }

  start(record: Block, parent: Block | undefined): void {
    if (record.plan !== undefined) this.#track(record);
    this.#tracker?.start(record, parent);
  }

  progress(record: Block): void {
    this.#track(record).progress(record);
  }

  end(record: Block): void {
    if (this.#tracker === undefined) return;
    this.#tracker.end(record);
    if (!this.#measured.delete(record) || this.#measured.size > 0) return;
    this.#latest = this.#readAt(record);
    this.#tracker = undefined;
  }

  read(): Progress {
    const [job] = this.#measured;
    return job === undefined ? { ...this.#latest } : this.#readAt(job);
  }

  reset(): void {
    this.#latest = NOT_STARTED;
  }

  #readAt({ localTrace: { anchor, timeline } }: Block): Progress {
    return this.#tracker?.read({ epoch: anchor.epoch, start: timeline.now() + anchor.shift }) ?? NOT_STARTED;
  }

  #track(record: Block): ProgressTracker {
    this.#measured.add(record);
    if (this.#tracker === undefined) {
      const { ProgressTracker } = require("./tracker.ts") as typeof import("./tracker.ts");
      this.#tracker = new ProgressTracker();
      for (const open of openRecords(this.#session)) this.#tracker.start(open);
    }
    return this.#tracker;
  }
}
