import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { launchBrowser } from "../support/browser.js";
import { reportOf, scratchFile } from "../support/command.js";

const PAGE = `<script>
  (function parseRows() { for (const end = Date.now() + 400; Date.now() < end; ); })();
</script>`;

test("a trace that Chromium records gives its tasks and its hot function", async () => {
  const server = createServer((_, response) => response.setHeader("content-type", "text/html").end(PAGE));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const browser = await launchBrowser();
  onTestFinished(() => browser.close().finally(() => server.close()));
  const [page, path] = [await browser.newPage(), scratchFile()];
  await browser.startTracing(page, { path });
  await page.goto(`http://127.0.0.1:${server.address().port}`);
  await browser.stopTracing();

  const { summary, hotspots } = await reportOf([path]);
  expect(Object.keys(summary)).toContainEqual(expect.stringMatching(/^EvaluateScript/));
  expect(hotspots.find(({ name }) => name === "parseRows")).toMatchObject({ path: ["profile"], line: 2 });
});
