export type Frame = NodeJS.CallSite;
export type Hook = (...args: never[]) => void;

const HOOK_DISPATCHERS: unknown[] = ["node:internal/promise_hooks", "ext:deno_node/v8.ts"];

const framesAsTheyAre = (_error: Error, frames: Frame[]) => frames;

/** The innermost frames beneath a promise hook, up to `limit` of them. */
function framesBeneath(hook: Hook, limit: number): Frame[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: Frame[] } = {};
  try {
    Error.prepareStackTrace = framesAsTheyAre;
    // One more, for the frame that Deno adds, and Node where several hooks are installed.
    Error.stackTraceLimit = limit + 1;
    Error.captureStackTrace(holder, hook);
    const frames = holder.stack ?? [];
    if (HOOK_DISPATCHERS.includes(frames[0]?.getFileName())) frames.shift();
    return frames;
  } finally {
    Error.prepareStackTrace = prepareStackTrace;
    Error.stackTraceLimit = stackTraceLimit;
  }
}

/** All the frames beneath a promise hook, outermost first, so that a call keeps its index for as long as it runs. */
export function wholeStackBeneath(hook: Hook): Frame[] {
  // V8 appends the functions that await this one. There may be thousands, so ask for more only until they begin.
  for (let limit = 32; ; limit *= 4) {
    const frames = framesBeneath(hook, limit);
    const isComplete = frames.length < limit || frames.at(-1)?.isAsync();
    while (frames.at(-1)?.isAsync()) frames.pop();
    if (isComplete) return frames.reverse();
  }
}

function isBuiltin(frame: Frame): boolean {
  return frame.getLineNumber() === null;
}

/** Deno's frames do not tell where their function begins. */
function knowsItsStart(frame: Frame): boolean {
  return typeof frame.getEnclosingLineNumber === "function";
}

export function isSameFunction(a: Frame, b: Frame): boolean {
  if (!knowsItsStart(a)) return a.getFunctionName() === b.getFunctionName() && a.getFileName() === b.getFileName();
  return (
    a.getEnclosingLineNumber() === b.getEnclosingLineNumber() &&
    a.getEnclosingColumnNumber() === b.getEnclosingColumnNumber() &&
    a.getFileName() === b.getFileName()
  );
}

// Compiled for ES2016 or older, an async function `f` begins as: f, __awaiter (tsc) or __async (esbuild), new Promise.
// Its `await` goes on from there with: the executor, step, then.
const COMPILED_START = 3;
const COMPILED_AWAIT = 6;

const LONGEST_MINIFIED_NAME = 3;

/**
 * A minifier renames the helpers, so any short name passes. Other code of their shape is then taken for an `await`, but
 * that suspends only the blocks that were opened inside its executor.
 */
function mayBeNamed(frame: Frame | undefined, ...prefixes: string[]): boolean {
  const name = frame?.getFunctionName();
  return !!name && (name.length <= LONGEST_MINIFIED_NAME || prefixes.some((prefix) => name.startsWith(prefix)));
}

const isCompilerHelper = (frame: Frame | undefined) => mayBeNamed(frame, "__awaiter", "__async");
const isCompilerStep = (frame: Frame | undefined) => mayBeNamed(frame, "step");

/** As much of the stack as `enteredFrame` needs, outermost first. */
export function topOfNewCall(hook: Hook): Frame[] {
  return framesBeneath(hook, COMPILED_START).reverse();
}

/**
 * A promise is made as an async function or `new Promise` is entered. One that is made from further down a function's
 * body comes from a native addon, which has no frame of its own.
 */
function isAtItsStart(frame: Frame): boolean {
  return !knowsItsStart(frame) || frame.getLineNumber() === frame.getEnclosingLineNumber();
}

/** The stack without a call that has only just begun. */
export function withoutNewCall(stack: Frame[]): Frame[] {
  const top = stack.at(-1);
  return top !== undefined && isAtItsStart(top) ? stack.slice(0, -1) : stack;
}

/** The async function that begins, if a promise with no parent made on this stack is the start of one. */
export function enteredFrame(stack: Frame[]): Frame | undefined {
  const top = stack.at(-1);
  if (top === undefined) return undefined;
  if (isBuiltin(top)) return isCompilerHelper(stack.at(-2)) ? stack.at(-COMPILED_START) : undefined;
  return isAtItsStart(top) ? top : undefined;
}

/** Whether an async generator is about to be resumed. It has no frame yet. */
export function isGeneratorStep(stack: Frame[]): boolean {
  return ["next", "return", "throw"].includes(stack.at(-1)?.getFunctionName() ?? "");
}

/** The async function that is suspending, if the chained promise now being made is an `await`. */
export function topOfAwait(hook: Hook): Frame | undefined {
  const [top, caller] = framesBeneath(hook, 1);
  if (top === undefined || !isBuiltin(top)) return top;
  if (caller !== undefined && !isCompilerStep(caller)) return undefined;
  const [, step, , constructed, helper, awaiting] = framesBeneath(hook, COMPILED_AWAIT);
  const isCompiled = isCompilerStep(step) && constructed?.isConstructor() && isCompilerHelper(helper);
  return isCompiled ? awaiting : undefined;
}

/** On the whole stack of an `await`, the index of a frame that has been there since the suspending call began. */
export function awaitingIndex(stack: Frame[]): number {
  return stack.length - 1 - (isBuiltin(stack.at(-1) as Frame) ? COMPILED_AWAIT - COMPILED_START : 0);
}
