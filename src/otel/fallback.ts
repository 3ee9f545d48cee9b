import { textOf } from "../block/attributes.ts";
import { setFallbackProvider } from "../block/otel-globals.ts";
import { warnOnce } from "../warn.ts";
import { destinations, isSdkDisabled } from "./destinations.ts";
import "./export/real-timers.ts";

/**
 * Exports blocks where the `OTEL_*` variables say, and registers nothing. A program that has these variables may well
 * start an SDK of its own, which must be able to register its globals, and which then gets the blocks.
 */
export function exportAsFallback(): void {
  try {
    if (isSdkDisabled() || !Object.values(destinations(undefined)).includes(true)) return;
    const { startProvider } = require("./provider.ts") as typeof import("./provider.ts");
    startProvider({}, setFallbackProvider);
  } catch (error) {
    warnOnce(`Spans are not exported: ${error instanceof Error ? error.message : textOf(error)}.`);
  }
}
