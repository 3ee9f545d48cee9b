import { join } from "node:path";
import { expect, test } from "vitest";
import { projectRoot } from "../support/process.js";
import { cyclesIn, importGraph, importsOf } from "./import-graph.js";

/** What each part of `src` may import besides itself. Every part that runs only in Node may also import the guard. */
const MAY_IMPORT = {
  model: [],
  layout: ["model"],
  store: ["model"],
  analysis: ["model"],
  cpu: ["model"],
  block: ["model", "cpu"],
  report: ["model", "analysis", "layout"],
  "warn.ts": ["model"],
  "guard.ts": ["warn.ts"],
  recorder: ["block", "model"],
  listeners: ["block", "model", "warn.ts"],
  workers: ["block", "cpu", "log", "model", "shutdown"],
  shutdown: ["block", "model", "warn.ts"],
  requests: ["model", "cpu", "block", "shutdown"],
  profile: ["model", "cpu", "block", "warn.ts", "workers", "shutdown"],
  waits: ["model", "cpu", "block", "profile", "shutdown"],
  allocations: ["model", "cpu", "block"],
  log: ["model", "warn.ts"],
  progress: ["model", "block", "report", "warn.ts"],
  formats: ["model", "store", "profile", "layout", "report", "log", "warn.ts"],
  live: ["model", "report", "formats", "log", "warn.ts"],
  viewer: ["model", "analysis", "layout", "report", "log", "progress", "live"],
  ctx: [
    "model",
    "cpu",
    "profile",
    "waits",
    "allocations",
    "analysis",
    "requests",
    "block",
    "report",
    "formats",
    "log",
    "progress",
    "live",
    "warn.ts",
    "recorder",
    "listeners",
    "workers",
    "shutdown",
  ],
  otel: ["model", "cpu", "block", "report", "formats", "ctx", "warn.ts", "listeners", "workers", "shutdown"],
  run: ["profile", "model", "cpu", "block", "ctx", "otel", "index.ts", "workers", "shutdown"],
  cli: [
    "model",
    "store",
    "block",
    "log",
    "run",
    "ctx",
    "analysis",
    "report",
    "formats",
    "progress",
    "live",
    "otel",
    "warn.ts",
  ],
  browser: ["model", "block", "ctx", "otel", "listeners"],
  "index.ts": ["model", "analysis", "block", "report", "progress", "ctx", "listeners"],
  "register.ts": ["ctx", "shutdown", "otel", "index.ts", "warn.ts"],
};
const PURE = ["model", "layout", "analysis"];
const RUN_IN_A_BROWSER = [...PURE, "report", "viewer"];

const graph = importGraph(join(projectRoot, "src"));
const partOf = (path) => path.split("/")[0];

function importsWhere(isChosen) {
  return [...graph].flatMap(([file, imports]) =>
    imports.filter((entry) => isChosen(partOf(file), entry)).map(({ target }) => `${file} imports ${target}`),
  );
}

test("the parts of src are the known ones, and none may import another in a cycle", () => {
  expect([...new Set([...graph.keys()].map(partOf))].filter((part) => !(part in MAY_IMPORT))).toEqual([]);
  expect(cyclesIn(Object.keys(MAY_IMPORT), (part) => MAY_IMPORT[part])).toEqual([]);
});

test("imports point toward the model", () => {
  const isAllowed = (from, to) =>
    from === to || MAY_IMPORT[from].includes(to) || (to === "guard.ts" && !RUN_IN_A_BROWSER.includes(from));
  expect(importsWhere((part, { isLocal, target }) => isLocal && !isAllowed(part, partOf(target)))).toEqual([]);
});

test("no files import each other in a cycle, even lazily or for a type", () => {
  const targetsOf = (file) => graph.get(file)?.map(({ target }) => target) ?? [];
  expect(cyclesIn(graph.keys(), targetsOf)).toEqual([]);
});

test("only otel imports the SDK", () => {
  const isSdk = (target) => target.startsWith("@opentelemetry/") && target !== "@opentelemetry/api";
  expect(importsWhere((part, { target }) => part === "otel" && isSdk(target))).not.toEqual([]);
  expect(importsWhere((part, { target }) => part !== "otel" && isSdk(target))).toEqual([]);
});

test("what runs in a browser imports nothing of Node's, and the model loads no package at all", () => {
  // A set visits what is added to it, so this follows the imports into the other parts.
  const reached = new Set([...graph.keys()].filter((file) => RUN_IN_A_BROWSER.includes(partOf(file))));
  for (const file of reached) for (const { target } of graph.get(file) ?? []) reached.add(target);
  expect([...reached].filter((target) => target.startsWith("node:"))).toEqual([]);
  expect(importsWhere((part, { isLocal, typeOnly }) => PURE.includes(part) && !isLocal && !typeOnly)).toEqual([]);
});

test("every form of import is seen, and so is a cycle", () => {
  const source = `import a from "./a.ts"; import type { B } from "../b.ts"; export { c } from "c"; export * from "d";
    await import("e"); require("f") as typeof import("g");`;
  const targets = importsOf("part/file.ts", source).map(({ target }) => target);
  expect(targets).toEqual(["part/a.ts", "b.ts", "c", "d", "e", "f", "g"]);
  expect(cyclesIn(["a"], (node) => ({ a: ["b"], b: ["c"], c: ["b"] })[node])).toEqual(["b -> c -> b"]);
});
