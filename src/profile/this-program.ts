import { existsSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { packageOf } from "../model/profile/packages.ts";
import { SourceMaps } from "./source-maps.ts";
import type { Program } from "./stacks.ts";

/** Describes the program that runs in this thread. */
export function thisProgram(): Program {
  const sourceMaps = new SourceMaps();
  // In an application's bundle, this file's folder is the application's.
  const isInstalled = typeof __dirname === "string" && existsSync(join(__dirname, "run-preload.cjs"));
  return {
    directory: process.cwd(),
    package: packageOf(entryFile()),
    ownDirectory: isInstalled ? __dirname : undefined,
    original: (position, file, isCall) => sourceMaps.original(position, file, isCall),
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
