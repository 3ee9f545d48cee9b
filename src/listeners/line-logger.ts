import type { BlockEnd, LogLineOptions } from "../block/api.ts";
import { DURATION_RULES, formatDuration } from "../model/duration.ts";
import { escapeControls } from "../model/escape.ts";
import { checkOptions, describeValue, mustBe, type OptionSchema } from "../model/options.ts";
import { qualifiedName } from "../model/record.ts";
import { isPrinter, PRINTER, print, toConsole } from "./printer.ts";

const FIELD = /\{(name|duration|self|cpu|status)\}/g;

/** The listeners that `logLine` made, which a block's `log` option overrides. */
export const lineLoggers = new WeakMap<object, LogLineOptions>();

/** A listener for `Ctx.onEnd` that prints a line such as `downloads took 200 ms`. */
export function logLine(options: LogLineOptions = {}): (end: BlockEnd) => void {
  checkLogLineOptions(options);
  const listener = (end: BlockEnd) => void printLine(end, options);
  lineLoggers.set(listener, options);
  return listener;
}

export function printLine(end: BlockEnd, { printer = toConsole, template, unit, precision }: LogLineOptions): unknown {
  if (typeof template === "function") return print(printer, template(end));
  const fill = (_: string, field: "name" | "duration" | "self" | "cpu" | "status") => {
    if (field === "name") return escapeControls(qualifiedName(end));
    if (field === "status") return end.status;
    const ms = end[field];
    return ms === undefined ? "n/a" : formatDuration(ms, { unit, precision });
  };
  const usual = end.status === "ok" ? "{name} took {duration}" : "{name} took {duration} ({status})";
  return print(printer, (template ?? usual).replace(FIELD, fill));
}

const LOG_LINE_OPTIONS: OptionSchema<LogLineOptions> = {
  noun: "option",
  usage: "logLine takes settings such as { printer: logger }",
  rules: {
    printer: PRINTER,
    template: mustBe("a string or a function", (value) => typeof value === "string" || typeof value === "function"),
    ...DURATION_RULES,
  },
};

export function checkLogLineOptions(options: LogLineOptions): void {
  if (isPrinter(options)) throw new TypeError(`${LOG_LINE_OPTIONS.usage}, not ${describeValue(options)}.`);
  checkOptions(options, LOG_LINE_OPTIONS);
}
