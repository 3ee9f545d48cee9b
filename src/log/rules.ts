import type { Attributes } from "@opentelemetry/api";
import type { PackedSamples } from "../model/profile/packed-samples.ts";
import type { Failure, OtlpDetails, Plan, SpanLink, SpanRecord } from "../model/record.ts";
import type { PackedWaits } from "../model/waits/packed-waits.ts";

// The kinds of value in a line of the log. Keys that are not listed are ignored, since a later release may add some.

export type Fields = Readonly<Record<string, unknown>>;

export interface Rule<T = unknown> {
  test(value: unknown, line: Fields): value is T;
  /** What the value must be, in the words of an error. */
  readonly expected: string;
}

export type Rules = Readonly<Record<string, Rule>>;

/** The object that these rules accept. */
export type Shape<Keys extends Rules> = { [Key in keyof Keys]: Keys[Key] extends Rule<infer T> ? T : never };

export type RulesOf<T> = { [Key in keyof T]: Rule<T[Key]> };

export function rule<T>(expected: string, test: (value: unknown, line: Fields) => boolean): Rule<T> {
  return { expected, test: test as Rule<T>["test"] };
}

export function optional<T>({ expected, test }: Rule<T>): Rule<T | undefined> {
  return rule(expected, (value, line) => value === undefined || test(value, line));
}

export function oneOf<const T extends string>(...values: T[]): Rule<T> {
  return rule(`${values.slice(0, -1).join(", ")} or ${values.at(-1)}`, (value) => values.includes(value as T));
}

function objectWith(rules: Rules): (value: unknown) => boolean {
  const entries = Object.entries(rules);
  return (value) => isFields(value) && entries.every(([key, { test }]) => test(value[key], value));
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

export const isAmount = (value: unknown) => typeof value === "number" && value >= 0 && value < 2 ** 63;
const isString = (value: unknown) => typeof value === "string";
const isScalar = (value: unknown) => typeof value !== "object" || value === null;
const isIndex = (value: unknown, end: number) => Number.isInteger(value) && isAmount(value) && (value as number) < end;
const isId = (value: unknown, digits: number) =>
  isString(value) && value.length === digits && /^[\da-f]+$/i.test(value);
const isListOf = (value: unknown, isItem: (item: unknown, index: number) => boolean): value is unknown[] =>
  Array.isArray(value) && value.every(isItem);
const lengthOf = (list: unknown) => (list as unknown[]).length;

export const STRING = rule<string>("a string", isString);
export const NUMBER = rule<number>("a number", Number.isFinite);
export const INTEGER = rule<number>("a whole number", Number.isSafeInteger);
export const AMOUNT = rule<number>("a number that is not negative", isAmount);
export const NUMERIC_ID = rule<number>("a number", isAmount);
export const SPAN_ID = rule<string>("16 hex digits", (value) => isId(value, 16));
export const TRACE_ID = rule<string>("32 hex digits", (value) => isId(value, 32));
export const [MAYBE_STRING, MAYBE_AMOUNT] = [optional(STRING), optional(AMOUNT)];
export const FLAG = optional(rule<boolean>("true or false", (value) => typeof value === "boolean"));

const areAttributes = (value: unknown) =>
  isFields(value) && Object.values(value).every((item) => isScalar(item) || isListOf(item, isScalar));
export const ATTRIBUTES = optional(rule<Attributes>("values or lists of values", areAttributes));

export const isOtlpDetails = objectWith({
  name: MAYBE_STRING,
  traceState: MAYBE_STRING,
  flags: MAYBE_AMOUNT,
  droppedAttributes: MAYBE_AMOUNT,
  droppedEvents: MAYBE_AMOUNT,
  droppedLinks: MAYBE_AMOUNT,
});
export const OTLP = optional(rule<OtlpDetails>("a trace state, flags and counts", isOtlpDetails));

export const isLink = objectWith({ traceId: TRACE_ID, spanId: SPAN_ID, otlp: OTLP, attributes: ATTRIBUTES });
export const LINKS = optional(rule<SpanLink[]>("a list of ids", (value) => isListOf(value, isLink)));

const isScope = objectWith({ name: STRING, version: MAYBE_STRING, schemaUrl: MAYBE_STRING });
export const SCOPE = optional(rule<SpanRecord["scope"]>("a name with its version", isScope));

const isPlan = (value: unknown) => isFields(value) && Object.values(value).every(isAmount);
export const PLAN = optional(rule<Plan>("weights by name", isPlan));

const causes = optional(rule("a list of strings", (value) => isListOf(value, isString)));
const isFailure = objectWith({ type: STRING, message: STRING, stack: MAYBE_STRING, code: MAYBE_STRING, causes });
export const FAILURE = optional(rule<Failure>("a type with a message", isFailure));

const isFrame = objectWith({ name: STRING, file: MAYBE_STRING, line: MAYBE_AMOUNT, package: MAYBE_STRING });

// Here and in `WAITS`, indexes point into an earlier key, which has been checked by then.
export const SAMPLES: RulesOf<PackedSamples> = {
  frames: rule("a list of functions, each with a name", (frames) => isListOf(frames, isFrame)),
  stacks: rule("a list of [frame, caller], with callers first", (stacks, { frames }) => {
    const isStack = (stack: unknown, at: number) =>
      Array.isArray(stack) && isIndex(stack[0], lengthOf(frames)) && (stack[1] === undefined || isIndex(stack[1], at));
    return isListOf(stacks, isStack);
  }),
  samples: rule("a list of [stack, nanoseconds, span]", (samples, { stacks }) => {
    const isSample = (sample: unknown) =>
      Array.isArray(sample) &&
      isIndex(sample[0], lengthOf(stacks)) &&
      isAmount(sample[1]) &&
      (sample[2] === undefined || isId(sample[2], 16));
    return isListOf(samples, isSample);
  }),
};

const frame = optional(rule("a function with a name", isFrame));
const isWaitSite = objectWith({ cause: STRING, peer: MAYBE_STRING, queued_behind: MAYBE_STRING, frame });

export const WAITS: RulesOf<PackedWaits> = {
  sites: rule("a list of objects, each with a cause", (sites) => isListOf(sites, isWaitSite)),
  blocks: rule("a list of [span, nanoseconds, rows]", (blocks, { sites }) => {
    const isRow = (row: unknown) => isListOf(row, isAmount) && row.length >= 4 && isIndex(row[0], lengthOf(sites));
    const isBlock = (block: unknown) =>
      Array.isArray(block) && isId(block[0], 16) && isAmount(block[1]) && isListOf(block[2], isRow);
    return isListOf(blocks, isBlock);
  }),
};
