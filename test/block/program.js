import { expect } from "vitest";
import { runScript } from "../support/process.js";

const PRELUDE = `
  import { setTimeout as sleep } from "node:timers/promises";
  import { Ctx } from "spanwatch";
  import { flatten, shape } from ${JSON.stringify(new URL("../support/tree.js", import.meta.url).href)};
  const answer = (value) => console.log(JSON.stringify(value));
  const byName = () => Object.fromEntries(flatten(Ctx.tree()).map((node) => [node.name, node]));
`;

/** An SDK as a host would start it. `exported()` gives its finished spans. */
export const WITH_SDK = `
  import { context, trace } from "@opentelemetry/api";
  import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
  import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from "@opentelemetry/sdk-trace-base";
  const exporter = new InMemorySpanExporter();
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
  const exported = () => exporter.getFinishedSpans();
`;

export const BURN = `import { burn } from ${JSON.stringify(new URL("../support/burn.js", import.meta.url).href)};`;

export function withPrelude(source) {
  return PRELUDE + source;
}

/** Runs a program that must end well and quietly, and returns what it gave to `answer`. */
export async function answerOf(source, options) {
  const { code, stdout, stderr } = await runScript(withPrelude(source), options);
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return JSON.parse(stdout);
}
