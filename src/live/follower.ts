import { randomBytes } from "node:crypto";
import { EventEmitter } from "node:events";
import { existsSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { STANDARD_INPUT } from "../formats/input/bytes.ts";
import { InputError, systemCause } from "../formats/input/errors.ts";
import type { Recording } from "../model/recording.ts";
import type { Content } from "./content.ts";
import { GrowingLog } from "./growing-log.ts";
import { LogFile } from "./log-file.ts";
import { SavedTrace, versionOf } from "./saved-trace.ts";

// Polling works on every file system, and for a file that is not there yet. `fs.watch` does neither.
const POLL_MS = 30;
/** A file that is read as a whole is given time to be written. */
const WHOLE_FILE_POLL_MS = 200;

/** Follows the file at a path. It emits `poll` after each check of the file. */
export class Follower extends EventEmitter<{ poll: [] }> {
  content: Content;
  /** Changes whenever `content` is replaced, which makes earlier positions invalid. */
  generation = newGeneration();
  /** Nothing more will come. */
  isFinished = false;
  readonly #path: string;
  readonly #readWhole: () => Promise<Recording>;
  readonly #readsOnce: boolean;

  /** With `readsOnce`, even a log is read as a whole, and later changes are ignored. */
  constructor(path: string, readWhole: () => Promise<Recording>, readsOnce = false) {
    super();
    this.setMaxListeners(0);
    this.#path = path;
    this.#readWhole = readWhole;
    this.#readsOnce = readsOnce;
    this.content = missingFile(path);
  }

  /** Reads the file for the first time. Throws `InputError` for a file that is there and cannot be read. */
  async open(): Promise<void> {
    await this.#poll().catch((error) => Promise.reject(this.#asInputError(error)));
  }

  /** Follows the file until `hasEnded` says so, and then reads it one last time. */
  async follow(hasEnded: () => boolean): Promise<void> {
    while (!this.isFinished) {
      await setTimeout(this.content instanceof SavedTrace ? WHOLE_FILE_POLL_MS : POLL_MS);
      const isLast = hasEnded();
      const version = versionOf(this.#path);
      await this.#poll().catch((error) => {
        this.#replace(new SavedTrace(this.#path, version, this.#asInputError(error).message));
      });
      this.isFinished = isLast;
      this.emit("poll");
    }
  }

  async #poll(): Promise<void> {
    if ((this.#readsOnce && this.content instanceof SavedTrace) || (await this.content.update())) return;
    this.#replace(await this.#contentNow());
    await this.content.update();
  }

  async #contentNow(): Promise<Content> {
    const path = this.#path;
    if (this.#readsOnce) return new SavedTrace(path, undefined, await this.#readWhole());
    if (!exists(path)) return missingFile(path);
    const version = versionOf(path);
    const file = version === undefined ? undefined : new LogFile(path);
    if (file?.isPlainLog) return new GrowingLog(file, path);
    file?.close();
    return new SavedTrace(path, version, await this.#readWhole());
  }

  #replace(content: Content): void {
    this.content.close?.();
    this.content = content;
    this.generation = newGeneration();
  }

  /** Any other error is a bug, and is rethrown. */
  #asInputError(error: unknown): InputError {
    if (error instanceof InputError) return error;
    const cause = systemCause(error);
    if (cause === undefined) throw error;
    return new InputError(`${this.#path}: ${cause}`);
  }
}

function missingFile(path: string): Content {
  return { length: 0, status: { state: "waiting", gone: [] }, read: () => [], update: async () => !exists(path) };
}

function exists(path: string): boolean {
  return path === STANDARD_INPUT || existsSync(path);
}

function newGeneration(): string {
  return randomBytes(4).toString("hex");
}
