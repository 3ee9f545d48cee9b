import { type ChildProcess, type SpawnOptions, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, fstatSync, openSync, readFileSync, readSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stripVTControlCharacters } from "node:util";
import type { TimedRun } from "../../analysis/repeated-runs.ts";
import { withRunLog } from "../../ctx/environment.ts";
import { readRecording } from "../../formats/read.ts";
import { escapeControls } from "../../model/escape.ts";
import { warnOnce } from "../../warn.ts";
import { CommandError } from "../messages.ts";

const IS_WINDOWS = process.platform === "win32";
const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
const SHOWN_BYTES = 16 * 1024;
/** Node does not tell the CPU time of a child, but a shell's `times` does. */
const TIMED_SHELL = 'line=$1 file=$2; set --; (eval "$line"); code=$?; times > "$file"; exit $code';

/** A command under comparison did not succeed. */
export class FailedCommandError extends CommandError {
  /** The end of what it printed. */
  readonly output: string;

  constructor(message: string, output: string) {
    super(message);
    this.output = output;
  }
}

/** Runs a shell command once, with no input. Its log and its output are kept in `folder` until the next call. */
export async function timeCommand(command: string, label: string, folder: string) {
  const log = join(folder, "run.log");
  writeFileSync(log, "");
  const { wall, cpu, failure } = await runInShell(command, label, folder, withRunLog(log));
  const run: TimedRun = { wall, cpu, paths: await pathsIn(log) };
  return { run, failure };
}

/** Runs a shell command that must succeed. */
export async function runUntimed(command: string, label: string, folder: string): Promise<void> {
  const { failure } = await runInShell(command, label, folder, process.env);
  if (failure !== undefined) throw failure;
}

async function runInShell(command: string, label: string, folder: string, env: NodeJS.ProcessEnv) {
  const times = join(folder, "times");
  writeFileSync(times, "");
  const output = openSync(join(folder, "output"), "w+");
  try {
    const options: SpawnOptions = { env, stdio: ["ignore", output, output] };
    const start = performance.now();
    const child = IS_WINDOWS
      ? spawn(command, { ...options, shell: true })
      : spawn("/bin/sh", ["-c", TIMED_SHELL, "sh", command, times], { ...options, detached: true });
    const [code, signal] = await exitOf(child);
    const wall = performance.now() - start;
    const how = signal === null ? `exited with ${code}` : `was ended by ${signal}`;
    const failure =
      code === 0 ? undefined : new FailedCommandError(`the ${label} command ${how}: ${command}`, tailOf(output));
    return { wall, cpu: childrenCpu(readFileSync(times, "utf8")), failure };
  } finally {
    closeSync(output);
  }
}

/** The command has a process group of its own, so that a signal that ends us can end all of it. */
async function exitOf(child: ChildProcess) {
  const stop = (signal: NodeJS.Signals) => {
    try {
      process.kill(-(child.pid as number), signal);
    } catch {
      // It has just ended, or this is Windows, whose console has signalled it.
    }
  };
  for (const signal of SIGNALS) process.prependOnceListener(signal, stop);
  try {
    return (await once(child, "exit")) as [number | null, NodeJS.Signals | null];
  } catch (error) {
    throw new CommandError(`cannot start a shell: ${(error as Error).message}`);
  } finally {
    for (const signal of SIGNALS) process.off(signal, stop);
  }
}

async function pathsIn(log: string) {
  if (statSync(log).size === 0) return [];
  return (await readRecording([log], { totalsOnly: true, onWarning: warnOnce })).paths();
}

/** The second line of `times` is the children's user and system time: `0m0.04s 0m0.01s`. */
function childrenCpu(times: string): number | undefined {
  const parts = [...(times.split("\n")[1] ?? "").matchAll(/(\d+)m *(\d+)[.,](\d+)s/g)];
  const ms = parts.map(([, minutes, whole, fraction]) => Number(minutes) * 6e4 + Number(`${whole}.${fraction}e3`));
  return ms.length === 2 ? ms.reduce((user, system) => user + system) : undefined;
}

function tailOf(file: number): string {
  const from = Math.max(0, fstatSync(file).size - SHOWN_BYTES);
  const bytes = Buffer.alloc(SHOWN_BYTES);
  const text = bytes.toString("utf8", 0, readSync(file, bytes, 0, SHOWN_BYTES, from)).trimEnd();
  const lines = text === "" ? [] : stripVTControlCharacters(text).replaceAll("\t", "  ").split(/\r?\n/);
  if (from > 0) lines.unshift(`[${from} earlier bytes left out]`);
  return lines.map((line) => `  ${escapeControls(line)}\n`).join("");
}
