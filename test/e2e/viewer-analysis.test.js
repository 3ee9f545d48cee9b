import { join } from "node:path";
import { expect, test } from "vitest";
import { FIGURES } from "../../src/model/figures.ts";
import { scratchFile } from "../support/command.js";
import { startView } from "../support/live.js";
import { runNode, scratchProject } from "../support/process.js";
import { recordBuild, recordOrders, recordProfile } from "../support/profiles.js";
import { otlpJson, otlpSpan } from "../support/traces.js";
import { editedLog, exported, useViewer } from "./viewer-page.js";

const open = useViewer();

test("a selected block shows its functions, with dependencies folded or not", async () => {
  const { page, pointAt, shows } = await open(await exported(recordBuild()));
  await page.mouse.click(...(await pointAt(0.25, 1)));
  await shows("aside h2", "format");
  await shows("section.functions tbody", /^parse .*250 ms 250 ms printNode .*print\.ts:88 150 ms/);
  await page.getByRole("switch", { name: "Fold dependencies" }).click();
  await shows("section.functions tbody", /^scan .*200 ms 200 ms printNode /);
  await shows(".legend", /ƒ /);
});

test.each([
  ["an exported page", exported],
  ["a log that is followed", (log) => startView([log]).address()],
])("in %s, a block's time divides into the rows of its report", async (_, addressOf) => {
  const { press, shows } = await open(await addressOf(recordOrders()));
  const rows = (times) =>
    `auth ${times > 1 ? "×2 200 ms" : "100 ms"} ` +
    `… loadCustomer src/orders.ts:12 [socket db:5432] ×${40 * times} ${times > 1 ? "1.00 s" : "500 ms"} ` +
    `ƒ renderOrders src/orders.ts:31 ${250 * times} ms ƒ format date-fns ${150 * times} ms … waiting for the thread`;
  await press("Shift+ArrowDown");
  await shows(".family .children", rows(1));
  await shows(".family .children", /\[timer\] 30.0 ms the rest 50.0 ms$/);
  await press("2", "Shift+ArrowDown");
  await shows(".family .children", rows(2));
});

test("a block's causes come before a long list of children, and its wall time stands beside its name", async () => {
  const log = recordProfile((Ctx, run) =>
    Ctx("job", () => {
      for (let query = 0; query < 20; query++) Ctx("query", () => run.idle(10));
      run(300, "render");
    }),
  );
  const { press, shows } = await open(await exported(log));
  await press("Shift+ArrowDown");
  await shows(".family .children", /^ƒ render 300 ms( query 10.0 ms){20}$/);
  await shows(".heading", "job Wall 500 ms");
});

test("a block shows every figure, and allocations also show for its children and for merged blocks", async () => {
  const figures = Object.fromEntries(FIGURES.map(({ logKey }) => [logKey, 2e6]));
  const program = ({ Ctx, took }) => Ctx("job", () => [took("parse", 10), took("parse", 10)]);
  const log = editedLog(program, (line) => (line.event === "end" ? { ...line, ...figures } : line));
  const { press, shows } = await open(await exported(log));
  await press("Shift+ArrowDown");
  for (const { label, unit } of FIGURES) {
    await shows("aside", new RegExp(`${label} (at most )?${unit.format(2e6 / unit.logScale)}`));
  }
  await shows(".children", /^parse 2.00 MB 10.0 ms parse 2.00 MB 10.0 ms$/);
  await press("2", "Shift+ArrowDown", "Shift+ArrowDown");
  await shows("aside", /^parse .*Count 2 .*Allocated 4.00 MB/);
});

test("the overview lists the longest waits, and each leads to the blocks that it held up", async () => {
  const { page, click, shows } = await open(await exported(recordOrders()));
  await shows("aside", /Longest waits … loadCustomer .*\[socket db:5432\] ×80 1.00 s … \[timer\] ×2 60.0 ms/i);
  expect(await page.$eval("button.wait .place span", (path) => path.scrollWidth - path.clientWidth)).toBe(0);
  await click("button.wait", "loadCustomer");
  await shows(".search", /\b2 /);
});

test("the functions view has the whole run or the time outside blocks, and search finds a function", async () => {
  const { page, press, shows } = await open(await exported(recordBuild()));
  await press("4");
  await shows("section.functions tbody", /^parse .*500 ms 500 ms printNode /);
  await page.getByRole("searchbox").fill("scan");
  await shows("section.functions tbody", /^scan \S+ 400 ms 400 ms$/);
  await page.getByRole("searchbox").fill("");
  await page.getByRole("button", { name: "Outside blocks" }).click();
  await shows("section.functions tbody", "(module loading) 100 ms 100 ms");
});

test("a finding leads to its block, whose wall time is split and names who held the thread", async () => {
  const log = join(scratchProject(), "run.log");
  await runNode(["examples/slow-service.js"], { env: { SPANWATCH_LOG: log } });
  const { page, shows } = await open(await exported(log));
  await page.locator(".findings button", { hasText: "contended" }).first().click();
  await shows("aside h2", /SELECT 1|GET \/health/);
  await shows("section.wall", /Busy .* Contended .* Idle .* Stalled by score customers/);
});

/** A page that asks two services at once, and waits longer for the second. */
function twoServices() {
  const resourceSpans = Object.entries({
    web: [otlpSpan(1, 0, "page", 0, 100e6), otlpSpan(2, 1, "cache", 0, 40e6)],
    db: [otlpSpan(3, 1, "query", 0, 80e6)],
  }).map(([stringValue, spans]) => ({
    resource: { attributes: [{ key: "service.name", value: { stringValue } }] },
    scopeSpans: [{ spans }],
  }));
  return scratchFile(JSON.stringify({ resourceSpans }));
}

test("several services have a colour each, and a block names its own", async () => {
  const { press, shows } = await open(await exported(twoServices()));
  await shows(".legend", /^(web db|db web)$/);
  await press("Shift+ArrowDown");
  await shows("aside .badge.service", "web");
});

test("the critical path runs through the slower call, and not the faster", async () => {
  const { page, press, shows } = await open(await exported(twoServices()));
  await press("c");
  await shows(".legend", "own time on the critical path");
  await press("Enter");
  await shows("aside h2", /^page/);
  await press("Enter");
  await shows("aside h2", /^query/);
  await press("Enter");
  await shows("aside h2", /^page/);
  expect(await page.getByRole("switch", { name: "Critical path" }).getAttribute("aria-checked")).toBe("true");
});

test("a block that is too narrow for its name still shows its part of the critical path", async () => {
  const steps = Array.from({ length: 100 }, (_, step) => otlpSpan(2 + step, 1, "step", step * 1e6, (step + 1) * 1e6));
  const address = await exported(scratchFile(otlpJson([otlpSpan(1, 0, "job", 0, 100e6), ...steps])));
  const { page, pixelsOf, press } = await open(address);
  await press("c");
  const colour = await page.evaluate(() => getComputedStyle(document.body).getPropertyValue("--critical"));
  // Eighteen pixels further down is the foot of the bars in the second row.
  expect(await pixelsOf(/#\w{6}/.exec(colour)[0], 1 + 18 / 22)).toBeGreaterThan(1000);
});
