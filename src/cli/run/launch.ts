import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { join } from "node:path";
import { carrierOf } from "../../block/span/carrier.ts";
import { withRunLog } from "../../ctx/environment.ts";
import { createCtx } from "../../ctx/facade.ts";
import { systemCause } from "../../formats/input/errors.ts";
import { ATTRIBUTE } from "../../model/attribute-names.ts";
import { formatDuration } from "../../model/duration.ts";
import { exportAsFallback } from "../../otel/fallback.ts";
import { PARENT_VARIABLE, PRELOAD_FILE, RUN_VARIABLE, type RunSettings } from "../../run/environment.ts";
import { commandName, startsNode } from "../../run/node-command.ts";
import { setExitCode } from "../../run/thread-block.ts";
import { writeToStderr } from "../../warn.ts";
import { say } from "../messages.ts";
import type { Descriptors } from "./descriptors.ts";
import { SignalRelay } from "./signal-relay.ts";

export interface Program {
  /** With `isCommand`, a command and its arguments. Otherwise the arguments for `node`. */
  words: string[];
  isCommand: boolean;
  descriptors: Descriptors;
  reportOnSignal: string | undefined;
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
export async function launch(program: Program, log: string, folder: string, profile: boolean): Promise<Outcome> {
  const run: RunSettings = { pid: process.pid, folder, profile };
  const env: NodeJS.ProcessEnv = {
    ...withRunLog(log),
    SPANWATCH_DISABLED: undefined,
    SPANWATCH_REPORT_ON_SIGNAL: program.reportOnSignal,
    // First, so that the time of the program's own preloads is counted.
    NODE_OPTIONS: `--require ${JSON.stringify(join(__dirname, PRELOAD_FILE))} ${process.env.NODE_OPTIONS ?? ""}`.trim(),
    [RUN_VARIABLE]: JSON.stringify(run),
  };
  const block = program.isCommand && !startsNode(program.words, env) ? commandBlock(program.words, log) : undefined;
  env[PARENT_VARIABLE] = block && carrierOf(block.span.spanContext()).traceparent;
  const relay = new SignalRelay(folder, program.reportOnSignal);
  try {
    const outcome = await runToEnd(program, env, relay);
    if (block !== undefined) setExitCode(block, outcome.code);
    block?.end();
    return outcome;
  } finally {
    relay.close();
  }
}

async function runToEnd(program: Program, env: NodeJS.ProcessEnv, relay: SignalRelay): Promise<Outcome> {
  const { words, isCommand, descriptors } = program;
  const [file = "", ...args] = isCommand ? words : [process.execPath, ...words];
  try {
    const options = { env: { ...env, ...descriptors.env }, stdio: descriptors.stdio };
    // On Windows, `npm` and its kind are batch files, which only a shell can start.
    const child =
      isCommand && process.platform === "win32"
        ? spawn(words.map(quotedForCmd).join(" "), { ...options, shell: true })
        : spawn(file, args, options);
    descriptors.release();
    relay.relayTo(child);
    const start = performance.now();
    const [code, signal] = (await once(child, "exit")) as [number, NodeJS.Signals | null];
    if (signal === null) return { code };
    // After the terminal's `^C`. The log may end sooner, if the process had no chance to complete it.
    writeToStderr("\n");
    say(`ended by ${signal} after ${formatDuration(performance.now() - start)}`);
    return { code: BY_SIGNAL + constants.signals[signal], signal };
  } catch (error) {
    say(`cannot run ${JSON.stringify(file)}: ${systemCause(error) ?? (error as Error).message}`);
    return { code: (error as NodeJS.ErrnoException).code === "ENOENT" ? NOT_FOUND : CANNOT_RUN, neverRan: true };
  }
}

/** The root above a command's processes. */
function commandBlock(words: string[], logFile: string) {
  exportAsFallback();
  const attributes = { [ATTRIBUTE.run]: "command" };
  return createCtx({ logFile, cpu: "off" }).start(commandName(words), { active: false, attributes });
}

function quotedForCmd(word: string): string {
  return /^[\w.:/\\=-]+$/.test(word) ? word : `"${word.replaceAll('"', '""')}"`;
}
