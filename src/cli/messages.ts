import { escapeControls } from "../model/escape.ts";
import { writeToStderr } from "../warn.ts";

/** The command could not do its work, for a reason that is not a bug. It is printed without a stack trace. */
export class CommandError extends Error {}

export const EXIT = { failure: 1, wrongUse: 2 } as const;

/** One line on stderr. */
export function say(message: string): void {
  writeToStderr(`spanwatch: ${escapeControls(message)}\n`);
}
