import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { packageOf } from "../model/profile/packages.ts";
import { loadingAt } from "./module-loads.ts";
import { SourceMaps } from "./source-maps.ts";
import type { Program } from "./stacks.ts";

/** Where our own code is. Unknown in an application's bundle, where this file's folder is the application's. */
export const OWN_DIRECTORY =
  typeof __dirname === "string" && existsSync(join(__dirname, "run-preload.cjs")) ? __dirname : undefined;

/** Describes the program that runs in this thread. */
export function thisProgram(): Program {
  const sourceMaps = new SourceMaps();
  return {
    directory: process.cwd(),
    package: packageOf(entryFile()),
    ownDirectory: OWN_DIRECTORY,
    original: (position, file, isCall) => sourceMaps.original(position, file, isCall),
    loadingAt,
  };
}

/** A command in `node_modules/.bin` is a link. */
function entryFile(): string {
  const [, entry = ""] = process.argv;
  try {
    return realpathSync(entry);
  } catch {
    return entry;
  }
}
