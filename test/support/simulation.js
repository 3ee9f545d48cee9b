import { createCtx } from "spanwatch";
import { onTestFinished, vi } from "vitest";

/**
 * A `Ctx` whose time passes only in `pass(ms)`, and which prints into `printed`.
 * `took(name, ms)` is a whole block of that length, in `Ctx` or in one of its groups.
 */
export function simulation(options = {}) {
  let now = 0;
  const printed = [];
  const Ctx = createCtx({ clock: () => now, cpu: "off", printer: (text) => printed.push(text), ...options });
  const pass = (ms) => {
    now += ms;
  };
  return { Ctx, pass, printed, took: (name, ms, ctx = Ctx) => ctx(name, () => pass(ms)) };
}

/** The warnings from now to the end of the test. A process gives each distinct warning only once. */
export function captureWarnings() {
  const warnings = [];
  const spy = vi.spyOn(console, "warn").mockImplementation((...args) => warnings.push(args.at(-1)));
  onTestFinished(() => spy.mockRestore());
  return warnings;
}

/** The count of each row of a summary. */
export function counts(summary) {
  return Object.fromEntries(Object.entries(summary).map(([name, { count }]) => [name, count]));
}
