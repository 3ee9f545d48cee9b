import type { Block, BlockOptions } from "../block/api.ts";
import type { FunctionTimer } from "../block/forms/decorator.ts";
import { type AnyFunction, copyFunctionProperties } from "../block/forms/function-properties.ts";
import type { RepeatOptions } from "../ctx/repeat.ts";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { RunningStats, type Stats } from "../model/stats.ts";
import { type Scope, SpanBlock } from "./block.ts";

/** One call of a function. A wrapper gives its own `this` and arguments; otherwise `fn` is given the block. */
interface Call {
  fn: CallableFunction;
  self?: unknown;
  args?: unknown[];
}

/** Times a call until it returns or throws, or until its promise settles. */
export function runBlock(scope: Scope, name: string, options: BlockOptions, { fn, self, args }: Call): unknown {
  const block = new SpanBlock(scope, name, options);
  const succeed = (value: unknown) => {
    block.end();
    return value;
  };
  const fail = (error: unknown) => {
    block.fail(error);
    block.end();
    throw error;
  };
  try {
    const result = block.call(fn, self, args ?? [block]);
    if (!isPlainPromise(result)) {
      if (isLazy(result)) block.setAttribute(ATTRIBUTE.untimed, true);
      return succeed(result);
    }
    const followed = withTimeLimit(result.then(succeed, fail), block, options, args ?? []);
    // Such as a `cancel` method.
    return Object.assign(followed, Object.fromEntries(Object.entries(result).filter(([key]) => !(key in followed))));
  } catch (error) {
    return fail(error);
  }
}

function isPlainPromise(value: unknown): value is Promise<unknown> {
  return value instanceof Promise && value.constructor === Promise && !Object.hasOwn(value, "then");
}

/** A thenable, a generator or an observable, whose work only the caller may start. */
function isLazy(value: unknown): boolean {
  return Object(value) === value && ["then", "next", "subscribe"].some((key) => key in (value as object));
}

function withTimeLimit(work: Promise<unknown>, block: SpanBlock, { onTimeout }: BlockOptions, args: unknown[]) {
  const { timeLimit, name } = block;
  if (timeLimit === undefined) return work;
  return new Promise((resolve, reject) => {
    work.then(resolve, reject);
    timeLimit.onExpiry = (error) => {
      block.end();
      const fallback = async () => onTimeout?.({ name, limit: error.limit, args: [...args] });
      resolve(onTimeout === undefined ? Promise.reject(error) : fallback());
    };
  });
}

export function functionTimer(scope: Scope): FunctionTimer {
  return (fn, name, given) => {
    const options = (given ?? {}) as BlockOptions;
    let ownName: string | undefined;
    function wrapper(this: unknown, ...args: unknown[]): unknown {
      const target = new.target === wrapper ? fn : new.target;
      const called = target === undefined ? fn : (...passed: unknown[]) => Reflect.construct(fn, passed, target);
      const attributes = { [ATTRIBUTE.functionName]: ownName, ...options.attributes };
      const call = { fn: called, self: this, args };
      return runBlock(scope, name ?? ownName ?? "(anonymous)", { ...options, attributes }, call);
    }
    copyFunctionProperties(wrapper, fn);
    return { wrapper: wrapper as AnyFunction, rename: (better) => (ownName = better) };
  };
}

export function repeat(scope: Scope, name: string, options: RepeatOptions, fn: (block: Block) => unknown) {
  const { samples = Infinity, maxTime = Infinity, ...forEachRun } = options;
  if (!(Math.min(samples, maxTime) < Infinity))
    throw new TypeError("Ctx.repeat needs { samples }, { maxTime } or both.");
  const deadline = performance.now() + maxTime;
  const stats = new RunningStats();
  let latest: SpanBlock;
  const once = (block: SpanBlock) => {
    latest = block;
    const result = fn(block) as Partial<PromiseLike<unknown>> | undefined;
    return typeof result?.then === "function" ? Promise.resolve(result) : undefined;
  };
  const run = () => runBlock(scope, name, forEachRun, { fn: once });
  const isDone = () => {
    stats.add({ duration: latest.duration(), status: latest.status }, latest.self);
    return stats.count >= samples || performance.now() >= deadline;
  };
  const finish = async (first: unknown): Promise<Stats> => {
    for (await first; !isDone(); ) await run();
    return stats.read();
  };
  for (let pending = run(); ; pending = run()) {
    if (pending !== undefined) return finish(pending);
    if (isDone()) return stats.read();
  }
}
