import { Connection, type Source } from "./sources.ts";
import type { Queued } from "./thread-pool.ts";
import type { Waiter, WaitPart, Wakeup } from "./waiter.ts";

/** One callback from the event loop, with the ticks and promise reactions that follow it. */
export class Task implements Wakeup {
  readonly id: number;
  readonly source: Source;
  readonly startedAt: number;
  /** From here on, whoever waited for it was waiting only for the thread. */
  readonly readyAt: number;
  /** For a job of libuv's pool that had to queue. */
  readonly queued: Queued | undefined;
  /** For a background source, the block in whose context its callback runs. */
  readonly #owner: Waiter | undefined;
  readonly #connection: Connection | undefined;
  readonly #bytesWritten: number;
  readonly #handover: Connection["handover"];
  #workedUntil: number;
  #hasResumed = false;

  constructor(id: number, source: Source, startedAt: number, readyAt: number, queued?: Queued, owner?: Waiter) {
    this.id = id;
    this.source = source;
    this.startedAt = this.#workedUntil = startedAt;
    this.readyAt = readyAt;
    this.queued = queued;
    this.#owner = source.isBackground ? owner : undefined;
    this.#connection = source instanceof Connection ? source : undefined;
    this.#bytesWritten = this.#connection?.handle.bytesWritten ?? 0;
    this.#handover = this.#connection?.handover;
  }

  /** A background callback that has resumed nobody yet. Its time is work for its owner, or for a later reply. */
  get isUnclaimed(): boolean {
    return this.source.isBackground === true && !this.#hasResumed;
  }

  /** It reads a socket or a pipe that has served only the block that opened it. */
  get isOwnConnection(): boolean {
    return this.#connection?.isShared === false;
  }

  addWork(now: number): void {
    const work = now - this.#workedUntil;
    this.#workedUntil = now;
    if (this.#connection?.isShared) this.#connection.work += work;
    else if (this.#owner !== undefined) this.#owner.backgroundWork += work;
  }

  /** The first block that it resumes is the one that its work was for. */
  claim(waiter: Waiter, now: number): void {
    const connection = this.#connection;
    this.#hasResumed = true;
    waiter.backgroundWork += now - this.#workedUntil;
    if (connection === undefined) return;
    connection.isShared ||= waiter !== this.#owner;
    waiter.backgroundWork += connection.work;
    connection.work = 0;
    // A driver that writes before anyone has seen the reply is sending a request from its queue.
    const hasSent = connection.handle.bytesWritten > this.#bytesWritten;
    connection.handover = hasSent ? { at: this.startedAt, from: waiter.name } : undefined;
  }

  /** What a block waited for between two moments, in order. The last part is for the source itself. */
  partsOf(from: number, to: number): WaitPart[] {
    const { cause, peer } = this.source;
    const { queued } = this;
    const queuedUntil = Math.min(queued?.until ?? this.#handover?.at ?? from, to);
    if (queuedUntil <= from) return [{ cause, peer, time: to - from }];
    const time = queuedUntil - from;
    const queue: WaitPart = queued
      ? { cause, queuedBehind: queued.behind, time }
      : { cause: "block", peer: this.#handover?.from, time };
    return [queue, { cause, peer, time: to - queuedUntil }];
  }
}
