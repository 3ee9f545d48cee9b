import { statSync } from "node:fs";
import { parseLogLine } from "../log/parse-line.ts";
import { LogFile } from "./log-file.ts";

/**
 * The file that continues a log which has been rotated away from `path`: `"pending"` while the rotation is under way,
 * and `undefined` if the file was simply replaced. `announced` has the next part of each writer that logged a rotation.
 */
export function nextFileOf(
  file: LogFile,
  path: string,
  announced: ReadonlyMap<string, number>,
): LogFile | "pending" | undefined {
  const pathAt = (age: number) => (age === 0 ? path : `${path}.${age}`);
  const age = ageOf(file, pathAt);
  const next = open(pathAt((age ?? 1) - 1));
  if (next === undefined) return "pending";
  // The oldest file is renamed first, so if this one has not moved, neither had its successor.
  const verdict = age === undefined ? continues(next, announced) : file.isAt(pathAt(age)) || "pending";
  if (verdict === true) return next;
  next.close();
  return verdict || undefined;
}

/** During a rotation, one name in the series is missing. */
function ageOf(file: LogFile, pathAt: (age: number) => string): number | undefined {
  const exists = (age: number) => statSync(pathAt(age), { throwIfNoEntry: false }) !== undefined;
  for (let age = 1; exists(age) || exists(age + 1); age++) if (file.isAt(pathAt(age))) return age;
  return undefined;
}

/** For a file that was deleted as it was rotated. */
function continues(next: LogFile, announced: ReadonlyMap<string, number>): boolean | "pending" {
  if (announced.size === 0 || !next.isPlainLog) return false;
  const [first] = next.lines(0, next.size);
  if (first === undefined) return "pending";
  try {
    const { event } = parseLogLine(first.data);
    return event?.event === "open" && event.part !== undefined && event.part === announced.get(event.writer);
  } catch {
    return false;
  }
}

function open(path: string): LogFile | undefined {
  try {
    return new LogFile(path);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}
