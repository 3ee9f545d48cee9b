/** Checks one option's value, and returns the error for a bad one. `subject` is how a message names the option. */
export type Rule = (value: unknown, subject: string) => Error | undefined;

/** The options that one call takes. */
export interface OptionSchema<Options> {
  /** What messages call one of them, such as "setting". */
  noun: string;
  /** The start of the message for a value that is no object. */
  usage: string;
  /** The path of options that are nested in others, such as "otlp.". */
  prefix?: string;
  rules: Record<keyof Options, Rule>;
}

/** Throws at the first unknown option or bad value, unless `onError` takes the errors. `undefined` is always valid. */
export function checkOptions<Options>(
  options: unknown,
  { noun, usage, prefix = "", rules }: OptionSchema<Options>,
  onError: (error: Error, key: string) => void = raise,
): asserts options is Options {
  if (!isObject(options)) throw new TypeError(`${usage}, not ${describeValue(options)}.`);
  for (const key of Object.keys(options)) {
    const value = options[key];
    if (!Object.hasOwn(rules, key)) {
      const valid = `Valid ${noun.split(" ").at(-1)}s: ${Object.keys(rules).join(", ")}.`;
      onError(new TypeError(`Unknown ${noun} ${describeValue(prefix + key)}. ${valid}`), key);
    } else if (value !== undefined) {
      const error = rules[key as keyof Options](value, `The ${noun} "${prefix}${key}"`);
      if (error !== undefined) onError(error, key);
    }
  }
}

export function mustBe(expected: string, isValid: (value: unknown) => boolean, Failure = TypeError): Rule {
  return (value, subject) =>
    isValid(value) ? undefined : new Failure(`${subject} must be ${expected}, not ${describeValue(value)}.`);
}

export function oneOf(choices: readonly unknown[]): Rule {
  return mustBe(`one of ${choices.map(describeValue).join(", ")}`, (value) => choices.includes(value));
}

export const BOOLEAN = mustBe("true or false", (value) => typeof value === "boolean");

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null;
}

/** `Infinity` counts as whole. */
export function isWholeBetween(least: number, most: number, value: unknown): boolean {
  return typeof value === "number" && value >= least && value <= most && Math.floor(value) === value;
}

/** A wrong value, as an error message quotes it. */
export function describeValue(value: unknown): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "function") return "a function";
  return isObject(value) ? "an object" : String(value);
}

function raise(error: Error): never {
  throw error;
}
