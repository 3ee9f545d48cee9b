import {
  awaitingIndex,
  enteredFrame,
  type Frame,
  type Hook,
  isGeneratorStep,
  isSameFunction,
  topOfAwait,
  topOfNewCall,
  wholeStackBeneath,
  withoutNewCall,
} from "./call-stack.ts";

// Works out which `using` blocks an `await` suspends: those that opened while the awaiting call was running.
//
// Every async call begins by making a promise. So the stack at the first promise after a block opens shows all the
// calls that were running then, and the promises after it stand for all later calls. A stack trace costs more than a
// span, so it is cut to the top frame wherever those promises show that no later call of that function is running.

export interface Opening {
  /** Its place in the order of all openings and calls. */
  readonly serial: number;
  /** Outermost first. It is not known until a promise is made. */
  framesAtOpen: Frame[] | undefined;
}

/** An async call that began inside a block, and has not been seen to return or await. */
interface Call {
  readonly serial: number;
  readonly promise: object;
  /** None if it was not looked at, and so may be any function, or no call at all. */
  readonly frame: Frame | undefined;
  readonly isDeep: boolean;
}

/**
 * Beyond this many nested blocks no whole stacks are taken, or recursion would take quadratic time. The list of calls
 * is then trusted, though it cannot see a call end by returning a promise until someone waits for that.
 */
const DEEP = 32;
/** A call that is further back is left in the list, which only costs a whole stack. */
const SEARCHED_CALLS = 64;

const calls: Call[] = [];
let serials = 0;
/** The calls that the last `await` was taken to end, if that was a guess. */
let guessed: Call[] | undefined;

export function nextSerial(): number {
  return ++serials;
}

/** A promise with no parent was made, which may be the start of an async call. */
export function addPossibleCall(promise: object, openings: readonly Opening[], hook: Hook): void {
  const isDeep = openings.length > DEEP && openings[DEEP - 1]?.framesAtOpen !== undefined;
  let stack: Frame[] | undefined;
  if (isDeep) {
    stack = topOfNewCall(hook);
  } else if (openings.at(-1)?.framesAtOpen === undefined) {
    stack = wholeStackBeneath(hook);
    setFramesAtOpen(openings, withoutNewCall(stack));
  }
  const frame = stack && enteredFrame(stack);
  if (stack === undefined || frame !== undefined || isGeneratorStep(stack)) {
    calls.push({ serial: nextSerial(), promise, frame, isDeep });
  }
}

/** Whoever settles a call's promise, or waits for it, shows that the call is no longer running. */
export function removeCall(promise: object): void {
  for (let i = calls.length - 1; i >= Math.max(0, calls.length - SEARCHED_CALLS); i--) {
    if (calls[i]?.promise === promise) calls.splice(i, 1);
  }
}

export function clearCalls(): void {
  if (calls.length > 0) calls.length = 0;
}

/** A promise was chained to `parent`. If by an `await`, gives the index of the first opening that it suspends. */
export function firstBlockSuspendedByAwait(
  parent: object,
  openings: readonly Opening[],
  hook: Hook,
): number | undefined {
  guessed = undefined;
  const frame = topOfAwait(hook);
  const first = frame && firstOpenedUnder(frame, parent, openings, hook);
  removeCall(parent);
  return first;
}

/** The last `await` has turned out to be of a plain value. Returns whether its blocks were suspended by mistake. */
export function undoLastSuspend(): boolean {
  if (guessed === undefined) return false;
  calls.push(...guessed);
  guessed = undefined;
  return true;
}

function firstOpenedUnder(frame: Frame, parent: object, openings: readonly Opening[], hook: Hook): number {
  const index = calls.findLastIndex((call) => call.frame === undefined || isSameFunction(call.frame, frame));
  const call = calls[index];
  if (call === undefined) return 0;
  if (!call.isDeep) return firstOnStack(frame, openings, hook);
  const ended = calls.splice(index);
  guessed?.unshift(...ended);
  const first = openings.findLastIndex(({ serial }) => serial < call.serial) + 1;
  if (call.promise !== parent || first < openings.length) return first;
  // Either this call awaits a plain value, or it returned a promise and its caller awaits that. Only the first of the
  // two makes another promise at once, so only that can be corrected.
  guessed = [];
  return firstOpenedUnder(frame, parent, openings, hook);
}

function firstOnStack(frame: Frame, openings: readonly Opening[], hook: Hook): number {
  const wasRunning = openings.at(-1)?.framesAtOpen?.some((running) => isSameFunction(running, frame));
  if (wasRunning === false) return openings.length;
  const stack = wholeStackBeneath(hook);
  setFramesAtOpen(openings, stack);
  const index = awaitingIndex(stack);
  const isOlder = ({ framesAtOpen }: Opening) => {
    const running = framesAtOpen?.[index];
    return running === undefined || !isSameFunction(running, stack[index] as Frame);
  };
  return openings.findLastIndex(isOlder) + 1;
}

function setFramesAtOpen(openings: readonly Opening[], frames: Frame[]): void {
  for (let i = openings.length - 1, opening = openings[i]; opening && !opening.framesAtOpen; opening = openings[--i]) {
    opening.framesAtOpen = frames;
  }
}
