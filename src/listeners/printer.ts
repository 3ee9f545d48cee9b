import type { Printer } from "../block/api.ts";
import { mustBe } from "../model/options.ts";

/** Looks up `console.log` at each call, so that a replacement takes effect. */
export const toConsole: Printer = (text: string) => console.log(text);

export function isPrinter(value: unknown): value is Printer {
  return typeof value === "function" || typeof (value as { info?: unknown } | null | undefined)?.info === "function";
}

export function print(printer: Printer, text: string): unknown {
  return typeof printer === "function" ? printer(text) : printer.info(text);
}

export const PRINTER = mustBe("a function, or a logger with an info method", isPrinter);
