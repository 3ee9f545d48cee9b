import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { launchBrowser } from "../support/browser.js";
import { scratchFile, spanwatch } from "../support/command.js";
import { recordBuild } from "../support/profiles.js";
import { otlpJson, otlpSpan } from "../support/traces.js";

const require = createRequire(import.meta.url);
const SPEEDSCOPE = pathToFileURL(require.resolve("speedscope/dist/release/index.html")).href;

/** Blocks that overlap, one that outlives its parent, and a run that touch at times which floats cannot hold. */
const SPANS = [
  otlpSpan(1, 0, "main", 0, 500e6),
  otlpSpan(2, 1, "first", 10e6, 130e6),
  otlpSpan(3, 1, "second", 50e6, 230e6),
  otlpSpan(4, 3, "parse", 200e6, 230e6),
  otlpSpan(5, 1, "detached", 450e6, 700e6),
  ...Array.from({ length: 100 }, (_, i) =>
    otlpSpan(10 + i, 1, i % 2 ? "odd" : "even", 250e6 + i * 1_000_001, 250e6 + (i + 1) * 1_000_001),
  ),
];

let browser;
beforeAll(async () => {
  browser = await launchBrowser();
});
afterAll(() => browser.close());

/** Exports an input and opens the result in speedscope. */
async function openExport(input, format, options) {
  const out = scratchFile(undefined, format === "chrome" ? "trace.json" : `run.${format}`);
  expect(await spanwatch(["export", input, "--to", format, "-o", out], options)).toMatchObject({ code: 0 });

  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const complaints = [];
  page.on("console", (message) => /frame|stack/i.test(message.text()) && complaints.push(message.text()));
  await page.goto(SPEEDSCOPE);
  await page.setInputFiles("input[type=file]", out);

  // The Sandwich view is a table of total time, self time and name.
  const table = async (someName) => {
    await page.getByText("Sandwich").click();
    await page.getByRole("cell", { name: someName }).waitFor();
    const rows = (await page.locator("tr").allInnerTexts()).map((row) =>
      row
        .replace(/\(.*?\)/g, "")
        .trim()
        .split(/\s+/),
    );
    return Object.fromEntries(
      rows.filter(([total]) => /^[\d.]+[mµn]?s$/.test(total)).map(([total, , name]) => [name, total]),
    );
  };
  return { page, table, complaints };
}

test("speedscope shows the Chrome export with the right durations", async () => {
  const { page, table, complaints } = await openExport("-", "chrome", { input: otlpJson(SPANS) });
  expect(await table("first")).toEqual({ main: "500.00ms", first: "120.00ms", even: "50.00ms", odd: "50.00ms" });
  await page.keyboard.press("n");
  expect(await table("second")).toEqual({ second: "180.00ms", parse: "30.00ms", detached: "250.00ms" });
  expect(complaints).toEqual([]);
});

test("speedscope shows the CPU profile, with blocks around their functions", async () => {
  const { table, complaints } = await openExport(recordBuild(), "cpuprofile");
  expect(await table("scan")).toMatchObject({
    build: "1.00s",
    format: "950.00ms",
    parse: "500.00ms",
    scan: "400.00ms",
    printNode: "300.00ms",
  });
  expect(complaints).toEqual([]);
});
