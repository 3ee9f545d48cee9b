import { sep } from "node:path";
import { runInNewContext } from "node:vm";
import { guarded } from "../guard.ts";
import { OWN_DIRECTORY } from "./this-program.ts";

// Through the inspector, another thread can call a function in this one, in the middle of whatever runs here. Such a
// function must leave no trace that the program could see. Above all it must not match a regular expression: that
// changes `RegExp.$1` and its kin, and can overwrite the results of a match that was interrupted.

/** It runs in a realm of its own, so that the program's `Error` is neither changed nor consulted. */
const READ_STACK = `
Error.stackTraceLimit = 30;
Error.prepareStackTrace = (_, frames) => frames.map((frame) => frame.getFileName() ?? "");
(above) => {
  const holder = {};
  Error.captureStackTrace(holder, above);
  return holder.stack;
}`;

let filesOnStack: ((above: () => unknown) => string[]) | undefined;

/**
 * Lets another thread call `task` by evaluating `interruptExpression(name)`. If that finds our own code running,
 * which may be halfway through a line of the log, it calls `onRefusal` instead and gives `false`.
 * Returns a function that withdraws the task.
 */
export function acceptInterrupt(name: string, task: () => void, onRefusal = () => {}): () => void {
  const onInterrupt = guarded("Saving the profile", (): boolean => {
    const isSafe = !isInOwnCode(onInterrupt);
    if (isSafe) task();
    else onRefusal();
    return isSafe;
  });
  Object.defineProperty(process, Symbol.for(name), { value: onInterrupt, configurable: true });
  return () => Reflect.deleteProperty(process, Symbol.for(name));
}

export function interruptExpression(name: string): string {
  return `process[Symbol.for("${name}")]?.()`;
}

function isInOwnCode(above: () => unknown): boolean {
  filesOnStack ??= runInNewContext(READ_STACK, {}, `${OWN_DIRECTORY}${sep}read-stack`) as NonNullable<
    typeof filesOnStack
  >;
  const innermost = filesOnStack(above).find((file) => file !== "" && !file.startsWith("node:"));
  return innermost?.startsWith(OWN_DIRECTORY + sep) === true;
}
