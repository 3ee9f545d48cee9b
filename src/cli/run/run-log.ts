import { closeSync, fstatSync, ftruncateSync, mkdirSync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { systemCause } from "../../formats/input/errors.ts";
import { LINE_START } from "../../log/event.ts";
import { CommandError } from "../messages.ts";

const CHUNK_BYTES = 2 ** 20;

/** The log of a run. It is kept open, since the program may delete it, as by emptying its temporary folder. */
export class RunLog {
  readonly path: string;
  readonly #file: number;

  /** Replaces an earlier log, but no other file: in `--log app.js`, the user has more likely left out a name. */
  constructor(path: string) {
    this.path = path;
    this.#file = this.#writing(() => {
      const file = openSync(path, "a+");
      const head = Buffer.alloc(LINE_START.length);
      if (!LINE_START.startsWith(head.toString("latin1", 0, readSync(file, head, 0, head.length, 0)))) {
        throw new CommandError(`--log would replace ${path}, which is not a spanwatch log`);
      }
      ftruncateSync(file);
      return file;
    });
  }

  /** Closes the log, and puts it back if it was deleted. Processes that started after that have begun a new one. */
  finish(): void {
    this.#writing(() => {
      if (statSync(this.path, { throwIfNoEntry: false })?.ino === fstatSync(this.#file).ino) return;
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      const restored = openSync(this.path, "a+");
      // Parents must come before their children, so the new lines go last.
      append(restored, this.#file);
      ftruncateSync(restored);
      append(this.#file, restored);
      closeSync(restored);
    });
    closeSync(this.#file);
  }

  #writing<T>(write: () => T): T {
    try {
      return write();
    } catch (error) {
      const cause = systemCause(error);
      throw cause === undefined ? error : new CommandError(`cannot write ${this.path}: ${cause}`);
    }
  }
}

function append(from: number, to: number): void {
  const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  for (let at = 0, length = 1; length > 0; at += length) {
    length = readSync(from, chunk, 0, CHUNK_BYTES, at);
    writeFileSync(to, chunk.subarray(0, length));
  }
}
