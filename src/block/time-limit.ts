import { TimeoutError } from "./errors.ts";

/** A block's `timeout`, and the signal that it aborts. */
export class TimeLimit {
  readonly limit: number;
  /** Set by a call that can still be abandoned. It runs before the signal aborts. */
  onExpiry: ((error: TimeoutError) => void) | undefined;
  readonly #name: string;
  readonly #controller = new AbortController();
  readonly #mark: (error: TimeoutError) => void;
  readonly #cancel: () => void;
  #expired = false;

  constructor(name: string, limit: number, mark: (error: TimeoutError) => void) {
    this.#name = name;
    this.limit = limit;
    this.#mark = mark;
    // A limit is the application's behaviour, so it follows fake timers if there are any, now.
    const clear = clearTimeout;
    const timer = setTimeout(() => this.#expire(), limit);
    this.#cancel = () => clear(timer);
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Code that never yields gives the timer no chance to fire, so the limit is checked here too. */
  stop(duration: number): void {
    this.#cancel();
    this.onExpiry = undefined;
    if (duration > this.limit) this.#expire();
  }

  #expire(): void {
    if (this.#expired) return;
    this.#expired = true;
    const error = new TimeoutError(this.#name, this.limit);
    this.#mark(error);
    this.onExpiry?.(error);
    this.#controller.abort(error);
  }
}
