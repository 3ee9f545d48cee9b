import type { Attributes, Context } from "@opentelemetry/api";
import { LONGEST_TIMER_MS } from "../model/duration.ts";
import { BOOLEAN, checkOptions, isObject, isWholeBetween, mustBe, type OptionSchema } from "../model/options.ts";
import { NO_ATTRIBUTES } from "../model/record.ts";
import type { BlockOptions, Source } from "./api.ts";
import { cleanAttributes, textOf } from "./attributes.ts";
import type { Session } from "./block.ts";

/** All that is known of a block before it opens. A wrapper makes one and uses it for every call. */
export interface BlockSpec {
  readonly session: Session;
  readonly group: string | undefined;
  name: string;
  readonly source: Source;
  readonly options: BlockOptions;
  /** Already cleaned. */
  attributes: Attributes;
  /** Where to find its parent and baggage, in place of the active context. */
  readonly context?: Context | undefined;
}

export const NO_OPTIONS: BlockOptions = {};

const BLOCK_OPTIONS: OptionSchema<BlockOptions> = {
  noun: "block option",
  usage: "A block takes a function or an object of options",
  rules: {
    attributes: mustBe("an object", isObject),
    kind: mustBe("a SpanKind", (value) => isWholeBetween(0, 4, value)),
    links: mustBe(
      "a list of { context }",
      (value) => Array.isArray(value) && value.every((link) => isObject(link?.context)),
    ),
    parent: mustBe("a block, a carrier or null", (value) => typeof value === "object"),
    active: BOOLEAN,
    log: mustBe(
      "true, false, a printer or the settings of logLine",
      (value) => isObject(value) || typeof value === "boolean" || typeof value === "function",
    ),
    timeout: mustBe(`a number of milliseconds from 0 to ${LONGEST_TIMER_MS}, or Infinity`, isTimeout),
    onTimeout: mustBe("a function", (value) => typeof value === "function"),
    plan: mustBe(
      "an object of weights, none of them negative",
      (value) => isObject(value) && Object.values(value).every(isWeight),
    ),
  },
};

export function blockSpec(session: Session, group: string | undefined, name: unknown, given: unknown): BlockSpec {
  const options = given === undefined || given === null ? NO_OPTIONS : checked(session, given);
  const attributes = options.attributes === undefined ? NO_ATTRIBUTES : cleanAttributes(options.attributes);
  return { session, group, name: nameOf(name), source: "block", options, attributes };
}

function nameOf(name: unknown): string {
  if (typeof name === "string") return name;
  if (typeof name === "function") throw new TypeError("A block needs a name first. Ctx.wrap(fn) takes the function's.");
  return textOf(name);
}

/** A bad option that only describes the block is left out, with a warning. A time limit is behaviour, so it throws. */
function checked(session: Session, given: unknown): BlockOptions {
  let options = given as BlockOptions;
  checkOptions(given, BLOCK_OPTIONS, (error, key) => {
    if (key === "timeout" || key === "onTimeout") throw error;
    // The value is left out of the warning, which is given once for each text.
    session.warn(`${error.message.replace(/, not .*/s, ".")} It is ignored.`);
    options = { ...options, [key]: undefined };
  });
  return options;
}

function isTimeout(value: unknown): boolean {
  return value === Number.POSITIVE_INFINITY || (typeof value === "number" && value >= 0 && value <= LONGEST_TIMER_MS);
}

function isWeight(value: unknown): boolean {
  return Number.isFinite(value) && (value as number) >= 0;
}
