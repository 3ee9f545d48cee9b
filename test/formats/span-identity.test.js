import { describe, expect, test } from "vitest";
import { reportOf, scratchFile, spanwatch } from "../support/command.js";
import { jaegerTrace, otlpDocument, otlpJson, otlpLines, otlpSpan, SPANS } from "../support/traces.js";
import { flatten, outline } from "../support/tree.js";
import { read } from "./read.js";

const json = JSON.stringify;
const lineOf = (span, service) => `${json(otlpDocument([span], service))}\n`;

describe("different spans with one id", () => {
  const CALL = [
    lineOf(otlpSpan(1, 0, "page", 0, 100e6), "shop"),
    lineOf(otlpSpan(2, 1, "get", 10e6, 90e6, { kind: 3 }), "shop"),
    lineOf(otlpSpan(2, 1, "serve", 15e6, 85e6, { kind: 2 }), "stock"),
    lineOf(otlpSpan(3, 2, "query", 20e6, 80e6), "stock"),
    lineOf(otlpSpan(4, 2, "dns", 11e6, 12e6), "shop"),
  ];
  const TREE = "page(get(dns, serve(query)))";

  test("a server goes under its client, in any order, and each child under its own service's", async () => {
    for (const lines of [CALL, CALL.toReversed()]) {
      const { tree, warnings } = await read(lines.join(""));
      expect([outline(tree), warnings]).toEqual([TREE, []]);
    }
  });

  test("each counts once if the file is given twice, and an export keeps them apart", async () => {
    const files = [CALL, CALL.toReversed()].map((lines) => scratchFile(lines.join("")));
    const { stdout, stderr } = await spanwatch(["export", "--to", "otlp", ...files]);
    expect(stderr).toBe("spanwatch: skipped 5 spans that had been given already\n");
    expect(new Set(stdout.match(/"spanId":"\w+"/g)).size).toBe(5);
    expect(outline((await reportOf(["-"], { input: stdout })).tree)).toBe(TREE);
  });

  test("any others are siblings, with a warning, and a child goes to the one that was open", async () => {
    const tries = Array.from({ length: 40 }, (_, i) => otlpSpan(1, 0, "try", i * 1e6, (i + 0.9) * 1e6));
    const { tree, warnings } = await read(otlpJson([...tries, otlpSpan(2, 1, "child", 30.1e6, 30.2e6)]));
    expect([tree.length, tree.findIndex(({ children }) => children.length > 0)]).toEqual([40, 30]);
    expect(warnings).toEqual(["gave new ids to 39 spans that had the id of a different span"]);
  });
});

test("spans without ids all count, unless they are equal in everything", async () => {
  const span = { ...otlpSpan(1, 0, "job", 0, 1e6), traceId: "", spanId: "" };
  const others = [{ kind: 2 }, { status: { code: 2 } }, { events: [{ name: "retry" }] }];
  const lines = [span, span, ...others.map((other) => ({ ...span, ...other }))].map((one) => lineOf(one, "one"));
  const { tree, warnings } = await read(lines.join("") + lineOf(span, "two"));
  expect([tree.length, warnings.at(-1)]).toEqual([5, "skipped 1 span that had been given already"]);
});

describe("a start time of 0", () => {
  const WARNING = "moved 1 span with a start time of 0 to where the others are";

  test.each(["0", undefined])("spelled %j, with a real end, leaves a span of no length there", async (start) => {
    const { tree, warnings } = await read(otlpLines(SPANS.with(1, { ...SPANS[1], startTimeUnixNano: start })));
    expect(tree[0].children[0]).toMatchObject({ name: "query", start: 1.7e12 + 4, duration: 0 });
    expect(tree[0].children[0].markers[0].at).toBeCloseTo(2, 2);
    expect(warnings).toEqual([WARNING]);
  });

  test.each([
    ["render", 0],
    ["café", 1],
  ])("with a duration, puts %s at its parent's start or its first child's", async (name, offset) => {
    const trace = jaegerTrace();
    const span = trace.spans.find(({ operationName }) => operationName === name);
    span.startTime = 0;
    const { tree, warnings } = await read(json(trace));
    const moved = flatten(tree).find((node) => node.name === name);
    expect([moved.start, moved.duration, warnings]).toEqual([1.7e12 + offset, span.duration / 1000, [WARNING]]);
  });

  test("is left alone where all times count from it", async () => {
    const trace = jaegerTrace();
    for (const span of trace.spans) span.startTime -= 1.7e15;
    const { tree, warnings } = await read(json(trace));
    expect([flatten(tree).map(({ start }) => start), warnings]).toEqual([[0, 1, 5], []]);
  });
});
