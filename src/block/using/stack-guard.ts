import type { Block } from "../block.ts";
import type { BlockHandle } from "../handle.ts";
import { wholeStackBeneath } from "./call-stack.ts";

/** A running call, and the place that it has reached. */
interface Call {
  readonly fn: string;
  readonly line: number;
  readonly column: number;
}

interface Watched {
  readonly handle: BlockHandle;
  /** The stack as the block opened, outermost call first. */
  readonly opening: Call[];
  /** The index in `opening` of the function with the `using` declaration. A block of `Ctx.start` has none. */
  holder: number | undefined;
}

// Taken at import, out of reach of fake timers.
const { nextTick } = process;

/**
 * For runtimes with no promise hooks, such as Bun. No `await` can be seen there. But when the next block opens, the
 * stack shows whether the function that holds an earlier block is still running.
 */
export class StackGuard {
  readonly #onSuspended: (block: Block) => void;
  /** The blocks that the running callback has entered, oldest first. */
  #watched: Watched[] = [];
  #isClearQueued = false;

  constructor(onSuspended: (block: Block) => void) {
    this.#onSuspended = onSuspended;
  }

  /** Blocks whose function has been suspended stop being current. */
  leaveSuspendedBlocks(): void {
    if (this.#watched.some(({ handle }) => handle.running)) this.beforeStart();
  }

  /** As `leaveSuspendedBlocks`. Returns the function that watches the block which opens next. */
  beforeStart(): (handle: BlockHandle) => void {
    const stack = readStack();
    const watched = this.#watched.filter(({ handle }) => handle.running);
    const first = watched.findIndex((entry) => isSuspended(entry, stack));
    if (first >= 0) this.#onSuspended((watched.splice(first)[0] as Watched).handle.block);
    this.#watched = watched;
    return (handle) => this.#watch({ handle, opening: stack, holder: undefined });
  }

  #watch(entry: Watched): void {
    const { handle, opening } = entry;
    if (handle.block.extra?.outer === undefined) return;
    this.#watched.push(entry);
    this.#clearSoon();
    // A `using` declaration reads this method at once, from the function that holds the block.
    const dispose = handle[Symbol.dispose];
    const get = () => {
      entry.holder ??= sharedCalls(opening, readStack());
      return dispose;
    };
    Object.defineProperty(handle, Symbol.dispose, { get, configurable: true });
  }

  /** Before any callback that these blocks schedule: it has another stack, and is still inside its block. */
  #clearSoon(): void {
    if (this.#isClearQueued) return;
    this.#isClearQueued = true;
    let isDone = false;
    const clear = () => {
      if (isDone) return;
      isDone = true;
      this.#isClearQueued = false;
      this.#watched = [];
    };
    nextTick(clear);
    Promise.resolve().then(clear);
  }
}

function isSuspended({ opening, holder }: Watched, stack: Call[]): boolean {
  const shared = sharedCalls(opening, stack);
  // The very same calls open a block again, as in `items.map(async ...)`.
  if (shared === opening.length) return true;
  if (holder === undefined) return false;
  const [then, now] = [opening[holder], stack[holder]];
  if (shared < holder || then === undefined || now?.fn !== then.fn) return true;
  // At an earlier place, it is a new call of the same function.
  return (now.line - then.line || now.column - then.column) <= 0;
}

/** How many of the outermost calls are at the same place in both stacks. */
function sharedCalls(a: Call[], b: Call[]): number {
  const index = a.findIndex(
    ({ fn, line, column }, i) => b[i]?.fn !== fn || b[i].line !== line || b[i].column !== column,
  );
  return index < 0 ? a.length : index;
}

function readStack(): Call[] {
  return wholeStackBeneath(readStack).map((frame) => ({
    fn: `${frame.getFileName()} ${frame.getFunctionName()}`,
    line: frame.getLineNumber() ?? 0,
    column: frame.getColumnNumber() ?? 0,
  }));
}
