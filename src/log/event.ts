import type { Attributes } from "@opentelemetry/api";
import type { FigureLogKey } from "../model/figures.ts";
import type { PackedSamples } from "../model/profile/packed-samples.ts";
import type { Failure, OtlpDetails, Plan, SpanLink } from "../model/record.ts";
import type { PackedWaits } from "../model/waits/packed-waits.ts";

// The lines of the event log, as docs/log-format.md describes them. Within a version, keys and events may be added,
// but none may go or change its meaning.

export const LOG_FORMAT = "spanwatch";
export const LOG_VERSION = 1;

/** Every line that we write starts so. It is how a reader knows a torn line, and finds a whole one behind it. */
export const LINE_START = '{"event":"';

interface Line {
  /** Names one opening of the file by one thread. Unlike a pid, it is never used again. */
  writer: string;
  pid: number;
  thread: number;
  /** Whole microseconds since 1970. */
  time_us: number;
}

/** A line about one block, with its figures so far. */
interface BlockLine extends Line {
  span: string;
  wall_ns: number;
  cpu_ns?: number;
}

/** What a block is. Its end says it all again, so that a rotated log still holds every block that ended in it. */
interface BlockDescription extends BlockLine {
  trace: string;
  parent?: string;
  name: string;
  group?: string;
  scope?: { name: string; version?: string | undefined; schemaUrl?: string | undefined };
  kind?: number;
  links?: SpanLink[];
  otlp?: OtlpDetails;
  plan?: Plan;
  attributes?: Attributes;
}

interface ResourceFields {
  service?: string;
  /** Without `service.name`. */
  resource?: Attributes;
  schema_url?: string;
}

/** The resource of the process's tracer provider. It replaces that of the `open` lines, for every thread. */
export interface ResourceEvent extends Line, ResourceFields {
  event: "resource";
}

export interface OpenEvent extends Line, ResourceFields {
  event: "open";
  format: typeof LOG_FORMAT;
  version: number;
  host?: string;
  /** Tells this process from a later one with the same pid. */
  process_start_us?: number;
  /** The parent process. */
  ppid?: number;
  /** The writer logs its process's exit, so a dead process with neither `exit` nor `close` was killed. */
  logs_exit?: boolean;
  /** How many times the writer has moved to a new file. */
  part?: number;
}

export interface StartEvent extends BlockDescription {
  event: "start";
  /** The block began in an earlier file of a rotated log. */
  repeated?: boolean;
}

export interface MarkerEvent extends Line, Partial<Omit<BlockLine, keyof Line>> {
  event: "marker";
  name: string;
  attributes?: Attributes;
  dropped_attributes?: number;
}

export interface ProgressEvent extends BlockLine {
  event: "progress";
  done: number;
  total: number;
}

export interface EndEvent extends BlockDescription, Partial<Record<FigureLogKey, number>> {
  event: "end";
  status: "ok" | "error" | "interrupted";
  error?: Failure;
  stalled_by?: string;
  dropped_markers?: number;
  unexported_markers?: number;
}

/** The writer's profile since its last such line. It can be read without the lines before it. */
export interface SamplesEvent extends Line, PackedSamples {
  event: "samples";
}

/** What the writer's blocks have waited for since its last such line. */
export interface WaitsEvent extends Line, PackedWaits {
  event: "waits";
}

/** About a worker that the writer's thread started. One that is terminated has no chance to write a last line itself. */
export interface WorkerEvent extends Line {
  event: "worker";
  /** Its thread id. */
  worker: number;
  /** Only a worker logs a start: if it is terminated, its own workers stop too, and no thread hears of that. */
  state: "started" | "exited";
}

/** The writer has stopped, though its process may go on. */
export interface CloseEvent extends Line {
  event: "close";
}

/** The writer's last line in a file that was rotated. */
export interface RotateEvent extends Line {
  event: "rotate";
  /** That of the writer's `open` line in the next file. */
  part: number;
}

/** The process is exiting. Exit listeners may still log after it. */
export interface ExitEvent extends Line {
  event: "exit";
  code: number;
}

export type LogEvent =
  | OpenEvent
  | ResourceEvent
  | StartEvent
  | MarkerEvent
  | ProgressEvent
  | EndEvent
  | SamplesEvent
  | WaitsEvent
  | WorkerEvent
  | CloseEvent
  | RotateEvent
  | ExitEvent;
