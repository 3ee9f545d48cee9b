import fs from "node:fs";
import { hostname } from "node:os";
import { performance } from "node:perf_hooks";
import { isMainThread } from "node:worker_threads";
import type { Attributes } from "@opentelemetry/api";
import type { Origin, SpanRecord } from "../model/record.ts";
import { recordedResource, resourceFromVariables } from "../model/resource.ts";
import type { Sink } from "../model/sink.ts";
import { warnOnce } from "../warn.ts";
import { EventEncoder, field } from "./encoder.ts";
import { watchProcess } from "./process-events.ts";
import { Rotation, type RotationOptions } from "./rotation.ts";

// Taken once, so that a program which later mocks `fs` neither sees nor swallows our lines.
const { closeSync, fstatSync, openSync, readSync, writeSync } = fs;

/** Appends every event to a file, each with one write, so that it is safe from a kill and from other writers. */
export function openLog(path: string, rotation?: LogRotation): Sink {
  return new LogFile(path, rotation);
}

export interface LogRotation extends RotationOptions {
  /** Oldest first. Each new file repeats their starts, so that it can be read alone. */
  openBlocks(): readonly SpanRecord[];
}

/** The share of a new file that a writer's repeated starts may fill. */
const REPEATED_SHARE = 1 / 8;
/** A file with less room than this is rotated before a writer opens it. */
const FIRST_LINE_BYTES = 512;

class LogFile extends EventEncoder {
  readonly #path: string;
  #fd: number | undefined;
  readonly #options: LogRotation | undefined;
  /** Unset while the first or last lines of a file are written. */
  #rotation: Rotation | undefined;
  #part = 0;
  #bytesWritten = 0;
  readonly #openFields =
    field("host", hostname()) +
    resourceFields(resourceFromVariables(process.env, warnOnce)) +
    field("process_start_us", Math.round(performance.timeOrigin * 1e3)) +
    (isMainThread ? field("ppid", process.ppid) + field("logs_exit", true) : "");
  #resourceWritten: Attributes | undefined;
  #resourceFields: string | undefined;
  readonly #stopWatchingProcess = watchProcess((event, fields) => this.writeEvent(event, fields));

  constructor(path: string, options: LogRotation | undefined) {
    super();
    this.#path = path;
    this.#options = options;
    try {
      this.#fd = openSync(path, "a");
      const rotation = options && Rotation.of(path, this.#fd, options);
      if (rotation?.isDue(this.#fd, FIRST_LINE_BYTES)) this.#fd = rotation.reopen(this.#fd);
      if (endsMidLine(path, this.#fd)) this.buffer.text("\n");
      this.writeEvent("open", this.#openFields);
      this.#rotation = rotation;
    } catch (error) {
      this.#fail(error);
    }
  }

  override start(record: SpanRecord): void {
    this.#writeResource(record.origin);
    super.start(record);
  }

  override end(record: SpanRecord): void {
    this.#writeResource(record.origin);
    super.end(record);
  }

  close(): void {
    this.writeEvent("close", "");
    this.#release();
  }

  protected onLine(): void {
    try {
      let { bytes, length } = this.buffer;
      if (this.#fd !== undefined && this.#rotation?.isDue(this.#fd, length)) {
        bytes = Buffer.from(bytes.subarray(0, length));
        this.buffer.clear();
        this.#moveToNextFile(this.#rotation, this.#options as LogRotation);
      }
      this.#bytesWritten += length;
      // A write falls short on a disk that is filling up. The next one then throws the reason.
      for (let at = 0; at < length && this.#fd !== undefined; ) at += writeSync(this.#fd, bytes, at, length - at);
    } catch (error) {
      this.#fail(error);
    }
    this.buffer.clear();
  }

  /** A tracer provider may start before the log is opened, or after. */
  #writeResource({ resource, schemaUrl }: Origin): void {
    if (resource === undefined || resource === this.#resourceWritten) return;
    this.#resourceWritten = resource;
    this.#resourceFields = resourceFields(resource) + field("schema_url", schemaUrl);
    this.writeEvent("resource", this.#resourceFields);
  }

  #moveToNextFile(rotation: Rotation, { maxBytes, openBlocks }: LogRotation): void {
    const part = field("part", ++this.#part);
    this.#rotation = undefined;
    this.writeEvent("rotate", part);
    if (this.#fd === undefined) return;
    this.#fd = rotation.reopen(this.#fd);
    this.writeEvent("open", this.#openFields + part);
    if (this.#resourceFields !== undefined) this.writeEvent("resource", this.#resourceFields);
    this.#bytesWritten = 0;
    for (const record of openBlocks()) {
      if (this.#bytesWritten > maxBytes * REPEATED_SHARE) break;
      this.writeStart(record, field("repeated", true));
    }
    this.#rotation = rotation;
  }

  #fail(error: unknown): void {
    const cause = error instanceof Error ? error.message : String(error);
    warnOnce(`cannot write the log ${this.#path} (${cause}). Going on without it.`, `log ${this.#path}`);
    this.#release();
  }

  #release(): void {
    this.#stopWatchingProcess();
    try {
      if (this.#fd !== undefined) closeSync(this.#fd);
    } catch {
      // Nothing more will be written either way.
    }
    this.#fd = undefined;
  }
}

/** Whether an earlier run stopped in the middle of a line. */
function endsMidLine(path: string, appending: number): boolean {
  const { size } = fstatSync(appending);
  if (size === 0) return false;
  let reading: number | undefined;
  try {
    reading = openSync(path, "r");
    const last = Buffer.alloc(1);
    return readSync(reading, last, 0, 1, size - 1) === 1 && last.toString() !== "\n";
  } catch {
    // The file may be for writing only, and a blank line does no harm.
    return true;
  } finally {
    if (reading !== undefined) closeSync(reading);
  }
}

function resourceFields(attributes: Attributes): string {
  const { service, resource } = recordedResource(attributes);
  return field("service", service) + field("resource", resource);
}
