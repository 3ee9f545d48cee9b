import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { basename, join } from "node:path";
import { carrierOf } from "../../block/span/carrier.ts";
import { withRunLog } from "../../ctx/environment.ts";
import { createCtx } from "../../ctx/facade.ts";
import { systemCause } from "../../formats/input/errors.ts";
import { ATTRIBUTE } from "../../model/attribute-names.ts";
import { formatDuration } from "../../model/duration.ts";
import { exportAsFallback } from "../../otel/fallback.ts";
import { PARENT_VARIABLE, RUN_VARIABLE, type RunSettings } from "../../run/environment.ts";
import { endWithExitCode } from "../../run/thread-block.ts";
import { writeToStderr } from "../../warn.ts";
import { say } from "../messages.ts";
import { SignalRelay } from "./signal-relay.ts";

export interface Program {
  /** With `isCommand`, a command and its arguments. Otherwise the arguments for `node`. */
  words: string[];
  isCommand: boolean;
}

/** How a program ended. With a signal, `code` is what a shell would report. */
export interface Outcome {
  code: number;
  signal?: NodeJS.Signals;
  /** It could not be started, and the user has been told why. */
  neverRan?: true;
}

/** As shells have them. */
const CANNOT_RUN = 126;
const NOT_FOUND = 127;
const BY_SIGNAL = 128;

/** Runs a program on this terminal, with every Node process in it writing to `log`. */
export async function record(program: Program, log: string, folder: string, profile: boolean): Promise<Outcome> {
  const isNode = !program.isCommand || /^node(\.exe)?$/.test(basename(program.words[0] as string));
  const block = isNode ? undefined : commandBlock(program.words, log);
  const relay = new SignalRelay();
  try {
    const run: RunSettings = { pid: process.pid, folder, socket: await relay.listen(folder), profile };
    const preload = JSON.stringify(join(__dirname, "run-preload.cjs"));
    const env = {
      ...withRunLog(log),
      SPANWATCH_DISABLED: undefined,
      // First, so that the time of the program's own preloads is counted.
      NODE_OPTIONS: `--require ${preload} ${process.env.NODE_OPTIONS ?? ""}`.trim(),
      [RUN_VARIABLE]: JSON.stringify(run),
      [PARENT_VARIABLE]: block && carrierOf(block.span.spanContext()).traceparent,
    };
    const outcome = await runToEnd(program, env, relay);
    if (block !== undefined) endWithExitCode(block, outcome.code);
    return outcome;
  } finally {
    relay.close();
  }
}

async function runToEnd({ words, isCommand }: Program, env: NodeJS.ProcessEnv, relay: SignalRelay): Promise<Outcome> {
  const [file = "", ...args] = isCommand ? words : [process.execPath, ...words];
  try {
    // On Windows, `npm` and its kind are batch files, which only a shell can start.
    const child =
      isCommand && process.platform === "win32"
        ? spawn(words.map(quotedForCmd).join(" "), { env, stdio: "inherit", shell: true })
        : spawn(file, args, { env, stdio: "inherit" });
    relay.relayTo(child);
    const start = performance.now();
    const [code, killedBy] = (await once(child, "exit")) as [number, NodeJS.Signals | null];
    if (killedBy === null) return { code };
    // A watchdog falls back on SIGKILL where Ctrl-C cannot get through.
    const signal = killedBy === "SIGKILL" && relay.interrupt !== undefined ? "SIGINT" : killedBy;
    // After the terminal's `^C`. The log may end sooner, if the process had no chance to complete it.
    writeToStderr("\n");
    say(`ended by ${signal} after ${formatDuration(performance.now() - start)}`);
    return { code: BY_SIGNAL + constants.signals[signal], signal };
  } catch (error) {
    say(`cannot run ${JSON.stringify(file)}: ${systemCause(error) ?? (error as Error).message}`);
    return { code: (error as NodeJS.ErrnoException).code === "ENOENT" ? NOT_FOUND : CANNOT_RUN, neverRan: true };
  }
}

/** The root above a command's processes. Its name stops before anything that may be a secret: `npm run build`. */
function commandBlock([file = "", ...args]: string[], logFile: string) {
  const end = args.findIndex((word, index) => index > 1 || !/^[a-z][a-z:-]*$/.test(word));
  const name = [basename(file), ...(end < 0 ? args : args.slice(0, end))].join(" ");
  exportAsFallback();
  return createCtx({ logFile, cpu: "off" }).start(name, { active: false, attributes: { [ATTRIBUTE.run]: "command" } });
}

function quotedForCmd(word: string): string {
  return /^[\w.:/\\=-]+$/.test(word) ? word : `"${word.replaceAll('"', '""')}"`;
}
