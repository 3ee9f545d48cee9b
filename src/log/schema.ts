import { FIGURES } from "../model/figures.ts";
import { LOG_FORMAT, type LogEvent } from "./event.ts";

// What makes each line of the log valid. Keys that are not listed are ignored, since a later release may add some.

export type Fields = Record<string, unknown>;
type Test = (value: unknown, line: Fields) => boolean;
/** The test of a key's value, and what the value must be in the words of an error. */
export type Rule = readonly [test: Test, expected: string];
type Rules = Record<string, Rule>;

export const isObject = (value: unknown): value is Fields =>
  typeof value === "object" && value !== null && !Array.isArray(value);
export const isAmount = (value: unknown) => typeof value === "number" && value >= 0 && value < 2 ** 63;
const isString = (value: unknown) => typeof value === "string";
const isScalar = (value: unknown) => typeof value !== "object" || value === null;
const isIndex = (value: unknown, end: number) => Number.isInteger(value) && isAmount(value) && (value as number) < end;
const isId = (value: unknown, digits: number) =>
  isString(value) && value.length === digits && /^[\da-f]+$/i.test(value);
const isListOf = (value: unknown, isItem: (item: unknown, index: number) => boolean): value is unknown[] =>
  Array.isArray(value) && value.every(isItem);
const lengthOf = (list: unknown) => (list as unknown[]).length;

function optional([test, expected]: Rule): Rule {
  return [(value, line) => value === undefined || test(value, line), expected];
}

function objectWith(rules: Rules): (value: unknown) => boolean {
  const entries = Object.entries(rules);
  return (value) => isObject(value) && entries.every(([key, [test]]) => test(value[key], value));
}

function oneOf(...values: string[]): Rule {
  return [(value) => values.includes(value as string), `${values.slice(0, -1).join(", ")} or ${values.at(-1)}`];
}

const STRING: Rule = [isString, "a string"];
const NUMBER: Rule = [Number.isFinite, "a number"];
const INTEGER: Rule = [Number.isSafeInteger, "a whole number"];
const AMOUNT: Rule = [isAmount, "a number that is not negative"];
const SPAN_ID: Rule = [(value) => isId(value, 16), "16 hex digits"];
const TRACE_ID: Rule = [(value) => isId(value, 32), "32 hex digits"];
const [MAYBE_STRING, MAYBE_AMOUNT] = [optional(STRING), optional(AMOUNT)];
const ATTRIBUTES = optional([
  (value) => isObject(value) && Object.values(value).every((item) => isScalar(item) || isListOf(item, isScalar)),
  "values or lists of values",
]);

export const isOtlpDetails = objectWith({
  name: MAYBE_STRING,
  traceState: MAYBE_STRING,
  flags: MAYBE_AMOUNT,
  droppedAttributes: MAYBE_AMOUNT,
  droppedEvents: MAYBE_AMOUNT,
  droppedLinks: MAYBE_AMOUNT,
});
const OTLP = optional([isOtlpDetails, "a trace state, flags and counts"]);
export const isLink = objectWith({ traceId: TRACE_ID, spanId: SPAN_ID, otlp: OTLP, attributes: ATTRIBUTES });
const isScope = objectWith({ name: STRING, version: MAYBE_STRING, schemaUrl: MAYBE_STRING });
const CAUSES = optional([(value) => isListOf(value, isString), "a list of strings"]);
const isFailure = objectWith({
  type: STRING,
  message: STRING,
  stack: MAYBE_STRING,
  code: MAYBE_STRING,
  causes: CAUSES,
});
const isFrame = objectWith({ name: STRING, file: MAYBE_STRING, line: MAYBE_AMOUNT, package: MAYBE_STRING });
const FRAME = optional([isFrame, "a function with a name"]);
const isWaitSite = objectWith({ cause: STRING, peer: MAYBE_STRING, queued_behind: MAYBE_STRING, frame: FRAME });

