import { readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { crowd, importer, MARKUP, markup } from "../report/flame/programs.js";
import { CLI, eventually, startView, writeLog } from "../support/live.js";
import { projectRoot, runNode, scratchProject } from "../support/process.js";
import { COLOURS, editedLog, exported, useViewer } from "./viewer-page.js";

const open = useViewer();

describe("an exported page", () => {
  test("needs no network, and shows blocks by time and depth, markers and errors", async () => {
    const address = await exported(importer);
    const { requests, namesAt, pixelsOf, shows } = await open(address, { offline: true });
    expect(await namesAt(1, 0.2, 0.6, 0.9)).toEqual(["download", "parse", "write"]);
    expect(await namesAt(2, 0.1, 0.35, 0.5)).toEqual(["fetch users", "", "row"]);
    expect(await namesAt(3, 0.4)).toEqual(["downloaded"]);
    expect(await namesAt(4.3, 0.35)).toEqual(["fetch orders"]);
    expect(await pixelsOf(COLOURS.error, 1)).toBeCloseTo(240, -1);
    await shows("aside", "Wall 1.00 s Blocks 8 Errors 1");
    expect(requests).toEqual([address]);
  });

  test("colours a block by its CPU share", async () => {
    const withCpu = (line) => ({ ...line, cpu_ns: line.name === "parse" ? line.wall_ns : 0 });
    const { pixelsOf, namesAt, shows } = await open(await exported(editedLog(importer, withCpu)));
    await namesAt(1, 0.6);
    await shows("[role=tooltip]", "CPU 400 ms (100%)");
    expect(await pixelsOf(COLOURS.busy, 1)).toBeCloseTo(480, -1);
    expect(await pixelsOf(COLOURS.waiting, 1)).toBeCloseTo(480, -1);
  });

  test("shows one failure among thousands of sub-pixel bars, and search leads to it", async () => {
    const { page, pixelsOf, press, shows } = await open(await exported(crowd));
    await eventually(async () => expect(await pixelsOf(COLOURS.error, 1)).toBe(1));
    await page.getByRole("searchbox").fill("is:error");
    await press("Enter");
    await shows("aside", "Error: bad item");
    expect(await pixelsOf(COLOURS.error, 1)).toBeGreaterThan(100);
  });

  test("zooms, pans and fits by keyboard", async () => {
    const { namesAt, press } = await open(await exported(importer));
    const edges = () => namesAt(1, 0.01, 0.99);
    await press("+");
    expect(await edges()).toEqual(["download", "parse"]);
    await press("d", "ArrowRight", "d", "d");
    expect(await edges()).toEqual(["parse", "write"]);
    await press("-");
    expect(await edges()).toEqual(["download", "write"]);
    await press("Shift+ArrowDown", "Shift+ArrowDown", "Shift+ArrowRight", "f");
    expect(await edges()).toEqual(["parse", "parse"]);
    await press("0");
    expect(await edges()).toEqual(["download", "write"]);
  });

  test("zooms, pans and fits by mouse", async () => {
    const { page, namesAt, pointAt } = await open(await exported(importer));
    const edges = () => namesAt(1, 0.01, 0.99);
    const drag = async (from, to) => {
      await page.mouse.move(...from);
      await page.mouse.down();
      await page.mouse.move(...to, { steps: 3 });
      await page.mouse.up();
    };
    await page.mouse.dblclick(...(await pointAt(0.6, 1)));
    expect(await edges()).toEqual(["parse", "parse"]);
    await drag(await pointAt(0.2, 0), await pointAt(0.7, 0));
    expect(await edges()).toEqual(["download", "parse"]);
    await page.getByRole("button", { name: "Fit" }).click();
    expect(await edges()).toEqual(["download", "write"]);
    await page.keyboard.down("Control");
    await page.mouse.wheel(0, -400);
    await page.keyboard.up("Control");
    await eventually(async () => expect(await edges()).toEqual(["write", "write"]));
    const minimapRow = -3;
    await drag(await pointAt(0.1, minimapRow), await pointAt(0.3, minimapRow));
    expect(await edges()).toEqual(["download", "download"]);
  });

  test("gives the details of a block that is clicked", async () => {
    const { page, pointAt, press, shows } = await open(await exported(importer));
    await page.mouse.click(...(await pointAt(0.1, 2)));
    await shows("aside", /^fetch users .*Wall 300 ms.*url\.path \/users.*Parent download/);
    await press("Shift+ArrowUp", "Shift+ArrowUp");
    await shows("aside", "+400 ms downloaded files=2");
    await press("Escape");
    await shows("aside", "Blocks 8");
  });

  test("searches names and attributes, and steps through what it finds", async () => {
    const { page, press, shows } = await open(await exported(importer));
    await press("Control+f", "R", "o", "w");
    await shows("output", "2 found");
    await press("Enter", "Enter");
    await shows("output", "2 of 2");
    await shows("aside", "Start 600 ms");
    await press("Shift+Enter");
    await shows("aside", "Start 400 ms");
    await page.getByRole("searchbox").fill("path=/users");
    await shows("output", "1 found");
    await page.getByRole("searchbox").fill("(.*");
    await shows("output", "0 found");
  });

  test("merges repeats with the heaviest first", async () => {
    const { namesAt, press, shows } = await open(await exported(importer));
    await press("2");
    expect(await namesAt(2, 0.1, 0.4, 0.7)).toEqual(["fetch orders", "fetch users", "row"]);
    await shows("[role=tooltip]", "Count 2 Wall 400 ms");
  });

  test("has a summary that sorts, and leads back to the chart", async () => {
    const { page, press, shows } = await open(await exported(importer));
    await press("3");
    await shows("tbody th", /^import .* fetch users write$/);
    await page.getByRole("button", { name: "count" }).click();
    await shows("tbody tr:first-child", /^row 2 400 ms/);
    await page.getByRole("button", { name: "name" }).click();
    await shows("tbody th", /^download fetch orders/);
    await page.getByRole("button", { name: "name" }).click();
    await shows("tbody th", /^write row/);
    await page.getByRole("button", { name: "row" }).click();
    await shows("output", "2 found");
  });

  test("shows threads apart, or flattened into one chart", async () => {
    const inWorker = (line) => (line.name === "row" ? { ...line, writer: "worker", thread: 1 } : line);
    const { page, namesAt } = await open(await exported(editedLog(importer, inWorker)));
    expect(await namesAt(1, 0.5)).toEqual(["import"]);
    expect(await namesAt(3, 0.5)).toEqual([""]);
    await page.getByRole("switch", { name: "Flatten threads" }).click();
    expect(await namesAt(2, 0.5)).toEqual(["row"]);
  });

  test("shows the latest of several runs, and the others on request", async () => {
    const twoRuns = ({ took, pass }) => [took("yesterday", 10), pass(86_400_000), took("today", 10)];
    const inOwnProcess = (line) => (line.name === "today" ? { ...line, writer: "second", pid: 2 } : line);
    const { page, namesAt, press, shows } = await open(await exported(editedLog(twoRuns, inOwnProcess)));
    expect(await namesAt(0, 0.5)).toEqual(["today"]);
    await press("p");
    expect(await namesAt(0, 0.5)).toEqual(["yesterday"]);
    await page.getByRole("combobox").selectOption("All runs");
    await shows("aside", "Blocks 2");
  });

  test("is light or dark as the system is, or as the user chooses", async () => {
    const { page, pixelsOf } = await open(await exported(importer), { colorScheme: "dark" });
    const hasBackground = (colour) => eventually(async () => expect(await pixelsOf(colour, 10)).toBeGreaterThan(1000));
    await hasBackground("#0d1117");
    await page.emulateMedia({ colorScheme: "light" });
    await hasBackground("#ffffff");
    await page.getByRole("button", { name: "Light or dark" }).click();
    await hasBackground("#0d1117");
  });

  test.each([
    ["nested", {}],
    ["concurrent", { active: false }],
  ])("scrolls to the last of 5,000 %s blocks", async (_, options) => {
    const program = ({ Ctx, pass }) => {
      const blocks = Array.from({ length: 5000 }, (_, index) => {
        pass(0.001);
        return Ctx(`block ${index + 1}`, options);
      });
      pass(10);
      for (const block of blocks.reverse()) block.end();
    };
    const { page, pointAt, namesAt, lastDepth } = await open(await exported(program));
    await page.mouse.move(...(await pointAt(0.5, 0)));
    await page.mouse.wheel(0, 1e6);
    const lastRow = await lastDepth();
    await eventually(async () => expect(await namesAt(lastRow, 0.5)).toEqual(["block 5000"]));
  });

  test("says so if there is nothing, and draws a lone marker or a block that took no time", async () => {
    await (await open(await exported(() => {}))).shows("main", "No blocks were recorded.");
    expect(await (await open(await exported(({ Ctx }) => Ctx.marker("lone")))).namesAt(0, 0)).toEqual(["lone"]);
    expect(await (await open(await exported(({ took }) => took("instant", 0)))).namesAt(0, 0)).toEqual(["instant"]);
  });

  test("lists its keys", async () => {
    const { page, press } = await open(await exported(importer));
    await press("?");
    expect(await page.getByText("Fit the selected block").isVisible()).toBe(true);
    await press("Escape");
    expect(await page.getByText("Fit the selected block").isVisible()).toBe(false);
  });
});

describe("names and attributes stay text", () => {
  test.each([
    ["an exported page", () => exported(markup)],
    ["a served page", () => startView([writeLog(join(scratchProject(), "<img src=x>.log"), markup)]).address()],
  ])("in %s", async (_, addressOf) => {
    const { page, namesAt, press, shows } = await open(await addressOf());
    expect(await namesAt(0, 0.5)).toEqual([MARKUP]);
    await press("Shift+ArrowDown");
    await shows("aside", `${MARKUP} ${MARKUP}`);
    expect(await page.locator("img").count()).toBe(0);
    await press("3");
    await shows("tbody th", MARKUP);
    expect(await page.locator("img").count()).toBe(0);
  });

  test("in the SVG", async () => {
    const { page } = await open(await exported((run) => [markup(run), run.took("\0\ud800\uffff", 10)], "svg"));
    expect(await page.locator("parsererror, img, script").count()).toBe(0);
    expect((await page.locator("title").allTextContents()).join()).toContain(MARKUP);
  });
});

const TRACES = join(projectRoot, "../shared/traces");

test.each(readdirSync(TRACES).filter((name) => /\.jsonl?$/.test(name)))(
  "view shows all that report finds in %s",
  async (name) => {
    const path = join(TRACES, name);
    const { summary } = JSON.parse((await runNode([CLI, "report", path, "--json"])).stdout);
    const { press, shows } = await open(await startView([path]).address());
    await shows("aside", `Blocks ${Object.values(summary).reduce((sum, { count }) => sum + count, 0)} `);
    await press("3");
    for (const name of Object.keys(summary)) await shows("tbody th", name);
  },
);
