import type { Account } from "../cpu/account.ts";
import { thread } from "../cpu/ledger.ts";
import type { Block } from "./block.ts";

/** Watches the blocks of every `Ctx` in this thread. It is called inside async hooks, so it must not throw. */
export interface Observer {
  /** Who has the thread from `now` on. */
  switched?(account: Account | undefined, now: number): void;
  /** Before the switch to a callback or promise reaction. `block` is the innermost of its context, and may have ended. */
  callbackStart?(resource: object, block: Block | undefined): void;
  callbackEnd?(): void;
  /** A recorded block of this thread is about to run. */
  opened?(block: Block): void;
  /** Its figures are final. Its span and its session have not been notified yet, so it can still get attributes. */
  ending?(block: Block): void;
  /** Around work of our own, such as collecting samples, which is no block's. */
  pauseStart?(): void;
  pauseEnd?(): void;
  /** A name for a stall, where no block is to blame for it. */
  stallCause?(from: number, to: number): string | undefined;
  /** Its signals wake the event loop, as a profiler's do. */
  readonly interruptsSleep?: boolean;
}

/** The bits of `observers.interest`. */
export const CALLBACKS = 1;
export const BLOCKS = 2;

export const observers = {
  /** Which events anyone listens to. The others cost one test of this. */
  interest: 0,
  /** Replaced at each change, so that an observer can leave while it is being called. */
  list: [] as readonly Observer[],
};

/** Returns the function that removes the observer. */
export function observe(observer: Observer): () => void {
  setObservers([...observers.list, observer]);
  return () => setObservers(observers.list.filter((other) => other !== observer));
}

function setObservers(list: readonly Observer[]): void {
  const has = (...events: (keyof Observer)[]) => list.some((observer) => events.some((event) => observer[event]));
  observers.list = list;
  observers.interest = (has("callbackStart", "callbackEnd") ? CALLBACKS : 0) | (has("opened", "ending") ? BLOCKS : 0);
  thread.onSwitch = has("switched") ? emitSwitch : undefined;
  thread.isSleepInterrupted = has("interruptsSleep");
}

function emitSwitch(account: Account | undefined, now: number): void {
  for (const observer of observers.list) observer.switched?.(account, now);
}

/** The block that an account's time counts for. For a socket's read, that changes once its requester is known. */
export function blockOf(account: Account | undefined): Block | undefined {
  return account?.chargedTo as Block | undefined;
}

/** Room on each block for one value of an observer's. */
export interface Slot<Value> {
  get(block: Block): Value | undefined;
  set(block: Block, value: Value | undefined): void;
}

let slotCount = 0;

export function createSlot<Value>(): Slot<Value> {
  const index = slotCount++;
  return {
    get: (block) => block.extra?.slots?.[index] as Value | undefined,
    set(block, value) {
      const extra = block.extras();
      extra.slots ??= [];
      extra.slots[index] = value;
    },
  };
}
