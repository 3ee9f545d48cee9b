import type { CapturedStack } from "./stacks.ts";

/** What a block starts in one turn of the event loop: from the callback that resumes it, until the next callback. */
export interface Turn {
  /** A hash of the kinds of operation so far. The same code gives the same hash, so it stands in for a stack. */
  signature: number;
  /** The operations with a stack, in order. Absent if the turn is not sampled. */
  readonly sampled: Operation[] | undefined;
}

/** Something that a block can wait for: an `await`, a `then`, or one of Node's async resources. */
export class Operation {
  /** The resource's type, as the async hook gives it. */
  readonly type: string;
  /** Absent if no block started it. */
  turn: Turn | undefined = undefined;
  /** The turn's signature as the operation began. */
  signature = 0;
  /** The name of Node's callback, which tells the steps of one `fs.readFile` apart. */
  step = "";
  stack: CapturedStack | undefined = undefined;
  /** The sampled `process.nextTick` that it was started in. Node's sockets and streams put much of their work off so. */
  tick: Operation | undefined = undefined;
  /** For the `then` that V8 calls when an async function returns a promise: that function's own promise. */
  resolves: object | undefined = undefined;
  /** For an `await` or a `then`, the promise that it waits for. */
  awaited: object | undefined = undefined;
  /** For a timer, the earliest time at which it can fire. */
  dueAt: number | undefined = undefined;
  /** Its callback has been called, at least once. */
  isDone = false;

  constructor(type: string) {
    this.type = type;
  }

  finish(): void {
    this.isDone = true;
    // A chain of promises would otherwise keep all of its past. A resource may call back again.
    if (this.type === PROMISE) this.turn = this.stack = this.awaited = this.resolves = undefined;
  }
}

export const PROMISE = "PROMISE";
export const TICK = "TickObject";

class Identity {
  constructor(target: object) {
    // biome-ignore lint/correctness/noConstructorReturn: a subclass then adds its private fields to the target
    return target;
  }
}

/** A private field on someone else's object is invisible to the program, and much cheaper than a WeakMap's entry. */
export class Operations extends Identity {
  #operation: Operation | undefined;

  static get(resource: object): Operation | undefined {
    return #operation in resource ? resource.#operation : undefined;
  }

  static set(resource: object, operation: Operation | undefined): void {
    (#operation in resource ? resource : new Operations(resource)).#operation = operation;
  }
}
