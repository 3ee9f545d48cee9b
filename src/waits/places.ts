import type { Frame } from "../model/profile/samples.ts";
import { type Operation, PROMISE } from "./operations.ts";
import type { Caller, StackSampler } from "./stacks.ts";

/** Where in the program a wait began. */
export interface Place {
  readonly frame: Frame | undefined;
  /** It is the first wait of the program's call. One `readFile` is four waits: open, stat, read and close. */
  readonly startsCall: boolean;
  readonly readsStream: boolean;
  /** The program's `await`. For as long as it is pending, the waits that follow are for the same call. */
  readonly awaiting?: Operation | undefined;
}

export const UNKNOWN_PLACE: Place = { frame: undefined, startsCall: true, readsStream: false };

/**
 * The place of a sampled operation. A library may start one from a stack that has none of the program's functions,
 * and then the program's pending `await` tells: the nearest of the same turn, or else that of the `previous` wait.
 */
export function placeOf(operation: Operation, previous: Place | undefined, stacks: StackSampler): Place {
  const own = callerOrConsumer(operation, stacks);
  const awaiting = programsAwait(operation, own, stacks);
  let caller = own ?? stacks.callerOf(awaiting?.stack);
  for (let { tick } = operation; caller === undefined && tick !== undefined; { tick } = tick) {
    caller = stacks.callerOf(tick.stack);
  }
  const pending = previous?.awaiting?.isDone === false ? previous.awaiting : undefined;
  if (caller !== undefined) {
    const startsCall = !operation.isDone && (awaiting !== undefined || !caller.isSuspended);
    const { frame } = caller;
    const readsStream = [operation, ...(operation.turn?.sampled ?? [])].some(
      ({ stack }) => stack?.caller?.frame === frame && stack.caller.readsStream,
    );
    return { frame, startsCall, readsStream, awaiting: awaiting ?? pending };
  }
  const continuesCallback = previous?.awaiting === undefined && operation.type !== PROMISE;
  const continues = previous?.frame !== undefined && (pending !== undefined || continuesCallback);
  return continues ? { ...previous, startsCall: false } : UNKNOWN_PLACE;
}

/** Where an async function returned a promise, the stack is empty, and the `await` of its result has the line. */
function callerOrConsumer(operation: Operation, stacks: StackSampler): Caller | undefined {
  const { stack, resolves, turn } = operation;
  const caller = stacks.callerOf(stack);
  if (caller !== undefined || resolves === undefined) return caller;
  const earlier = turn?.sampled?.slice(0, turn.sampled.indexOf(operation));
  const consumer = earlier?.find(({ awaited }) => awaited === resolves);
  return consumer && callerOrConsumer(consumer, stacks);
}

/** An `await` is created after the operation that it waits for, unless the library put that off to a later microtask. */
function programsAwait(operation: Operation, own: Caller | undefined, stacks: StackSampler): Operation | undefined {
  const sampled = operation.turn?.sampled ?? [];
  const index = sampled.indexOf(operation);
  let found: Operation | undefined;
  let wanted = own?.frame;
  const consider = (candidate: Operation) => {
    const caller = candidate.type === PROMISE && !candidate.isDone ? stacks.callerOf(candidate.stack) : undefined;
    if (caller === undefined || caller.isSuspended || caller.opensBlock) return false;
    if (caller.frame.line !== (wanted ?? caller.frame).line) return false;
    wanted = caller.frame;
    found = candidate;
    return true;
  };
  // The library's own awaits have the same caller. The program's is the last of them.
  for (const candidate of sampled.slice(Math.max(0, index))) if (!consider(candidate) && found !== undefined) break;
  if (found === undefined) sampled.slice(0, Math.max(0, index)).findLast(consider);
  return found;
}

/** Waits shorter than this count as alike. Longer ones do if they are within about a factor of four. */
const SHORT_MS = 8;
/** After a wait that could not be placed, this many turns of its call path may use the reserve of stacks. */
const URGENT_TURNS = 20;
const MAX_CHILDREN = 200;
const MAX_DEPTH = 8;
const MAX_PLACES = 500;

/**
 * The sampled places of one call path. A wait without a stack takes the place of the latest sample with the same
 * cause, peer and order of length: one with the same signature, if there is any.
 */
export class SampledPlaces {
  readonly #places = new Map<string, Place>();
  readonly #children = new Map<string, SampledPlaces>();
  readonly #resourceTypes = new Set<string>();
  readonly #depth: number;
  #urgentTurns = URGENT_TURNS;

  constructor(depth = 0) {
    this.#depth = depth;
  }

  /** `top` is where a path that has grown too deep begins anew. */
  child(name: string, top: SampledPlaces): SampledPlaces {
    if (this.#depth >= MAX_DEPTH) return top.child(name, top);
    let child = this.#children.get(name);
    if (child === undefined) {
      if (this.#children.size >= MAX_CHILDREN) this.#children.clear();
      child = new SampledPlaces(this.#depth + 1);
      this.#children.set(name, child);
    }
    return child;
  }

  /** Call it once for each turn. */
  takeUrgency(): boolean {
    return this.#urgentTurns > 0 && this.#urgentTurns-- > 0;
  }

  /** True once for each type of async resource. */
  isFirstOf(type: string): boolean {
    return this.#resourceTypes.size < this.#resourceTypes.add(type).size;
  }

  /** `kind` is the wait's cause and peer. */
  add(kind: string, time: number, signature: string, { frame, startsCall, readsStream }: Place): void {
    if (this.#places.size >= MAX_PLACES) this.#places.clear();
    const [key, place] = [keyOf(kind, time), { frame, startsCall, readsStream }];
    this.#places.set(`${signature} ${key}`, place);
    if (frame !== undefined || !this.#places.has(key)) this.#places.set(key, place);
    // More stacks of the same work, such as the module loader's, would only use up the reserve.
    if (frame === undefined) this.#urgentTurns = 0;
  }

  find(kind: string, time: number, signature: string): Place | undefined {
    const key = keyOf(kind, time);
    const exact = this.#places.get(`${signature} ${key}`);
    const place = exact ?? this.#places.get(key);
    if (place === undefined || (exact === undefined && place.frame !== undefined)) this.#urgentTurns = URGENT_TURNS;
    return place;
  }
}

function keyOf(kind: string, time: number): string {
  return `${time < SHORT_MS ? 0 : Math.floor(Math.log2(time) / 2)} ${kind}`;
}
