// The viewer in Chromium with no GPU: a redraw with 100,000 blocks, how soon a live block is on screen, and whether
// the live view keeps up with 200,000.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createCtx } from "spanwatch";
import { launchBrowser } from "../support/browser.js";
import { digits, printRow, shownSpread, spread, verdict } from "./figures.js";
import { scratchFolder } from "./scratch.js";

const CLI = join(import.meta.dirname, "../../dist/cli.cjs");
const BLOCKS = 100_000;
const LANES = 8;
const REDRAWS = 60;
const LIVE_BLOCKS = 20;
const MANY_LIVE_BLOCKS = 200_000;

/** Requests of four blocks each, on lanes that fill the screen. */
function writeLog(logFile) {
  let now = 0;
  let seed = 1;
  const Ctx = createCtx({ logFile, clock: () => now, cpu: "off", maxBlocks: 0 });
  const pass = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    now += (seed % 1000) / 500;
  };
  const open = (name, parent) => Ctx(name, { parent, active: false });
  for (let made = 0; made < BLOCKS; made += 4 * LANES) {
    const requests = Array.from({ length: LANES }, (_, lane) => open(`GET /route/${lane}`, null));
    const handlers = requests.map((request) => open("handle", request));
    for (const name of ["query", "render"]) {
      for (const block of handlers.map((handler) => open(name, handler))) {
        pass();
        if (seed % 500 === 0) block.fail(new Error("timed out"));
        block.end();
      }
    }
    for (const block of [...handlers, ...requests]) block.end();
  }
  Ctx.configure({ logFile: false });
}

/** Runs in the page. A canvas puts off its work until a pixel is read, so reading one is part of each frame's time. */
function timeFrames() {
  const request = window.requestAnimationFrame;
  window.requestAnimationFrame = (callback) =>
    request((time) => {
      const start = performance.now();
      callback(time);
      for (const canvas of document.querySelectorAll("canvas")) canvas.getContext("2d").getImageData(0, 0, 1, 1);
      window.onFrame?.(performance.now() - start);
    });
}

/** Runs in the page. Presses the keys in turn, and gives the time of the frame that follows each. */
async function framesAfter(keys) {
  const times = [];
  for (const key of keys) {
    const frame = new Promise((resolve) => Object.assign(window, { onFrame: resolve }));
    dispatchEvent(new KeyboardEvent("keydown", { key }));
    times.push(await frame);
  }
  return times;
}

async function measureRedraws(page) {
  const folder = scratchFolder();
  const [log, html] = [join(folder, "big.log"), join(folder, "big.html")];
  writeLog(log);
  execFileSync(process.execPath, [CLI, "export", log, "--to", "html", "-o", html]);
  await page.addInitScript(timeFrames);
  const start = performance.now();
  await page.goto(pathToFileURL(html).href);
  await page.getByText(BLOCKS.toLocaleString("en")).waitFor();
  printRow("open the exported page, s", digits((performance.now() - start) / 1000));

  async function row(label, zoomSteps) {
    await page.evaluate(framesAfter, ["0", ...Array(zoomSteps).fill("+")]);
    const times = await page.evaluate(framesAfter, [..."ad".repeat(REDRAWS / 2)]);
    printRow(`redraw, ${label}, ms`, shownSpread(spread(times)), verdict(spread(times).median < 16, "under 16"));
  }
  await row("all blocks in view", 0);
  for (const steps of [4, 7, 10]) await row(`zoomed in ${2 ** steps} times`, steps);
  await page.getByRole("searchbox").fill("query");
  await row("all in view, with a search", 0);
}

/**
 * How long each block took to reach the screen. It is named after the time at which it starts, and then spins. Before
 * each comes a burst of short ones.
 */
async function delaysOf(page, { burst, spinMs }) {
  const source = `
    import { readSync } from "node:fs";
    import { Ctx } from "spanwatch";
    Ctx("ready", () => readSync(0, Buffer.alloc(1)));
    for (let index = 0; index < ${LIVE_BLOCKS}; index++) {
      for (let made = 0; made < ${burst}; made += 4) {
        Ctx("request", () => Ctx("handle", () => ["query", "render"].map((name) => Ctx(name, () => {}))));
      }
      const start = Date.now();
      Ctx(String(start), () => { while (Date.now() < start + ${spinMs}); });
    }`;
  const app = spawn(process.execPath, ["--input-type=module", "--eval", source], {
    cwd: import.meta.dirname,
    env: { ...process.env, SPANWATCH_LIVE: "1", BROWSER: "none" },
  });
  await page.goto(/http\S+/.exec(await once(app.stderr, "data"))[0]);
  await page.locator(".current b").waitFor();
  await page.evaluate(() => {
    window.delays = new Map();
    new MutationObserver(() => {
      const start = Number(document.querySelector(".current b")?.textContent);
      if (start > 0 && !delays.has(start)) delays.set(start, Date.now() - start);
    }).observe(document.body, { subtree: true, childList: true, characterData: true });
  });
  app.stdin.end("\n");
  await once(app, "close");
  const seen = await page.evaluate(() => [...delays.values()]);
  await page.close();
  if (seen.length < LIVE_BLOCKS) {
    printRow("blocks that were ever on screen", `${seen.length} of ${LIVE_BLOCKS}`, verdict(false, "all"));
    return [];
  }
  return seen;
}

function printDelays(label, delays) {
  if (delays.length === 0) return;
  const worst = Math.max(...delays);
  printRow(label, shownSpread(spread(delays)), verdict(worst < 250, `worst ${worst}, under 250`));
}

async function measureDelays(newPage) {
  printDelays("from a start to the screen, ms", await delaysOf(await newPage(), { burst: 0, spinMs: 407 }));

  const burst = MANY_LIVE_BLOCKS / LIVE_BLOCKS;
  const delays = await delaysOf(await newPage(), { burst, spinMs: 1007 });
  const quarter = LIVE_BLOCKS / 4;
  for (let from = 0; from < LIVE_BLOCKS; from += quarter) {
    const label = `after a burst, up to ${((from + quarter) * burst).toLocaleString("en")} blocks, ms`;
    printDelays(label, delays.slice(from, from + quarter));
  }
}

const browser = await launchBrowser();
try {
  const viewport = { width: 1440, height: 900 };
  console.log(`\nThe viewer in Chromium ${browser.version()}, ${viewport.width} × ${viewport.height}, no GPU`);
  await measureDelays(() => browser.newPage({ viewport }));
  await measureRedraws(await browser.newPage({ viewport }));
} finally {
  await browser.close();
}
