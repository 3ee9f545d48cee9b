import { once } from "node:events";
import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { scratchProject, start } from "../support/process.js";
import { startCollector } from "./collector.js";

const PRELUDE = `
  import { setTimeout as sleep } from "node:timers/promises";
  import { context, propagation, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
  import { Ctx, createCtx } from "spanwatch";
  import { RecorderSpanProcessor, setup } from "spanwatch/otel";
  import { nesting } from ${JSON.stringify(new URL("../support/tree.js", import.meta.url).href)};
  const otlp = process.env.COLLECTOR;
  const library = () => trace.getTracer("library");
  const answer = (value) => console.log(JSON.stringify(value));
`;

/** So that a collector on a loaded machine is not taken for a dead one. */
export const PATIENT = { SPANWATCH_EXIT_TIMEOUT: "30000" };

/** Starts `source`, after the prelude, as `main.mjs`. The other `files` get the prelude too. */
export function startProgram(source, { collector, env, files = {}, nodeArgs = [], node = process.execPath } = {}) {
  const sources = Object.entries({ ...files, "main.mjs": source }).map(([name, text]) => [name, PRELUDE + text]);
  const cwd = scratchProject(Object.fromEntries(sources));
  const program = start(node, [...nodeArgs, join(cwd, "main.mjs")], {
    cwd,
    env: { ...PATIENT, COLLECTOR: collector?.url, ...env },
  });
  onTestFinished(() => void program.child.kill("SIGKILL"));
  async function printed(text) {
    while (!program.output.stdout.includes(text)) await once(program.child.stdout, "data");
  }
  return { ...program, printed };
}

export function runProgram(source, options) {
  return startProgram(source, options).done;
}

/** Runs a program that must end well and quietly. Gives what it sent to `otlp`, and what it gave to `answer`. */
export async function exportOf(source, { collector, ...options } = {}) {
  const receiver = collector ?? (await startCollector());
  const { code, stdout, stderr } = await runProgram(source, { ...options, collector: receiver });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return { spans: receiver.spans, requests: receiver.requests, answer: stdout && JSON.parse(stdout) };
}

const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url).href;

/** Imports an SDK to start as a host would. */
export const HOST = `import { exported, hostSpan, memory, sdk, startHost } from "${fixture("host.js")}";`;

/** Options for a program whose sending thread first runs `fault`. */
export function withThreadFault(fault) {
  return { nodeArgs: ["--import", fixture("faulty-thread.js")], env: { THREAD_FAULT: fault } };
}
