import { writeSync } from "node:fs";
import { escapeControls } from "./model/escape.ts";

const said = new Set<string>();
// A program that makes up names without end must not grow this set, or its stderr, without end.
const MAX_WARNINGS = 100;

/** Writes to stderr at once, so that it works in an exit handler and in a worker too. */
export function writeToStderr(text: string): void {
  let bytes = Buffer.from(text);
  while (bytes.length > 0) {
    try {
      bytes = bytes.subarray(writeSync(2, bytes));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") return;
      // A full pipe: give its reader a moment.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Says something on stderr, once. It never throws: a warning must not become the application's problem. */
export function warnOnce(message: string, key = message): void {
  if (said.has(key) || said.size > MAX_WARNINGS) return;
  said.add(key);
  const text = said.size > MAX_WARNINGS ? `${MAX_WARNINGS} warnings so far; no more will be shown.` : message;
  try {
    console.warn("%s", `spanwatch: ${escapeControls(text)}`);
  } catch {
    // The application replaced the console with something that throws.
  }
}
