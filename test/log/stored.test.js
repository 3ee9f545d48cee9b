import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { reportOf, spanwatch } from "../support/command.js";

// An earlier release wrote this log, and exported it as the CSV. Neither file may be edited.
const LOG = fileURLToPath(new URL("../fixtures/version-1-profiled.log", import.meta.url));
const CSV = new URL("../fixtures/version-1-profiled.csv", import.meta.url);

test("a stored log with workers gives the rows that its own release gave", async () => {
  const expected = { code: 0, stdout: readFileSync(CSV, "utf8"), stderr: "" };
  expect(await spanwatch(["export", LOG, "--to", "csv"])).toMatchObject(expected);
});

test("its samples belong to the same blocks, in the main thread and in a worker", async () => {
  const { hotspots } = await reportOf([LOG]);
  expect(hotspots.filter(({ name }) => name === "crunch")).toMatchObject([
    { path: ["import", "parse"], file: "import.cjs", line: 5, self: 14.778 },
    { path: ["import", "resize", "encode"], file: "import.cjs", line: 5, self: 13.634 },
  ]);
});

test("its resource is that of every thread", async () => {
  const { resourceSpans } = JSON.parse((await spanwatch(["export", LOG, "--to", "otlp"])).stdout);
  expect(resourceSpans).toHaveLength(1);
  const [{ resource, scopeSpans }] = resourceSpans;
  const attributes = Object.fromEntries(resource.attributes.map(({ key, value }) => [key, value.stringValue]));
  expect(attributes).toMatchObject({ "service.name": "shop", region: "eu", "host.name": "build-1" });
  expect(scopeSpans.flatMap(({ spans }) => spans)).toHaveLength(10);
});
