import { closeSync, openSync, readSync, statSync } from "node:fs";
import { basename, delimiter, resolve } from "node:path";
import { PRELOAD_FILE, RUN_VARIABLE } from "./environment.ts";

const NODE = /^node(js)?(\.exe)?$/i;
/** With one of these, Node runs no script of its own. */
const NO_SCRIPT = /^(--run|--version|-v|--help|-h)(=|$)/;
/** A script for Node, or a package manager's shim that replaces itself with Node. */
const STARTS_NODE = /^#!.*\bnode\b|^#![\s\S]*\n\s*exec node\s/;
const HEAD_BYTES = 4096;
const PACKAGE_MANAGER = /^(npm|npx|pnpm|yarn)(?:-cli|-[\d.]+)?(?:\.(?:[cm]?js|cmd))?$/;

/**
 * Whether a command is one Node process that will record itself. Such a command needs no block of its own, which
 * would show the same time twice.
 */
export function startsNode([file = "", ...args]: readonly string[], env: NodeJS.ProcessEnv, cwd = "."): boolean {
  if (env[RUN_VARIABLE] === undefined || !env.NODE_OPTIONS?.includes(PRELOAD_FILE)) return false;
  if (NODE.test(basename(file))) return !NO_SCRIPT.test(args[0] ?? "");
  const line = /^(ba|da|z)?sh$/.test(basename(file)) && args[0] === "-c" ? args[1] : undefined;
  if (line !== undefined)
    return !/[;&|<>`(\n]/.test(line.replace(/'[^']*'|"[^"`$]*"/g, "")) && startsNode(wordsOf(line), env, cwd);
  const folders = basename(file) === file ? (env.PATH ?? "").split(delimiter) : ["."];
  const head = folders.map((folder) => headOf(resolve(cwd, folder, file))).find((text) => text !== undefined);
  return STARTS_NODE.test(head ?? "");
}

/** A command's name, which stops before anything that may be a secret: `git blame`, `npm run test:e2e`. */
export function commandName([file = "", ...args]: readonly string[]): string {
  if (NODE.test(basename(file)) && args[0] === "--run") return ["node", ...args.slice(0, 2)].join(" ");
  const end = args.findIndex((word, index) => index > 1 || !/^[a-z][a-z:-]*$/.test(word));
  return packageManagerName(file, args) ?? [basename(file), ...(end < 0 ? args : args.slice(0, end))].join(" ");
}

/** `npm test`, `pnpm run build` or `npx tsc`, if the file is a package manager. */
export function packageManagerName(file: string, args: readonly string[]): string | undefined {
  const manager = PACKAGE_MANAGER.exec(basename(file))?.[1];
  if (manager === undefined) return undefined;
  // The word after any other option may be its value.
  const words = args.filter((word) => !/^(-[sqy]|--(silent|quiet|yes|if-present|[\w-]+=.*))$/.test(word));
  const count = ["run", "run-script", "exec", "dlx"].includes(words[0] ?? "") ? 2 : 1;
  const end = words.findIndex((word, index) => index >= count || !/^\w[\w:.-]*$/.test(word));
  return [manager, ...(end < 0 ? words : words.slice(0, end))].join(" ");
}

/** Without the variables that are set in front of the command. */
function wordsOf(line: string): string[] {
  const words = (line.match(/"[^"]*"|'[^']*'|\S+/g) ?? []).map((word) => word.replace(/^(["'])(.*)\1$/s, "$2"));
  const first = words.findIndex((word) => word.startsWith("NODE_OPTIONS=") || !/^\w+=/.test(word));
  return words.slice(first);
}

function headOf(path: string): string | undefined {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return undefined;
    const file = openSync(path, "r");
    const head = Buffer.alloc(HEAD_BYTES);
    const length = readSync(file, head, 0, HEAD_BYTES, 0);
    closeSync(file);
    return head.toString("latin1", 0, length);
  } catch {
    return undefined;
  }
}
