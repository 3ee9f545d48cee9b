import { warnOnce } from "./warn.ts";

/**
 * Wraps a function that Node or a library calls for us: a listener, hook, subscriber or timer. There an exception would
 * be uncaught, and end the application. Instead, the first one is printed as "`what` failed: …", and the call returns
 * `undefined`. The same goes for the rejection of a promise that the function returns.
 */
export function guarded<This, Args extends unknown[], Result>(
  what: string,
  callback: (this: This, ...args: Args) => Result,
): (this: This, ...args: Args) => Result | undefined {
  const onError = (error: unknown) => warnOnce(`${what} failed: ${describe(error)}`, what);
  return function (...args) {
    try {
      const result = callback.apply(this, args);
      if (result instanceof Promise) result.catch(onError);
      return result;
    } catch (error) {
      try {
        onError(error);
      } catch {
        // After a stack overflow, even the warning may not fit on the stack.
      }
      return undefined;
    }
  };
}

function describe(error: unknown): string {
  try {
    return String(error);
  } catch {
    return "(unreadable error)";
  }
}
