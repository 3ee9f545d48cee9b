import { Operation, PROMISE, type Turn } from "./operations.ts";
import { type Place, placeOf, SampledPlaces, UNKNOWN_PLACE } from "./places.ts";
import { type Hook, PRIORITY, StackSampler } from "./stacks.ts";
import { kindOf, type Waiter, type WaitPart } from "./waiter.ts";

// A stack must be taken as a wait begins, since a function that has resumed is on another line. Stacks are too costly
// to take every time, so they are taken for some turns, and the other waits take their places from those.

/** The program makes its own promises, but a socket or a request is made deep inside a client. */
const [PROMISE_FRAMES, RESOURCE_FRAMES] = [12, 40];
const MAX_STACKS_IN_TURN = 48;
/** A wait this long is worth a second chance at a stack of its own. */
const LONG_WAIT_MS = 20;
const MAX_LATE_STACKS = 3;

interface Unsampled {
  readonly waiter: Waiter;
  readonly parts: readonly WaitPart[];
  readonly signature: string;
  readonly isSerial: boolean;
}

/** Finds the line of each wait, and adds the wait to its block. */
export class Locator {
  readonly #stacks = new StackSampler();
  readonly #top = new SampledPlaces();
  /** A long wait that has just ended, and may yet get a late stack. */
  #pending: Unsampled | undefined;
  #lateStacks = 0;

  placesOf(name: string, parent: Waiter | undefined): SampledPlaces {
    return (parent?.places ?? this.#top).child(name, this.#top);
  }

  beginTurn(waiter: Waiter, now: number): Turn {
    const isSampled = this.#stacks.hasCredit(waiter.places.takeUrgency() ? PRIORITY.urgent : PRIORITY.routine, now);
    return { signature: 0, sampled: isSampled ? [] : undefined };
  }

  /** The block has made a promise or an async resource. `operation` is given if it can wait for that. */
  started(waiter: Waiter, operation: Operation | undefined, hook: Hook): void {
    if (this.#pending?.waiter === waiter) this.flush();
    const { turn } = waiter;
    turn.signature = (turn.signature * 31 + (operation?.type.length ?? 1)) & 0xffffff;
    if (operation === undefined) return;
    operation.turn = turn;
    operation.signature = turn.signature;
    // Loading modules can use up the credit just before the program's first timer or socket.
    const isFirst = operation.type !== PROMISE && waiter.places.isFirstOf(operation.type);
    const isSampled = turn.sampled !== undefined && turn.sampled.length < MAX_STACKS_IN_TURN;
    if (!(isSampled || isFirst) || !this.#stacks.hasCredit(PRIORITY.first)) return;
    operation.stack = this.#stacks.capture(hook, operation.type === PROMISE ? PROMISE_FRAMES : RESOURCE_FRAMES);
    turn.sampled?.push(operation);
  }

  sampleOpening({ turn }: Waiter): Operation {
    const operation = new Operation("block");
    if (turn.sampled !== undefined) operation.stack = this.#stacks.capture(this.sampleOpening, RESOURCE_FRAMES);
    return operation;
  }

  /** `operation` is the one whose callback ended the wait. */
  add(waiter: Waiter, parts: readonly WaitPart[], operation: Operation | undefined): void {
    this.flush();
    if (operation === undefined) {
      waiter.add(parts, UNKNOWN_PLACE, false);
      return;
    }
    const signature = `${operation.signature} ${operation.step}`;
    const isSerial = operation.turn === waiter.turn;
    const wait = { waiter, parts, signature, isSerial };
    if (operation.stack !== undefined) {
      const isNext = isSerial && waiter.cause === parts.at(-1)?.cause;
      const place = placeOf(operation, isNext || waiter.place?.awaiting ? waiter.place : undefined, this.#stacks);
      waiter.places.add(kindOfWait(parts), timeOf(parts), signature, place);
      waiter.add(parts, place, isSerial);
    } else if (timeOf(parts) >= LONG_WAIT_MS && waiter.hasRun) {
      this.#pending = wait;
      this.#lateStacks = 0;
    } else {
      this.#addUnsampled(wait);
    }
  }

  /** While a library passes its result up, the program's function is still suspended, and its frame has the line. */
  settling(waiter: Waiter, hook: Hook): void {
    const wait = this.#pending;
    if (wait?.waiter !== waiter) return;
    const isAllowed = this.#lateStacks++ < MAX_LATE_STACKS && this.#stacks.hasCredit(PRIORITY.first);
    const caller = isAllowed ? this.#stacks.callerOf(this.#stacks.capture(hook, PROMISE_FRAMES)) : undefined;
    if (isAllowed && caller === undefined) return;
    this.#pending = undefined;
    this.#addUnsampled(wait, caller?.isSuspended ? { ...caller, startsCall: true } : undefined);
  }

  /** Gives up waiting for a late stack. */
  flush(): void {
    const wait = this.#pending;
    this.#pending = undefined;
    if (wait !== undefined) this.#addUnsampled(wait);
  }

  #addUnsampled({ waiter, parts, signature, isSerial }: Unsampled, late?: Place): void {
    const sampled = waiter.places.find(kindOfWait(parts), timeOf(parts), signature);
    const place = late === undefined || late.frame === sampled?.frame ? sampled : late;
    waiter.add(parts, place ?? UNKNOWN_PLACE, isSerial);
  }
}

/** A releasing block's name says nothing of the line. */
function kindOfWait(parts: readonly WaitPart[]): string {
  const { cause, peer } = parts.at(-1) as WaitPart;
  return cause === "block" ? cause : kindOf(cause, peer);
}

function timeOf(parts: readonly WaitPart[]): number {
  return parts.reduce((sum, { time }) => sum + time, 0);
}
