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
/** The word after any other program may be a file, or a secret. */
const HAS_SUBCOMMANDS =
  /^(git|hg|svn|gh|docker|podman|kubectl|helm|terraform|aws|az|gcloud|cargo|go|dotnet|make|gradle|mvn|pip3?|uv|poetry|bun|deno|brew|apt(-get)?|systemctl|openssl)(\.exe)?$/;
const SUBCOMMAND = /^[a-z][a-z:-]*$/;
/** A shell's word, with its quoted parts, or an operator. */
const TOKEN = /(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[<>]&|[^\s;&|()])+|[;&|()\n]+/gs;
const OPERATOR = /^[;&|()\n]/;
const SHELL_SET_UP = /^(cd|export|set|unset|umask|ulimit)$/;

/**
 * Whether a command is one Node process that will record itself. Such a command needs no block of its own, which
 * would show the same time twice.
 */
export function startsNode([file = "", ...args]: readonly string[], env: NodeJS.ProcessEnv, cwd = "."): boolean {
  if (env[RUN_VARIABLE] === undefined || !env.NODE_OPTIONS?.includes(PRELOAD_FILE)) return false;
  if (NODE.test(basename(file))) return !NO_SCRIPT.test(args[0] ?? "");
  const line = shellLine(file, args);
  if (line !== undefined) {
    const [only = [], another] = commandsIn(line);
    return another === undefined && !/NODE_OPTIONS=|`|\$\(/.test(line) && startsNode(only, env, cwd);
  }
  const folders = basename(file) === file ? (env.PATH ?? "").split(delimiter) : ["."];
  const head = folders.map((folder) => headOf(resolve(cwd, folder, file))).find((text) => text !== undefined);
  return STARTS_NODE.test(head ?? "");
}

/** The name of a command that the user typed. It stops before anything that may be a secret: `make test`. */
export function commandName([file = "", ...args]: readonly string[]): string {
  if (NODE.test(basename(file)) && args[0] === "--run") return ["node", ...args.slice(0, 2)].join(" ");
  const end = args.findIndex((word, index) => index > 1 || !SUBCOMMAND.test(word));
  return packageManagerName(file, args) ?? [basename(file), ...(end < 0 ? args : args.slice(0, end))].join(" ");
}

/** The name of a program's child, whose arguments are data: `git blame`, `gzip`. A shell's is that of its first command. */
export function childName([file = "", ...args]: readonly string[]): string {
  const [first] = commandsIn(shellLine(file, args) ?? "");
  if (first !== undefined && /^[\w./\\: @+-]+$/.test(first[0] ?? "")) return childName(first);
  const program = basename(file);
  const word = args.find(
    (arg, index) => !/^(-[cC]$|--no-|--[\w-]+=)/.test(arg) && !/^-[cC]$/.test(args[index - 1] ?? ""),
  );
  const hasSubcommand = HAS_SUBCOMMANDS.test(program) && SUBCOMMAND.test(word ?? "");
  // A whole command line is often given by mistake.
  return (
    packageManagerName(file, args) ?? (hasSubcommand ? `${program} ${word}` : (program.split(" ", 1)[0] as string))
  );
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

function shellLine(file: string, args: readonly string[]): string | undefined {
  if (/^cmd(\.exe)?$/i.test(basename(file))) return args.at(-1)?.replace(/^"(.*)"$/s, "$1");
  return /^(ba|da|z)?sh$/.test(basename(file)) && args[0] === "-c" ? args[1] : undefined;
}

/** The words of each command that does work, without the variables that are set in front of it. */
function commandsIn(line: string): string[][] {
  const commands: string[][] = [[]];
  for (const token of line.match(TOKEN) ?? []) {
    const words = commands.at(-1) as string[];
    if (OPERATOR.test(token)) commands.push([]);
    else if (words.length > 0 || !/^(\w+=|exec$)/.test(token)) words.push(token.replace(/^(["'])(.*)\1$/s, "$2"));
  }
  return commands.filter(([program]) => program !== undefined && !SHELL_SET_UP.test(program));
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
