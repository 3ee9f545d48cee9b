import { switchTo, thread } from "../../cpu/ledger.ts";
import { Block, effectiveContext } from "../block.ts";
import { whenSettling } from "../context/scope.ts";
import { activeContext, blockIn, callInContext, type OwnContext } from "../context/store.ts";
import { endBlock, failBlock, interruptBlock } from "../lifecycle.ts";
import { ensureStackSpace } from "./stack-overflow.ts";

type Step = IteratorResult<unknown>;
type Resume = (this: unknown, value?: unknown) => Step | Promise<Step>;

/** A generator that is dropped unfinished would leave its block open for ever. */
const abandoned = new FinalizationRegistry<Block>(interruptBlock);
/** How many generators are running on this stack. */
let depth = 0;

/** Keeps the block open until the generator is done, and current whenever the generator runs. */
export function followGenerator(generator: object, block: Block, isCurrent: boolean): object {
  const isAsync = Symbol.asyncIterator in generator;
  if (isAsync) block.hasYielded = true;
  const resume = resumer(block, isAsync, isCurrent);
  for (const method of ["next", "return", "throw"] as const) {
    const original = (generator as Record<typeof method, Resume>)[method];
    // On the generator itself, so that it keeps its identity and its iterator helpers.
    Object.defineProperty(generator, method, {
      configurable: true,
      writable: true,
      value(this: unknown, ...args: [unknown?]) {
        return block.status === "open" ? resume(() => original.apply(this, args)) : original.apply(this, args);
      },
    });
  }
  abandoned.register(generator, block);
  return generator;
}

function resumer(block: Block, isAsync: boolean, isCurrent: boolean) {
  let inside = isCurrent ? block : undefined;
  const stepped = (step: Step) => {
    if (step.done) endBlock(block);
    return step;
  };
  const failed = (error: unknown) => {
    failBlock(block, error);
    endBlock(block);
    throw error;
  };
  // A `using` block in the generator may stay open across a `yield`.
  const saveContext = () => {
    const left = activeContext();
    if (left instanceof Block) inside = left;
  };
  const stepAndSave = (step: () => Step | Promise<Step>) => {
    const result = step();
    if (isAsync) whenSettling(result as Promise<Step>, saveContext);
    else saveContext();
    return result;
  };
  const runInside = (step: () => Step | Promise<Step>) => {
    if (inside === undefined) return step();
    const context = effectiveContext(inside) as OwnContext;
    switchTo(blockIn(context));
    return callInContext(context, stepAndSave, undefined, [step]);
  };
  return (step: () => Step | Promise<Step>) => {
    const consumer = thread.running;
    try {
      ensureStackSpace(++depth);
      const result = runInside(step);
      return isAsync ? (result as Promise<Step>).then(stepped, failed) : stepped(result as Step);
    } catch (error) {
      return failed(error);
    } finally {
      depth--;
      switchTo(consumer);
    }
  };
}
