/** Node's handle of a socket or a pipe. */
export interface StreamHandle {
  readonly bytesRead: number;
  readonly bytesWritten: number;
}

interface Runner {
  readonly lastTask: number;
  readonly openedAt: number;
}

/** The event loop's tasks are numbered, to know who has run since when. */
export const tasks = { count: 0, lastConnect: 0 };
/** Stands for the code outside any block. */
export const outside = { lastTask: 0, openedAt: -1 };

/**
 * Works out whether a connection is shared: whether a block that a reply resumes has sent the request for it. If it has
 * not, it only consumes what the owner has parsed. No hook sees a write, but the handle counts the bytes.
 */
export class Sharing {
  isShared = false;
  #bytesWritten = 0;
  /** Since the last reply, a request was written: during a read, as by a driver's queue, or at another time. */
  #wasQueued = false;
  #wasSent = false;
  /** When the last reply came or the socket connected, and when the owner had last run as a request was noticed. */
  #replyTask = tasks.lastConnect;
  #ownerTask = 0;
  /** The `openedAt` of the block that the last reply resumed, which identifies it and does not retain it. */
  #lastResumed = Number.NaN;

  beforeRead(handle: StreamHandle, owner: Runner | undefined): void {
    if (!this.#hasWritten(handle)) return;
    this.#wasSent = true;
    this.#ownerTask = owner?.lastTask ?? 0;
  }

  /** Decides on a reply that resumes a block other than the owner. Once shared, a connection stays so. */
  check({ lastTask, openedAt }: Runner): boolean {
    const isNew = openedAt !== this.#lastResumed;
    // The block that the last reply resumed has run since in any case, so it must also have run after the owner.
    const mayHaveSent = lastTask >= (isNew ? this.#replyTask : this.#ownerTask);
    this.isShared ||= (this.#wasSent && mayHaveSent) || (this.#wasQueued && isNew);
    return this.isShared;
  }

  /** The read's own callbacks are over. Returns whether they wrote. */
  afterRead(handle: StreamHandle): boolean {
    return this.#hasWritten(handle);
  }

  afterTurn(hasWritten: boolean, resumed: Runner | undefined, task: number): void {
    if (resumed !== undefined) {
      this.#lastResumed = resumed.openedAt;
      this.#replyTask = task;
      this.#wasSent = this.#wasQueued = false;
    }
    this.#wasQueued ||= hasWritten;
  }

  #hasWritten(handle: StreamHandle): boolean {
    if (this.isShared) return false;
    const before = this.#bytesWritten;
    this.#bytesWritten = handle.bytesWritten;
    return this.#bytesWritten !== before;
  }
}
