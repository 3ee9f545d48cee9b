import { describeValue } from "../../model/options.ts";
import type { AnyFunction } from "./function-properties.ts";

/** Makes the timed wrapper of a function. `rename` gives it the function's own name, and later its class's too. */
export type FunctionTimer = (
  fn: AnyFunction,
  name: string | undefined,
  options: unknown,
) => { wrapper: AnyFunction; rename(functionName: string): void };

/** How to time a function that is yet to be given. With no `name`, it goes by its own. */
interface Timing {
  timer: FunctionTimer;
  name: string | undefined;
  options: unknown;
}

/** Sorts out the forms of `Ctx.decorate`. Gives a timed function or method, or else a decorator. */
export function decorate(timer: FunctionTimer, args: unknown[]): unknown {
  const [first, second, third] = args;
  if (typeof first === "function" || isDecoratorCall(args)) {
    return applyDecorator({ timer, name: undefined, options: undefined }, args);
  }
  const name = typeof first === "string" ? first : undefined;
  const [fn, options] = typeof second === "function" ? [second, third] : [third, second];
  const timing = { timer, name, options: name === undefined ? (first ?? options) : options };
  return fn === undefined ? (...given: unknown[]) => applyDecorator(timing, given) : applyDecorator(timing, [fn]);
}

export function timeFunction({ timer, name, options }: Timing, fn: AnyFunction, functionName: unknown = fn.name) {
  const timed = timer(fn, name, options);
  if (typeof functionName === "string" && functionName !== "") timed.rename(functionName);
  return timed;
}

/** Whether these are the arguments that a decorator gets, in the standard form or the experimental one. */
function isDecoratorCall([target, second, third]: unknown[]): boolean {
  if (typeof target === "string") return false;
  return isStandardContext(second) || typeof second === "string" || typeof second === "symbol" || isDescriptor(third);
}

/** Applies a timing as a decorator of either form, or to a plain function. */
function applyDecorator(timing: Timing, [target, second, third]: unknown[]): unknown {
  if (isStandardContext(second)) return decorateStandard(timing, target, second);
  if (typeof second === "string" || typeof second === "symbol") {
    if (!isDescriptor(third) || typeof third.value !== "function") throw notAMethod(second);
    return { ...third, value: timeFunction(timing, third.value, methodName(target, second)).wrapper };
  }
  if (typeof target !== "function") throw new TypeError(`Ctx.decorate needs a function, not ${describeValue(target)}.`);
  return timeFunction(timing, target as AnyFunction).wrapper;
}

function decorateStandard(timing: Timing, method: unknown, context: DecoratorContext): AnyFunction {
  if (context.kind !== "method") throw notAMethod(context.name);
  const { name } = context;
  const { wrapper, rename } = timeFunction(timing, method as AnyFunction, keyName(name));
  let isNamed = false;
  // A standard decorator is not told its class. The first instance shows it, or the class itself for a static method.
  context.addInitializer(function (this: unknown) {
    if (!isNamed) rename(methodName(context.static ? this : definingPrototype(this as object, name, wrapper), name));
    isNamed = true;
  });
  return wrapper;
}

/** The first instance may be of a subclass, and other decorators may have wrapped the wrapper. */
function definingPrototype(instance: object, key: string | symbol, wrapper: AnyFunction): object {
  let best = instance;
  for (let at = Object.getPrototypeOf(instance); at && at !== Object.prototype; at = Object.getPrototypeOf(at)) {
    const own = Object.getOwnPropertyDescriptor(at, key);
    if (own?.value === wrapper) return at;
    if (own !== undefined) best = at;
  }
  return best;
}

function methodName(holder: unknown, key: string | symbol): string {
  const className = typeof holder === "function" ? holder.name : (holder as object | undefined)?.constructor?.name;
  return className ? `${className}.${keyName(key)}` : keyName(key);
}

function keyName(key: string | symbol): string {
  return typeof key === "symbol" ? `[${key.description}]` : key;
}

function notAMethod(key: string | symbol | undefined): TypeError {
  return new TypeError(`@Ctx.decorate works on methods, and ${String(key)} is not one. Use Ctx.wrap on its function.`);
}

function isStandardContext(value: unknown): value is DecoratorContext {
  return typeof value === "object" && value !== null && "addInitializer" in value;
}

function isDescriptor(value: unknown): value is PropertyDescriptor {
  return typeof value === "object" && value !== null && "configurable" in value;
}
