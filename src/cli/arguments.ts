import { type Command, InvalidArgumentError, Option } from "commander";
import { UNITS } from "../model/duration.ts";

const MS_PER_UNIT: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1e3,
  m: 6e4,
  min: 6e4,
  h: 36e5,
  d: 864e5,
};

/** `250us`, `1.5 s`. A bare number is milliseconds, as everywhere in spanwatch. */
export function duration(text: string): number {
  const [, amount, unit = "ms"] = /^(\d+\.?\d*|\.\d+) ?(ns|us|µs|ms|s|m|min|h|d)?$/.exec(text.toLowerCase()) ?? [];
  if (amount === undefined) throw new InvalidArgumentError("Give a duration such as 250us, 5ms or 1.5s.");
  // Rounded to the nanosecond, so that 0.3s is neither more nor less than 300ms.
  return Math.round(Number(amount) * (MS_PER_UNIT[unit] as number) * 1e6) / 1e6;
}

/** `5m` before now, or a date. It gives milliseconds since 1970. */
function pastTime(text: string): number {
  if (/^\d{4}-\d\d-\d\d/.test(text) && !Number.isNaN(Date.parse(text))) return Date.parse(text);
  // A bare number would be milliseconds, which nobody means here.
  if (/^[\d.]+ ?(ms|s|m|min|h|d)$/i.test(text)) return Date.now() - duration(text);
  throw new InvalidArgumentError("Give a time before now such as 90s, 5m or 2h, or a date such as 2030-01-31T12:00.");
}

export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

function traceIds(text: string, earlier: string[] = []): string[] {
  if (!/^[0-9a-f]{1,32}$/i.test(text)) throw new InvalidArgumentError("Give a trace id, or its start, in hex digits.");
  return [...earlier, text.toLowerCase()];
}

export function nameOption(): Option {
  const help = "only blocks with this in their name, and all that is in them (* is any text; repeatable)";
  return new Option("--name <text>", help).argParser(collect);
}

export function serviceOption(flag = "--service"): Option {
  return new Option(`${flag} <name>`, "only the spans of this service (* is any text; repeatable)").argParser(collect);
}

function collect(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

/** Lets every option of a command that has choices take them in any case. */
export function ignoreCaseOfChoices({ options }: Command): void {
  for (const option of options) {
    const { argChoices, parseArg } = option;
    if (argChoices && parseArg) option.argParser((text, earlier) => parseArg(text.toLowerCase(), earlier));
  }
}

export function unitOption(): Option {
  return new Option("--unit <unit>", "print every duration in one unit").choices(UNITS);
}

/** Adds the files, and the options that make up a `Filter`. */
export function withInput(command: Command, serviceFlag?: string): Command {
  command.argument("<file...>", 'logs or traces to merge; "-" is standard input');
  return withFilters(command, serviceFlag);
}

export function withFilters(command: Command, serviceFlag?: string): Command {
  return command
    .addOption(nameOption())
    .addOption(serviceOption(serviceFlag))
    .option("--trace <id>", "only the trace whose id starts so (repeatable)", traceIds)
    .option("--slowest <count>", "only the slowest traces", wholeNumber(1, 1_000_000))
    .option("--errors", "only the traces in which a block failed")
    .option("--since <time>", "only the traces of the last 90s, 5m or 2h, or since a date", pastTime)
    .option("--min-duration <time>", "leave out shorter blocks, such as 5ms", duration);
}

/** Adds the options of a report that is printed as text. */
export function withLayout(command: Command): Command {
  return command
    .addOption(unitOption())
    .option("--precision <digits>", "digits after the decimal point", wholeNumber(0, 20))
    .option("--width <columns>", "the longest line (default: the terminal's)", wholeNumber(1, 10_000))
    .option("--color", "use colour even in a pipe")
    .option("--no-color", "use no colour");
}
