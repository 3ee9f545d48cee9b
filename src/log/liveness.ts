import { type BigIntStats, readdirSync, readFileSync, statSync } from "node:fs";
import { hostname, uptime } from "node:os";
import type { LogWriter } from "./replay.ts";

// Fields of /proc/PID/stat, counted from the one after the command's name.
const STATE = 0;
const START_TICKS = 19;
const MS_PER_TICK = 10;
/** How far two ways of telling when a process began may disagree. */
const START_TOLERANCE_MS = 2000;

/** Whether a writer is known to go on. A killed process cannot log its end, and one on another host cannot be looked up. */
export function isWriterRunning({ closed, origin, lastLineUs }: LogWriter): boolean {
  const { host = hostname(), pid = 0 } = origin;
  if (closed || host !== hostname() || !isRunning(pid)) return false;
  // The pid may now belong to a process that is too young to have written the lines.
  return (startTimeOf(pid) ?? 0) <= lastLineUs / 1e3 + START_TOLERANCE_MS;
}

/** Whether a process has one of these files open, which tells its log from a copy. Linux only. */
export function hasOpen(pid: number, paths: readonly string[]): boolean {
  const statOf = (path: string) => statSync(path, { bigint: true, throwIfNoEntry: false });
  const isSame = (a?: BigIntStats, b?: BigIntStats) => a !== undefined && a.ino === b?.ino && a.dev === b.dev;
  try {
    const files = paths.map(statOf);
    return readdirSync(`/proc/${pid}/fd`).some((fd) => {
      const open = statOf(`/proc/${pid}/fd/${fd}`);
      return files.some((file) => isSame(open, file));
    });
  } catch {
    return false;
  }
}

/** A process that has died, but that its parent has not waited for, does not run. */
export function isRunning(pid: number): boolean {
  // Zero and below stand for groups of processes.
  if (!(pid > 0)) return false;
  try {
    process.kill(pid, 0);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "EPERM") return false;
  }
  return linuxStat(pid)?.[STATE] !== "Z";
}

/** In milliseconds since 1970. Linux only. */
function startTimeOf(pid: number): number | undefined {
  const ticks = linuxStat(pid)?.[START_TICKS];
  return ticks === undefined ? undefined : Date.now() - uptime() * 1000 + Number(ticks) * MS_PER_TICK;
}

function linuxStat(pid: number): string[] | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "latin1");
    return stat.slice(stat.lastIndexOf(")") + 2).split(" ");
  } catch {
    return undefined;
  }
}
