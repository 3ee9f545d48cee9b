import { FIGURES, type FigureLogKey } from "../model/figures.ts";
import * as rules from "./rules.ts";
import { AMOUNT, ATTRIBUTES, MAYBE_AMOUNT, MAYBE_STRING, optional, rule, SPAN_ID, STRING } from "./rules.ts";

// The lines of the event log, as docs/reference/log-format.md describes them. These tables both check a line and give
// its type. Within a version, keys and events may be added, but none may go or change its meaning.

export const LOG_FORMAT = "spanwatch";
export const LOG_VERSION = 1;

/** Every line that we write starts so. It is how a reader knows a truncated line, and finds a whole one behind it. */
export const LINE_START = '{"event":"';

export const EVERY_LINE = {
  event: STRING,
  /** Names one opening of the file by one thread. Unlike a pid, it is never used again. */
  writer: STRING,
  pid: rules.NUMERIC_ID,
  thread: rules.NUMERIC_ID,
  time_us: rules.INTEGER,
};

/** The optional keys of a block's description. */
export const DETAILS = {
  attributes: ATTRIBUTES,
  group: MAYBE_STRING,
  kind: MAYBE_AMOUNT,
  scope: rules.SCOPE,
  links: rules.LINKS,
  otlp: rules.OTLP,
  plan: rules.PLAN,
};

const RESOURCE = { service: MAYBE_STRING, resource: ATTRIBUTES, schema_url: MAYBE_STRING };
const BLOCK = { span: SPAN_ID, wall_ns: AMOUNT, cpu_ns: MAYBE_AMOUNT };
/** An end repeats it, so that a rotated log still holds every block that ended in it. */
const DESCRIPTION = { ...BLOCK, name: STRING, trace: rules.TRACE_ID, parent: optional(SPAN_ID), ...DETAILS };
const FIGURE_KEYS = Object.fromEntries(FIGURES.map(({ logKey }) => [logKey, MAYBE_AMOUNT]));

export const EVENTS = {
  open: {
    format: rule<string>(`"${LOG_FORMAT}"`, (value) => value === LOG_FORMAT),
    host: MAYBE_STRING,
    ...RESOURCE,
    /** Distinguishes this process from a later one with the same pid. */
    process_start_us: MAYBE_AMOUNT,
    ppid: MAYBE_AMOUNT,
    /** The writer logs its process's exit, so a dead process with neither `exit` nor `close` was killed. */
    logs_exit: rules.FLAG,
    /** How many times the writer has moved to a new file. */
    part: MAYBE_AMOUNT,
  },
  /** The resource of the process's tracer provider. It replaces that of the `open` lines, for every thread. */
  resource: RESOURCE,
  /** It is `repeated` if the block began in an earlier file of a rotated log. */
  start: { ...DESCRIPTION, repeated: rules.FLAG },
  marker: {
    span: optional(SPAN_ID),
    wall_ns: rule<number | undefined>(AMOUNT.expected, (value, { span }) => !span || rules.isAmount(value)),
    cpu_ns: MAYBE_AMOUNT,
    name: STRING,
    attributes: ATTRIBUTES,
    dropped_attributes: MAYBE_AMOUNT,
  },
  progress: { ...BLOCK, done: rules.NUMBER, total: rules.NUMBER },
  end: {
    ...DESCRIPTION,
    status: rules.oneOf("ok", "error", "interrupted"),
    error: rules.FAILURE,
    ...(FIGURE_KEYS as Record<FigureLogKey, typeof MAYBE_AMOUNT>),
    stalled_by: MAYBE_STRING,
    dropped_markers: MAYBE_AMOUNT,
    unexported_markers: MAYBE_AMOUNT,
  },
  /** These two hold what is new since the writer's last such line, and can be read alone. */
  samples: rules.SAMPLES,
  waits: rules.WAITS,
  /**
   * About a worker of the writer's thread, since a terminated one cannot write a last line itself. Only a worker logs
   * a start: if it is terminated, its own workers stop too, and no thread is notified.
   */
  worker: { worker: rules.NUMERIC_ID, state: rules.oneOf("started", "exited") },
  /** The process is exiting. Exit listeners may still log after it. */
  exit: { code: rules.INTEGER },
  /** The writer's last line in a rotated file, with the `part` of its `open` line in the next. */
  rotate: { part: AMOUNT },
  /** The writer has stopped, though its process may go on. */
  close: {},
};

type EventName = keyof typeof EVENTS;

/** A line of the log: of these events, or of any. */
export type LogEvent<Name extends EventName = EventName> = {
  [Event in Name]: { event: Event } & rules.Shape<Omit<typeof EVERY_LINE, "event">> &
    rules.Shape<(typeof EVENTS)[Event]>;
}[Name];
