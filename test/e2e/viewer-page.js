import { readFileSync, writeFileSync } from "node:fs";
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
    resize: (page, viewport) => page.setViewportSize(viewport),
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
    resize: (page, viewport) => page.setViewport(viewport),
    async touch(page, fingers) {
      const touches = [];
      for (const [from] of fingers) touches.push(await page.touchscreen.touchStart(...from));
      for (const [index, [, to]] of fingers.entries()) await touches[index].move(...to);
      for (const touch of touches) await touch.end();
    },
  },
};

export const BROWSERS = Object.keys(DRIVERS);

/**
 * Starts a browser for a suite. Gives a function that opens a page, in which any error fails the test. A new tab costs
 * more than most tests do, so they share one, unless they ask for options other than a viewport.
 */
export function useViewer(browserName = "Chromium") {
  const driver = DRIVERS[browserName];
  let browser;
  let sharedPage;
  beforeAll(async () => {
    browser = await driver.launch();
  });
  afterAll(() => browser.close());
  return async (address, { viewport = { width: 1224, height: 800 }, ...options } = {}) => {
    const isShared = Object.keys(options).length === 0;
    if (isShared) sharedPage ??= await browser.newPage();
    const page = isShared ? sharedPage : await browser.newPage(options);
    const [errors, requests] = [[], []];
    const listeners = Object.entries({
      pageerror: (error) => errors.push(error.message),
      console: (message) => /Content Security Policy/.test(message.text()) && errors.push(message.text()),
      request: (request) => requests.push(request.url()),
    });
    for (const [name, listener] of listeners) page.on(name, listener);
    onTestFinished(async () => {
      // The next page would show a tooltip under the mouse.
      if (isShared) await page.mouse.move(0, 0);
      await (isShared ? page.goto("about:blank") : page.close());
      for (const [name, listener] of listeners) page.off(name, listener);
      expect(errors).toEqual([]);
    });
    await driver.resize(page, viewport);
    await page.goto(address);
    return { page, requests, touch: (...fingers) => driver.touch(page, fingers), ...controlsOf(page) };
  };
}

const pagesByProgram = new Map();

/** The address of an exported page: of a file, or of a simulated program, which runs only once. */
export async function exported(source, format = "html") {
  const folder = scratchProject();
  const output = join(folder, `run.${format}`);
  if (format === "html" && pagesByProgram.has(source)) {
    writeFileSync(output, pagesByProgram.get(source));
  } else {
    const input = typeof source === "string" ? source : writeLog(join(folder, "run.log"), source);
    expect(await runNode([CLI, "export", input, "--to", format, "-o", output])).toMatchObject({ code: 0 });
    if (format === "html" && input !== source) pagesByProgram.set(source, readFileSync(output));
  }
  return pathToFileURL(output).href;
}

/** A log whose lines have been through `edit`, for what a simulation cannot make. */
export function editedLog(program, edit) {
  const path = writeLog(join(scratchProject(), "run.log"), program);
  const lines = readFileSync(path, "utf8").trim().split("\n");
  writeFileSync(path, lines.map((line) => `${JSON.stringify(edit(JSON.parse(line)))}\n`).join(""));
  return path;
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
