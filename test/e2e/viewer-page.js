import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchBrowser, launchFirefox } from "../support/browser.js";
import { CLI, eventually, writeLog } from "../support/live.js";
import { runNode, scratchProject } from "../support/process.js";

/** The pixels from the top of the canvas to the middle of a row of the first lane, and those beside the axis. */
const rowY = (depth) => 38 + 22 * depth;
const MARGIN = 12;

/** What differs between Playwright and Puppeteer. `touch` moves each finger from one point to another. */
const DRIVERS = {
  Chromium: {
    launch: launchBrowser,
    newPage: (browser, options) => browser.newPage(options),
    async touch(page, fingers) {
      const session = await page.context().newCDPSession(page);
      const send = (type, touchPoints) => session.send("Input.dispatchTouchEvent", { type, touchPoints });
      await send(
        "touchStart",
        fingers.map(([[x, y]], id) => ({ x, y, id })),
      );
      await send(
        "touchMove",
        fingers.map(([, [x, y]], id) => ({ x, y, id })),
      );
      await send("touchEnd", []);
    },
  },
  Firefox: {
    launch: launchFirefox,
    async newPage(browser, { viewport }) {
      const page = await browser.newPage();
      await page.setViewport(viewport);
      return page;
    },
    async touch(page, fingers) {
      const touches = [];
      for (const [from] of fingers) touches.push(await page.touchscreen.touchStart(...from));
      for (const [index, [, to]] of fingers.entries()) await touches[index].move(...to);
      for (const touch of touches) await touch.end();
    },
  },
};

export const BROWSERS = Object.keys(DRIVERS);

/** Starts a browser for a suite. Gives a function that opens a tab, in which any error fails the test. */
export function useViewer(browserName = "Chromium") {
  const driver = DRIVERS[browserName];
  let browser;
  beforeAll(async () => {
    browser = await driver.launch();
  });
  afterAll(() => browser.close());
  return async (address, options) => {
    const page = await driver.newPage(browser, { viewport: { width: 1224, height: 800 }, ...options });
    const errors = [];
    const requests = [];
    page.on("pageerror", (error) => errors.push(error.message));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()));
    page.on("request", (request) => requests.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(errors).toEqual([]);
    });
    await page.goto(address);
    return { page, requests, touch: (...fingers) => driver.touch(page, fingers), ...controlsOf(page) };
  };
}

/** The address of an exported page: of a simulated program, or of a file. */
export async function exported(source, format = "html") {
  const folder = scratchProject();
  const input = typeof source === "string" ? source : writeLog(join(folder, "run.log"), source);
  const output = join(folder, `run.${format}`);
  expect(await runNode([CLI, "export", input, "--to", format, "-o", output])).toMatchObject({ code: 0 });
  return pathToFileURL(output).href;
}

/** These use only what both drivers have. */
function controlsOf(page) {
  const settle = () =>
    page.evaluate(() => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))));
  /** The place on screen of the first element that has this text, once there is one. */
  const boxOf = (selector, text = "") =>
    eventually(() =>
      page.evaluate(
        ([selector, text]) => {
          const element = [...document.querySelectorAll(selector)].find(({ textContent }) =>
            textContent.includes(text),
          );
          if (element === undefined) throw new Error(`No ${selector} has the text "${text}".`);
          element.scrollIntoView({ block: "nearest", inline: "nearest" });
          return element.getBoundingClientRect().toJSON();
        },
        [selector, text],
      ),
    );
  /** A point of the page, by how far across the axis it is and by its row. */
  async function pointAt(across, depth) {
    const { x, y, width } = await boxOf("canvas.chart");
    await settle();
    return [Math.round(x + MARGIN + across * (width - 2 * MARGIN)), Math.round(y + rowY(depth))];
  }
  async function textOf(selector) {
    // biome-ignore lint/performance/useDomNodeTextContent: the tests read what is rendered
    const texts = await page.$$eval(selector, (elements) => elements.map(({ innerText }) => innerText));
    return texts.join(" ").replace(/\s+/g, " ").trim();
  }
  async function click(selector, text) {
    const { x, y, width, height } = await boxOf(selector, text);
    await page.mouse.click(Math.round(x + Math.min(width / 2, 20)), Math.round(y + Math.min(height / 2, 8)));
    await settle();
  }
  async function press(...chords) {
    await boxOf("canvas.chart, table");
    for (const chord of chords) {
      const keys = chord.split(/\+(?=.)/);
      for (const key of keys) await page.keyboard.down(key);
      for (const key of keys.reverse()) await page.keyboard.up(key);
      await settle();
    }
  }
  return {
    pointAt,
    textOf,
    boxOf,
    click,
    press,
    /** The depth that stands for the row at the foot of the canvas. */
    lastDepth: async () => ((await boxOf("canvas.chart")).height - 14 - rowY(0)) / 22,
    shows: (selector, text) => eventually(async () => expect(await textOf(selector)).toMatch(text)),
    /** Replaces the query. */
    async search(query) {
      await press("Control+f");
      await page.evaluate((text) => document.execCommand("insertText", false, text), query);
      await settle();
    },
    /** What the tooltip names at each of these places in a row. */
    async namesAt(depth, ...places) {
      const names = [];
      for (const across of places) {
        await page.mouse.move(...(await pointAt(across, depth)));
        await settle();
        names.push(await textOf("[role=tooltip] b"));
      }
      return names;
    },
    /** How many pixels of a row have a colour. */
    pixelsOf: (colour, depth) =>
      page.$eval(
        "canvas.chart",
        (canvas, [colour, y]) => {
          const pixels = new DataView(canvas.getContext("2d").getImageData(0, y, canvas.width, 1).data.buffer);
          const wanted = Number.parseInt(colour.slice(1), 16);
          return Array.from({ length: canvas.width }).filter((_, x) => pixels.getUint32(4 * x) >>> 8 === wanted).length;
        },
        [colour, rowY(depth) - 9],
      ),
  };
}

export const COLOURS = {
  error: "#f7777f",
  open: "#8fe0ae",
  interrupted: "#c9ccd1",
  waiting: "#8fc1f2",
  busy: "#f9a455",
};
