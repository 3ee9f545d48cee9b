import { existsSync, mkdirSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { install } from "./packed.js";
import { projectRoot } from "./process.js";

const TOOLS = ["prettier@3.10.3", "typescript@5.9.3", "eslint@9.39.1", "@eslint/js@9.39.1", "piscina@5.4.0"];

/**
 * Gives a folder whose `node_modules` has real programs to measure. They are installed once, into `.cache`, since the
 * project's own TypeScript is a native program. It needs the registry, so it is for `test/e2e` and benchmarks.
 */
export async function installTools() {
  const folder = join(projectRoot, ".cache", "tools");
  const stamp = join(folder, "installed.txt");
  if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== TOOLS.join("\n")) {
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, "package.json"), '{ "private": true }\n');
    await install(folder, ["--ignore-scripts", "--no-package-lock", ...TOOLS]);
    writeFileSync(stamp, TOOLS.join("\n"));
  }
  return realpathSync(folder);
}
