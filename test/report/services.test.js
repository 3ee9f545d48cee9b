import { describe, expect, test } from "vitest";
import { reportOf, scratchFile, spanwatch } from "../support/command.js";
import { otlpDocument, otlpSpan } from "../support/traces.js";
import { flatten } from "../support/tree.js";

const MS = 1e6;

function fileOf(spansByService) {
  const documents = Object.entries(spansByService).map(([service, spans]) => otlpDocument(spans, service));
  return scratchFile(documents.map((document) => `${JSON.stringify(document)}\n`).join(""));
}

const CHECKOUT = otlpSpan(1, 0, "checkout", 0, 1000 * MS);
const QUICK = otlpSpan(2, 1, "POST", 5 * MS, 15 * MS);
const SLOW = [otlpSpan(3, 1, "POST", 20 * MS, 990 * MS), otlpSpan(4, 3, "charge", 30 * MS, 930 * MS)];

async function printed(file, ...args) {
  const { code, stdout } = await spanwatch([args[0], file, ...args.slice(1)]);
  expect(code).toBe(0);
  return stdout;
}

describe("with several services", () => {
  const file = () => fileOf({ shop: [CHECKOUT], stock: [QUICK], billing: SLOW });

  test.each([{ flags: [] }, { flags: ["--no-merge"] }])(
    "the tree names each change of service: $flags",
    async ({ flags }) => {
      const rows = (await printed(file(), "report", ...flags)).trimEnd().split("\n");
      expect(rows.slice(1).map((row) => /^(.*?) {2,}([\d.]+ m?s)/.exec(row).slice(1).join(" "))).toEqual([
        "checkout [shop] 1.00 s",
        "├─ POST [stock] 10.0 ms",
        "└─ POST [billing] 970 ms",
        "   └─ charge 900 ms",
      ]);
    },
  );

  test("the summary and the JSON name every block's service", async () => {
    const { tree, summary } = await reportOf([file()]);
    expect(flatten(tree).map(({ service }) => service)).toEqual(["shop", "stock", "billing", "billing"]);
    expect(Object.entries(summary).map(([name, { total }]) => [name, total])).toEqual([
      ["checkout [shop]", 1000],
      ["POST [stock]", 10],
      ["POST [billing]", 970],
      ["charge [billing]", 900],
    ]);
    expect(await printed(file(), "report", "--style", "summary")).toMatch(/^POST \[billing\] +1 +970 ms/m);
  });

  test("the CSV has a column for it", async () => {
    const [header, ...rows] = (await printed(file(), "export", "--to", "csv")).trimEnd().split("\n");
    const column = header.split(",").indexOf("service");
    expect(rows.map((row) => row.split(",")[column])).toEqual(["shop", "stock", "billing", "billing"]);
  });

  test("the flame charts give each its own titled lane", async () => {
    expect(await printed(file(), "report", "--style", "flame")).toMatch(/^ +billing\n\d +\[POST 970 ms/m);
    expect(await printed(file(), "export", "--to", "svg")).toContain("<title>POST [billing]: 970 ms</title>");
  });

  test("a service's name stays text", async () => {
    const tree = await printed(fileOf({ shop: [CHECKOUT], "a\x1b[2J": [QUICK] }), "report");
    expect(tree).toContain(String.raw`POST [a\x1b[2J]`);
  });
});

test("a file's only service is not named", async () => {
  const file = fileOf({ shop: [CHECKOUT, QUICK, ...SLOW] });
  expect(await printed(file, "report")).toContain("POST ×2");
  for (const args of [["report"], ["report", "--json"], ["export", "--to", "csv"], ["export", "--to", "svg"]]) {
    expect(await printed(file, ...args)).not.toMatch(/shop|service/);
  }
});
