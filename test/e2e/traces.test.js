import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { reportOf, spanwatch } from "../support/command.js";
import { projectRoot } from "../support/process.js";
import { flatten } from "../support/tree.js";

// Public files from OpenTelemetry, Jaeger UI and Perses (Apache-2.0). SOURCES.md beside them gives these answers.
const folder = process.env.PUBLIC_TRACES ?? join(projectRoot, "../shared/traces");
if (!existsSync(folder)) throw new Error(`${folder} is missing. Set PUBLIC_TRACES to the folder of public traces.`);

const [JAEGER, TEMPO] = ["jaeger-api-k6-error.json", "tempo-resourcespans-base64-k6-error.json"];

/** Spans, the root and its nanoseconds, children outside their parents, errors, events. */
const ANSWERS = {
  "otlp-proto-example.json": [1, "I'm a server span", 1_000_000_000, 0, 0, 0],
  "otlp-lines-nodejs.jsonl": [4, "main", 176_321_958, 0, 0, 0],
  "jaeger-bare-async-children.json": [5, "script", 3000, 4, 0, 12],
  [JAEGER]: [3, "get-inventory", 732_529_000, 0, 1, 3],
  [TEMPO]: [3, "get-inventory", 732_529_533, 0, 1, 3],
};

function answersOf(tree) {
  const nodes = flatten(tree);
  const isOutside = (child, parent) =>
    child.start < parent.start || child.start - parent.start + child.duration > parent.duration + 0.001;
  return [
    nodes.length,
    ...tree.flatMap(({ name, duration }) => [name, Math.round(duration * 1e6)]),
    nodes.flatMap((parent) => parent.children.filter((child) => isOutside(child, parent))).length,
    nodes.filter(({ status }) => status === "error").length,
    nodes.flatMap(({ markers }) => markers).length,
  ];
}

test.each(Object.keys(ANSWERS))("%s gives its right answers, also by way of our OTLP", async (name) => {
  const file = join(folder, name);
  const { tree, stderr } = await reportOf([file]);
  expect([stderr, answersOf(tree)]).toEqual(["", ANSWERS[name]]);
  const { stdout } = await spanwatch(["export", file, "--to", "otlp"]);
  expect((await reportOf(["-"], { input: stdout })).tree).toEqual(tree);
});

test("one trace from Tempo and from Jaeger counts once", async () => {
  const { tree } = await reportOf([TEMPO, JAEGER].map((name) => join(folder, name)));
  expect(answersOf(tree)).toEqual(ANSWERS[TEMPO]);
});

test.each([
  ["jaeger-api-2019-short-ids.json", 2, 1],
  ["jaeger-buildkit-build.json", 73, 1],
  ["jaeger-shared-span-id.json", 5, 2],
  ["jaeger-ui-enriched-nodejs.json", 4, 1],
  ["jaeger-v3-hotrod.json", 40, 1],
  ["otlp-telemetrygen.json", 1, 1],
  ["tempo-resourcespans-base64-no-root.json", 2, 1],
  ["tempo-v1-batches-bookinfo.json", 8, 1],
  ["otlp-lines-collector-go-nethttp.jsonl", 2, 1],
  ["otlp-lines-empty-ids.jsonl", 8, 8],
  ["context-perl-client.ctxt", 3, 1],
])("%s has %i spans in %i trees", async (name, spans, roots) => {
  const { tree } = await reportOf([join(folder, "more", name)]);
  expect([flatten(tree).length, tree.length]).toEqual([spans, roots]);
});