// A list's indexes point into an earlier key, which has been checked by then.
const areStacks: Test = (stacks, { frames }) =>
  isListOf(
    stacks,
    (stack, at) =>
      Array.isArray(stack) && isIndex(stack[0], lengthOf(frames)) && (stack[1] === undefined || isIndex(stack[1], at)),
  );
const areSamples: Test = (samples, { stacks }) =>
  isListOf(
    samples,
    (sample) =>
      Array.isArray(sample) &&
      isIndex(sample[0], lengthOf(stacks)) &&
      isAmount(sample[1]) &&
      (sample[2] === undefined || isId(sample[2], 16)),
  );
const areBlockWaits: Test = (blocks, { sites }) => {
  const isRow = (row: unknown) => isListOf(row, isAmount) && row.length >= 4 && isIndex(row[0], lengthOf(sites));
  return isListOf(
    blocks,
    (block) => Array.isArray(block) && isId(block[0], 16) && isAmount(block[1]) && isListOf(block[2], isRow),
  );
};

/** The optional keys of a block's description. */
export const DETAILS = {
  attributes: ATTRIBUTES,
  group: MAYBE_STRING,
  kind: MAYBE_AMOUNT,
  scope: optional([isScope, "a name with its version"]),
  links: optional([(value) => isListOf(value, isLink), "a list of ids"]),
  otlp: OTLP,
  plan: optional([(value) => isObject(value) && Object.values(value).every(isAmount), "weights by name"]),
};
export const hasValidDetails = objectWith(DETAILS);

const RESOURCE = { service: MAYBE_STRING, resource: ATTRIBUTES, schema_url: MAYBE_STRING };
const BLOCK = { span: SPAN_ID, wall_ns: AMOUNT, cpu_ns: MAYBE_AMOUNT };
const DESCRIPTION = { ...BLOCK, name: STRING, trace: TRACE_ID, parent: optional(SPAN_ID), ...DETAILS };

export const EVERY_LINE: Rules = {
  event: STRING,
  writer: STRING,
  pid: [isAmount, "a number"],
  thread: [isAmount, "a number"],
  time_us: INTEGER,
};

export const BY_EVENT: Record<LogEvent["event"], Rules> = {
  open: {
    format: [(value) => value === LOG_FORMAT, `"${LOG_FORMAT}"`],
    host: MAYBE_STRING,
    ...RESOURCE,
    process_start_us: MAYBE_AMOUNT,
    part: MAYBE_AMOUNT,
  },
  resource: RESOURCE,
  start: DESCRIPTION,
  marker: {
    span: optional(SPAN_ID),
    wall_ns: [(value, { span }) => span === undefined || isAmount(value), AMOUNT[1]],
    cpu_ns: MAYBE_AMOUNT,
    name: STRING,
    attributes: ATTRIBUTES,
    dropped_attributes: MAYBE_AMOUNT,
  },
  progress: { ...BLOCK, done: NUMBER, total: NUMBER },
  end: {
    ...DESCRIPTION,
    status: oneOf("ok", "error", "interrupted"),
    error: optional([isFailure, "a type with a message"]),
    ...Object.fromEntries(FIGURES.map(({ logKey }) => [logKey, MAYBE_AMOUNT])),
    stalled_by: MAYBE_STRING,
    dropped_markers: MAYBE_AMOUNT,
    unexported_markers: MAYBE_AMOUNT,
  },
  samples: {
    frames: [(value) => isListOf(value, isFrame), "a list of functions, each with a name"],
    stacks: [areStacks, "a list of [frame, caller], with callers first"],
    samples: [areSamples, "a list of [stack, nanoseconds, span]"],
  },
  waits: {
    sites: [(value) => isListOf(value, isWaitSite), "a list of objects, each with a cause"],
    blocks: [areBlockWaits, "a list of [span, nanoseconds, rows]"],
  },
  worker: { worker: [isAmount, "a number"], state: oneOf("started", "exited") },
  exit: { code: INTEGER },
  rotate: { part: AMOUNT },
  close: {},
};
