import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { systemCause } from "../formats/input/errors.ts";
import { CommandError } from "./messages.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Gives `work` a private folder, which is removed afterwards. */
export async function withTemporaryFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = create();
  return removingAfter(folder, () => work(folder));
}

/** Removes a file or folder when the work ends, or when a signal that the work does not handle ends the process. */
export async function removingAfter<T>(path: string, work: () => Promise<T>): Promise<T> {
  const remove = () => {
    for (const signal of SIGNALS) process.off(signal, onSignal);
    rmSync(path, { recursive: true, force: true, maxRetries: 3 });
  };
  const onSignal = (signal: NodeJS.Signals) => {
    if (process.listenerCount(signal) > 1) return;
    remove();
    process.kill(process.pid, signal);
  };
  for (const signal of SIGNALS) process.on(signal, onSignal);
  try {
    return await work();
  } finally {
    remove();
  }
}

function create(): string {
  try {
    return resolve(mkdtempSync(join(tmpdir(), "spanwatch-")));
  } catch (error) {
    throw new CommandError(`cannot make a temporary folder in ${tmpdir()}: ${systemCause(error) ?? error}`);
  }
}
