import { randomUUID } from "node:crypto";
import { existsSync, realpathSync, statSync } from "node:fs";
import { chmod, rename, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { systemCause } from "../formats/input/errors.ts";
import { CommandError } from "./messages.ts";
import { removingAfter } from "./temporary-folder.ts";

/** Text in chunks, so that it need not all be in memory, nor fit in one string. */
export type Chunks = Iterable<string>;

const WRITE_LENGTH = 64 * 1024;

/** Writes to stdout. A reader that closes the pipe early, as `head` does, is no error. */
export async function print(chunks: Chunks): Promise<void> {
  for (const text of buffered(chunks)) {
    const error = await new Promise<NodeJS.ErrnoException | null | undefined>((done) => {
      process.stdout.write(text, done);
    });
    if (error?.code === "EPIPE") return;
    if (error) throw cannotWrite("to standard output", error);
  }
}

/** Writes a file atomically. */
export async function save(path: string, chunks: Chunks): Promise<void> {
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // A device or a pipe cannot be replaced, and a link must go on pointing where it did.
    if (existing?.isFile() === false) await writeFile(path, buffered(chunks));
    else await replace(existing === undefined ? path : realpathSync(path), chunks, existing?.mode);
  } catch (error) {
    throw cannotWrite(path, error);
  }
}

/** Whether output to this path, or to stdout, may reach a terminal. */
export function isTerminal(path = "-"): boolean {
  if (path === "-") return process.stdout.isTTY === true;
  return existsSync(path) && statSync(path).isCharacterDevice();
}

export function isSameFile(path: string, other: string): boolean {
  try {
    return realpathSync(path) === realpathSync(other) && statSync(path).isFile();
  } catch {
    // Reading or writing will say what is wrong with the path.
    return false;
  }
}

async function replace(path: string, chunks: Chunks, mode: number | undefined): Promise<void> {
  const temporary = join(dirname(path), `.spanwatch-${randomUUID()}.tmp`);
  await removingAfter(temporary, async () => {
    await writeFile(temporary, buffered(chunks), { flag: "wx", mode });
    // The umask may have cleared some of its bits.
    if (mode !== undefined) await chmod(temporary, mode);
    await rename(temporary, path);
  });
}

function* buffered(chunks: Chunks): Chunks {
  let text = "";
  for (const chunk of chunks) {
    text += chunk;
    if (text.length < WRITE_LENGTH) continue;
    yield text;
    text = "";
  }
  if (text !== "") yield text;
}

function cannotWrite(where: string, error: unknown): unknown {
  const cause = systemCause(error);
  return cause === undefined ? error : new CommandError(`cannot write ${where}: ${cause}`);
}
