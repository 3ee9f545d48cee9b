import { warnOnce } from "../warn.ts";
import { choicesIn, isTrue, otlpVariable, variable } from "./environment.ts";
import type { SetupOptions } from "./options.ts";

export function isSdkDisabled(): boolean {
  return isTrue(variable("OTEL_SDK_DISABLED"));
}

/** Where the `otlp` option and the environment want spans to go. A URL in the code wins over the environment. */
export function destinations(otlp: SetupOptions["otlp"]): { otlp: boolean; console: boolean } {
  const file = variable("OTEL_CONFIG_FILE");
  if (file !== undefined)
    warnOnce(`${file.name} is ignored: "${file.value}" is not read, and the other variables are.`);
  const listed = choicesIn(variable("OTEL_TRACES_EXPORTER"), ["otlp", "console", "none"]);
  const console = listed?.includes("console") ?? false;
  if (otlp === false) return { otlp: false, console };
  const hasUrl =
    typeof otlp === "string" || otlp instanceof URL || (typeof otlp === "object" && otlp.url !== undefined);
  const isAskedFor = otlp !== undefined || otlpVariable("ENDPOINT") !== undefined;
  return { otlp: hasUrl || (listed?.includes("otlp") ?? isAskedFor), console };
}
