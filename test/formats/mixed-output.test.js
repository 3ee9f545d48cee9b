import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { otlpJson, otlpLines, otlpSpan, SPANS } from "../support/traces.js";
import { outline } from "../support/tree.js";
import { read } from "./read.js";

const json = JSON.stringify;
const TIME = "2026-01-05T10:00:00.123456789Z";
const LOG = readFileSync(new URL("../fixtures/version-1.log", import.meta.url), "utf8");

const WRAPPERS = {
  "as it is": (line) => line,
  "from kubectl logs --prefix --timestamps": (line) => `[pod/web-5d9/app] ${TIME} ${line}`,
  "from docker compose logs": (line) => `web-1  | ${line}`,
  "from docker compose logs, in colour": (line) => `\x1b[36mweb-1  | \x1b[0m${line}\x1b[0m`,
  "in Docker's JSON": (line) => json({ log: `${line}\n`, stream: "stdout", time: TIME }),
  "in a Kubernetes node's file": (line) => `${TIME} stdout F ${line}`,
};

const OTHER_OUTPUT = [
  "server ready",
  "# starting",
  "[INFO] listening",
  '{"level":30,"msg":"ready","data":{},"traceId":"0af7651916cd43dd8448eb211c80319c","id":"7"}',
  '{"level":50,"error":{"message":"no route"}}',
  '{"event":"login","user":"ann"}',
  '{"fields":{"message":"hi"},"spans":[{"name":"request"}]}',
  'got {"event":"click"} from ann',
  "{ port: 80 }",
  "{\n  port: 80\n}",
  "[\n  {\n    id: 1\n  }\n]",
  json({ config: { port: 80 } }, null, 2),
];

describe.each([
  ["our log", LOG],
  ["OTLP lines", otlpLines(SPANS)],
])("%s", (_, text) => {
  const lines = text.trimEnd().split("\n");

  test.each(Object.entries(WRAPPERS))("%s, alone or amid any other output", async (_, wrap) => {
    const wrapped = (lines) => lines.join("\n").replace(/.+/g, wrap);
    const { tree } = await read(text);
    expect(await read(wrapped(lines))).toMatchObject({ tree, warnings: [] });
    for (const other of OTHER_OUTPUT) {
      const count = other.split("\n").length;
      for (const at of [0, 1]) {
        const mixed = await read(wrapped([...lines.toSpliced(at, 0, other), other, "bye"]));
        expect(mixed.tree, other).toEqual(tree);
        expect(mixed.warnings, other).toEqual([`input:${at + 1}: skipped ${2 * count + 1} lines of other output`]);
      }
    }
  });
});

test.each([
  ["Docker", (log, stream, isLast) => json({ log: isLast ? `${log}\n` : log, stream, time: TIME })],
  ["Kubernetes", (log, stream, isLast) => `${TIME} ${stream} ${isLast ? "F" : "P"} ${log}`],
])("a long line that %s has split is joined again", async (_, wrap) => {
  const name = "x ".repeat(20_000);
  const parts = otlpJson([otlpSpan(1, 0, name, 0, 1)]).match(/.{1,16384}/g);
  const lines = parts.map((part, index) => wrap(part, "stdout", index === parts.length - 1));
  const { tree, warnings } = await read(lines.toSpliced(1, 0, wrap("a warning", "stderr", true)).join("\n"));
  expect([outline(tree), warnings]).toEqual([name, ["input:2: skipped 1 line of other output"]]);
});

test("a document of many lines is read below a command's own output", async () => {
  const { tree, warnings } = await read(`> app@1.0.0 trace\n${json(JSON.parse(otlpJson(SPANS)), null, 2)}`);
  expect([outline(tree), warnings]).toEqual(["café(query, render)", ["input:1: skipped 1 line of other output"]]);
});

test("a program that was killed in the middle of a line leaves the rest readable", async () => {
  const [first, second] = otlpLines(SPANS).split("\n");
  const { tree, warnings } = await read(`web | ${first}\nweb | ${second.slice(0, 90)}\nweb exited with code 137\n`);
  expect(outline(tree)).toBe("café");
  expect(warnings).toEqual(["input:2: skipped a line that was cut short", "input:3: skipped 1 line of other output"]);
});
