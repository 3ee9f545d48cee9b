import { closeSync, existsSync, fstatSync, openSync, realpathSync, renameSync, rmSync, statSync } from "node:fs";
import { performance } from "node:perf_hooks";
import { warnOnce } from "../warn.ts";

export interface RotationOptions {
  maxBytes: number;
  /** How many full files stay, as `path.1` (the newest) to `path.N`. */
  keep: number;
}

/** Other processes fill and rename the file too. A writer checks it after this time, or share of the bytes left. */
const CHECK_INTERVAL_MS = 10;
const CHECK_SHARE = 1 / 32;
/** Reserved for the line with which a writer leaves a file. */
const LAST_LINE_BYTES = 160;
/** How long a writer waits for another to finish rotating, and the age at which a lock counts as left by a dead process. */
const LOCK_WAIT_MS = 100;
const STALE_LOCK_MS = 5000;

/** Rotates a log by size. Any number of threads and processes may do so for one file: whichever finds it full renames it. */
export class Rotation {
  /** The real path, which depends on no link and no working directory. */
  readonly #path: string;
  readonly #options: RotationOptions;
  #bytesUntilCheck = 0;
  #checkedAt = 0;

  /** `undefined` for a pipe or a device, which cannot be rotated. */
  static of(path: string, fd: number, options: RotationOptions): Rotation | undefined {
    return fstatSync(fd).isFile() ? new Rotation(realpathSync(path), options) : undefined;
  }

  private constructor(path: string, options: RotationOptions) {
    this.#path = path;
    this.#options = options;
  }

  /** Call it before each write. It renames a full file, and returns whether the writer must move to the next one. */
  isDue(fd: number, length: number): boolean {
    const now = performance.now();
    this.#bytesUntilCheck -= length;
    if (this.#bytesUntilCheck >= 0 && now - this.#checkedAt < CHECK_INTERVAL_MS) return false;
    this.#checkedAt = now;
    const left = this.#bytesLeft(fd, length);
    this.#bytesUntilCheck = (left ?? 0) * CHECK_SHARE;
    if (left === undefined || left >= 0) return left === undefined;
    try {
      this.#withLock(() => (this.#bytesLeft(fd, length) ?? 0) < 0 && this.#shiftFiles());
    } catch (error) {
      warnOnce(
        `cannot rotate the log ${this.#path} (${(error as Error).message}). It keeps growing.`,
        `rotate ${this.#path}`,
      );
      this.#bytesUntilCheck = Number.POSITIVE_INFINITY;
    }
    return this.#bytesLeft(fd, length) === undefined;
  }

  /** Closes the descriptor, and returns one for the file that is now at the path. A new file gets the old one's mode. */
  reopen(fd: number): number {
    const next = openSync(this.#path, "a", fstatSync(fd).mode & 0o777);
    closeSync(fd);
    return next;
  }

  /** The bytes that are left after this line. `undefined` if the descriptor's file is no longer at the path. */
  #bytesLeft(fd: number, length: number): number | undefined {
    const current = statSync(this.#path, { bigint: true, throwIfNoEntry: false });
    if (current?.ino !== fstatSync(fd, { bigint: true }).ino) return undefined;
    const left = this.#options.maxBytes - LAST_LINE_BYTES - Number(current.size) - length;
    return current.size === 0n ? Math.max(0, left) : left;
  }

  #shiftFiles(): void {
    const pathOf = (age: number) => (age === 0 ? this.#path : `${this.#path}.${age}`);
    const { keep } = this.#options;
    let oldest = 0;
    while (oldest < keep && existsSync(pathOf(oldest))) oldest++;
    if (keep === 0) rmSync(this.#path);
    for (let age = oldest; age > 0; age--) renameSync(pathOf(age - 1), pathOf(age));
  }

  /** Does nothing if another writer holds the lock for too long. The file then grows past its limit for a while. */
  #withLock(action: () => void): void {
    const lock = `${this.#path}.lock`;
    for (let waited = 0; !tryToCreate(lock); waited++) {
      const created = statSync(lock, { throwIfNoEntry: false })?.mtimeMs;
      const age = created === undefined ? 0 : Math.abs(Date.now() - created);
      if (age > STALE_LOCK_MS) rmSync(lock, { force: true });
      else if (Math.max(age, waited) > LOCK_WAIT_MS) return;
      else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
    try {
      action();
    } finally {
      rmSync(lock, { force: true });
    }
  }
}

function tryToCreate(path: string): boolean {
  try {
    closeSync(openSync(path, "wx"));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EEXIST") return false;
    throw error;
  }
}
