import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { importer } from "../report/flame/programs.js";
import { scratchFile } from "../support/command.js";
import { eventually, startApp, startView, writeLog } from "../support/live.js";
import { scratchProject } from "../support/process.js";
import { BROWSERS, COLOURS, editedLog, exported, useViewer } from "./viewer-page.js";

/** 400 requests, 8 at a time, each with three parallel children. Request 217 fails, and 300 is slow. */
function busyServer({ Ctx, pass }) {
  const failure = new Error("card declined", { cause: new Error("gateway timeout") });
  const timers = [];
  let [now, next] = [0, 0];
  const after = (ms, callback) => timers.push({ at: now + ms, callback });
  function handleNext() {
    if (next === 400) return;
    const id = next++;
    const attributes = { "order.id": id, plan: id % 20 === 0 ? "free" : "paid" };
    const parent = Ctx("GET /orders", { attributes, parent: null, active: false });
    const end = (block) => {
      if (id === 217 && (block === parent || block === children.billing)) block.fail(failure);
      block.end();
    };
    const durations = { auth: 6, billing: id === 300 ? 400 : 14, "billing address": 10 };
    const children = {};
    for (const [index, [name, duration]] of Object.entries(durations).entries()) {
      after(0.1 * (index + 1), () => {
        children[name] = Ctx(name, { parent, active: false });
        after(duration, () => end(children[name]));
      });
    }
    after(durations.billing + 0.5, () => end(parent));
    after(durations.billing + 1, handleNext);
  }
  for (let client = 0; client < 8; client++) after(client, handleNext);
  while (timers.length > 0) {
    const { at, callback } = timers.sort((a, b) => b.at - a.at).pop();
    pass(at - now);
    now = at;
    callback();
  }
}

let recorded;

/** The log of the busy server, which runs once for all tests. Its blocks use no CPU, and share the thread. */
function busyLog() {
  const withFigures = (line) =>
    line.event === "end" ? { ...line, cpu_ns: 0, busy_ns: 0, contended_ns: Math.round(line.wall_ns / 4) } : line;
  recorded ??= readFileSync(editedLog(busyServer, withFigures), "utf8");
  return recorded;
}

const serve = (log) => startView([log]).address();
const fragmentOf = (page) => page.evaluate(() => location.hash);
/** In the chart, a request's three children are one under the other, and the last two on lanes of their own. */
const FAMILY_ROWS = [0, 1, 2.3, 3.6];

describe.each(BROWSERS)("in %s", (browser) => {
  const open = useViewer(browser);
  const openBusy = async (options) => open(await serve(scratchFile(busyLog())), options);

  describe("one request among 400", () => {
    test("has its own children under it when it is fitted, and the other requests are dimmed", async () => {
      const { search, press, namesAt, pixelsOf, shows, textOf } = await openBusy();
      await search("order.id=217");
      await press("Enter", "Escape", "f");
      const family = [];
      for (const row of FAMILY_ROWS)
        family.push([await namesAt(row, 0.2), await textOf("[role=tooltip] .badge")].flat());
      expect(family).toEqual([
        ["GET /orders", "error"],
        ["auth", ""],
        ["billing", "error"],
        ["billing address", ""],
      ]);

      await press("0");
      const litInRow = async () => (await pixelsOf(COLOURS.waiting, 1)) + (await pixelsOf(COLOURS.error, 1));
      const whileSelected = await litInRow();
      await press("Escape");
      await shows("aside", "Blocks 1,600");
      expect(await litInRow()).toBeGreaterThan(5 * whileSelected);
    });

    test("is found from the overview's count of errors", async () => {
      const { click, press, shows } = await openBusy();
      await click("aside dd button", "2");
      await press("Enter");
      await shows("aside", /^GET \/orders error .* card declined .*gateway timeout .*order.id 217/);
    });

    test("is walked by keys and by links, which never leave its family", async () => {
      const { search, press, click, shows, textOf } = await openBusy();
      await search("order.id=217");
      await press("Enter", "Escape");
      await shows(".children", /^auth \S+ ms ✗ billing \S+ ms billing address \S+ ms$/);
      const visited = [];
      for (const key of ["Down", "Left", "Right", "Right", "Right", "Down", "Up"]) {
        await press(`Shift+Arrow${key}`);
        visited.push(await textOf("aside h2"));
      }
      const last = "billing address";
      expect(visited).toEqual(["auth", "auth", "billing error", last, last, last, "GET /orders error"]);
      await click(".children button", "✗ billing");
      await shows("aside h2", "billing error");
      await click(".parent button");
      await shows("aside", "order.id 217");
    });

    test("is found in the list of traces, shown alone in every view, and left by Back or Escape", async () => {
      const { page, press, click, shows } = await openBusy();
      await press("5");
      await shows("tbody tr:first-child", "order.id=300");
      await click("thead button", "duration");
      await shows("tbody tr:last-child", "order.id=300");
      await click("[role=switch]", "Failed only");
      await shows("tbody", /^GET \/orders \S+ ms \S+ m?s 4 2 Error: card declined \w{8}$/);
      await click("tbody button");
      await shows(".banner", /^Only GET \/orders trace \w{8}/);
      await shows("aside", "order.id 217");
      await eventually(async () => expect(await fragmentOf(page)).toContain("trace="));
      await page.evaluate(() => history.back());
      await shows("tbody", "card declined");

      await click("tbody button");
      await press("3");
      await shows("td.count", /^1 1 1 1$/);
      await press("1", "Escape");
      await shows("aside", /^THIS TRACE .*Blocks 4 Errors 2/);
      await press("Escape");
      await shows("aside", /^THIS RUN .*Blocks 1,600/);
    });
  });

  describe("search", () => {
    test("finds the same blocks in every view, and with the critical path", async () => {
      const { search, press, shows } = await openBusy();
      for (const [query, found, summary] of [
        ["  AUTH ", "400 found", /^auth 400$/],
        ["plan=FREE", "20 found", /^GET \/orders 20$/],
        ["is:error", "2 found", /^GET \/orders 1 billing 1$/],
        ["gateway timeout", "2 found", /^GET \/orders 1 billing 1$/],
      ]) {
        await search(query);
        await press("Tab", "3");
        await shows("tbody :is(th, .found)", summary);
        for (const key of ["2", "5", "c", "c"]) {
          await press(key);
          await shows("output", new RegExp(`^(${found}|\\d+ of ${Number.parseInt(found, 10)})$`));
        }
      }
    });

    test("finds trace and span ids, but not by a few digits", async () => {
      const { search, shows } = await openBusy();
      const { trace, span } = JSON.parse(
        busyLog()
          .split("\n")
          .find((line) => line.includes('"auth"')),
      );
      const queries = [
        [trace.toUpperCase(), 4],
        [span, 1],
        [`00-${trace}-${span}-01`, 1],
        [trace.slice(0, 8), 4],
        [trace.slice(0, 6), 0],
      ];
      for (const [query, count] of queries) {
        await search(query);
        await shows("output", new RegExp(`^${count} found`));
      }
    });

    test("from a row of the summary finds that row's blocks alone, and Enter steps through them", async () => {
      const { press, click, search, shows } = await openBusy();
      await press("3");
      await click("tbody button", "billing");
      await shows("output", "400 found");
      await press("Enter", "Enter");
      await shows("output", "2 of 400");
      await search("declined");
      await press("Tab", "3", "Enter", "Tab", "Enter");
      await shows("output", /^1 (found|of 1)$/);
      await press("Enter");
      await shows("aside h2", "billing error");
    });

    test("keeps Enter and Tab with the results, also after a click on a button", async () => {
      const { page, search, press, click, shows } = await openBusy();
      await search("plan=free");
      await press("Tab", "Enter");
      await shows("output", "2 of 20");
      await click("[role=switch]", "Critical path");
      await press("Enter");
      await shows("output", "3 of 20");
      expect(await page.evaluate(() => document.activeElement.className)).toBe("chart");
    });

    test("by a finding marks all of its blocks, and its text stays in sight", async () => {
      const nPlusOne = ({ Ctx, took }) =>
        Ctx("job", () => Array.from({ length: 40 }, (_, index) => took("query", index % 16 === 7 ? 900 : 10)));
      const { click, press, shows } = await open(await exported(nPlusOne));
      await click(".findings button", "outlier");
      await shows(".banner", /3 of 40 calls of "query" .* \d of 3/);
      await press("Enter", "2");
      await shows(".banner", /3 of 40 calls of "query" .* 3 found/);
      await press("Escape");
      await shows(".banner", /^$/);
    });
  });

  describe("reading", () => {
    test("one failure among 400 colours only its share of the merged bar", async () => {
      const { press, pixelsOf, namesAt, shows } = await openBusy();
      await press("2");
      expect(await namesAt(0, 0.5)).toEqual(["GET /orders"]);
      await shows("[role=tooltip] .badge", "1 error");
      expect(await pixelsOf(COLOURS.error, 0)).toBe(3);
    });

    test("contended time is an upper bound", async () => {
      const { search, press, shows } = await openBusy();
      await search("order.id=300");
      await press("Enter");
      await shows("section.wall", /Contended at most \S+ m?s/);
    });

    test("a long path loses its start, and never its file and line", async () => {
      const callFrame = {
        functionName: "render",
        url: `file:///${"long-folder/".repeat(20)}invoice.js`,
        lineNumber: 41,
      };
      const nodes = [
        { id: 1, callFrame: { functionName: "(root)", url: "" }, children: [2] },
        { id: 2, callFrame },
      ];
      const profile = { nodes, startTime: 0, endTime: 2000, samples: [2, 2], timeDeltas: [0, 1000] };
      const { page, boxOf, press } = await open(await exported(scratchFile(JSON.stringify(profile))), {
        viewport: { width: 380, height: 700 },
      });
      await press("4");
      const cell = await boxOf("section.functions tbody th");
      const [start, end] = await page.$eval("section.functions bdi", (element) => {
        const text = [...element.childNodes].find(({ nodeType }) => nodeType === Node.TEXT_NODE);
        return [
          [0, 5],
          [text.data.indexOf("invoice.js:42"), text.length],
        ].map(([from, to]) => {
          const range = new Range();
          range.setStart(text, from);
          range.setEnd(text, to);
          return range.getBoundingClientRect().toJSON();
        });
      });
      const place = await boxOf("section.functions .place");
      expect([start.right < place.left, end.left > place.left, end.right <= cell.right]).toEqual([true, true, true]);
    });

    test("arrow keys scroll what has the focus, and a new selection starts at the top of the pane", async () => {
      const { page, press, click, namesAt } = await openBusy({ viewport: { width: 500, height: 700 } });
      const scrolled = (selector) => page.$eval(selector, ({ scrollTop }) => scrollTop);
      await press("Shift+ArrowDown", "f");
      await click("aside h2");
      await press("ArrowDown", "ArrowDown");
      await eventually(async () => expect(await scrolled("aside")).toBeGreaterThan(20));
      expect(await namesAt(0, 0.5)).toEqual(["GET /orders"]);
      await press("Shift+ArrowDown");
      expect(await scrolled("aside")).toBe(0);
      await press("ArrowDown");
      await eventually(async () => expect(await scrolled("aside")).toBeGreaterThan(0));
      await press("5", "ArrowDown");
      await eventually(async () => expect(await scrolled("main")).toBeGreaterThan(0));
    });

    test("zooming keeps the selection in view", async () => {
      const { search, press, namesAt } = await open(await exported(importer));
      await search("write");
      await press("Tab", "+", "+", "+", "+");
      expect(await namesAt(1, 0.01, 0.99)).toEqual(["write", "write"]);
    });

    test("a reload keeps the view, the selection, the zoom and the search", async () => {
      const { page, search, press, namesAt, shows } = await openBusy();
      await search("order.id=217");
      await press("Tab", "Shift+ArrowDown", "Shift+ArrowRight", "f");
      const range = await eventually(async () => {
        const [from, to] = /zoom=(.*)_(.*)/.exec(await fragmentOf(page)).slice(1);
        await shows("aside", `Wall ${(to - from).toPrecision(3)} ms`.slice(0, 7));
        return [from, to];
      });
      await page.reload();
      await shows("aside h2", "billing error");
      await shows("output", "1 found");
      expect(await namesAt(FAMILY_ROWS[2], 0.01, 0.99)).toEqual(["billing", "billing"]);
      expect(await fragmentOf(page)).toContain(range.join("_"));

      await press("2", "Shift+ArrowDown", "Shift+ArrowDown", "Shift+ArrowRight");
      await eventually(async () => expect(await fragmentOf(page)).toContain("select=billing+address"));
      await page.reload();
      await shows("aside", /^billing address .*Count 400/);
    });

    test("an address that makes no sense opens the page as usual", async () => {
      const { shows } = await open(
        `${await exported(importer)}#view=x&trace=1&select=%&zoom=a_b&finding=9&run=-1&sort=y`,
      );
      await shows("aside", "Blocks 8");
    });

    test("the theme is remembered, for a file and on another port", async () => {
      const log = writeLog(join(scratchProject(), "run.log"), importer);
      const file = await exported(log);
      for (const [first, second] of [
        [file, file],
        [await serve(log), await serve(log)],
      ]) {
        const { page, click, shows } = await open(first);
        const theme = () => page.evaluate(() => document.documentElement.dataset.theme);
        const before = await theme();
        await click("[aria-label='Light or dark']");
        await page.goto("about:blank");
        await page.goto(second);
        await shows("aside", "Blocks 8");
        expect([before, await theme()].sort()).toEqual(["dark", "light"]);
      }
    });

    test.each([
      [380, 660],
      [500, 400],
    ])("at %i × %i, the controls fit, the chart has room, and two fingers zoom it", async (width, height) => {
      const { page, search, press, boxOf, pointAt, touch } = await openBusy({ viewport: { width, height } });
      await search("plan=free");
      await press("Enter");
      const cutOff = await page.$$eval("header :is(button, input), footer button, aside", (elements) =>
        elements.flatMap((element) => {
          const { right, bottom } = element.getBoundingClientRect();
          return right > innerWidth + 1 || bottom > innerHeight + 1 || element.scrollWidth > element.clientWidth + 1
            ? [element.textContent]
            : [];
        }),
      );
      expect(cutOff).toEqual([]);
      expect((await boxOf("canvas.chart")).height).toBeGreaterThan(130);

      const span = async () =>
        /zoom=(.*)_(.*)/
          .exec(await fragmentOf(page))
          ?.slice(1)
          .reduce((from, to) => to - from);
      await press("Escape", "0", "+");
      await eventually(async () => expect(await span()).toBeGreaterThan(300));
      const before = await span();
      await touch([await pointAt(0.4, 1), await pointAt(0.2, 1)], [await pointAt(0.6, 1), await pointAt(0.8, 1)]);
      await eventually(async () => expect(before / (await span())).toBeCloseTo(3, 0));
    });
  });

  test.each([
    ["threw", `Ctx("job", () => { throw new Error("no disk"); });`, /^Failed exit code 1, Error: no disk$/],
    [
      "caught its job's error",
      `await Ctx("job", async () => { throw new Error("no"); }).catch(() => {});`,
      /^Finished with errors 1 root block failed$/,
    ],
    ["was killed between blocks", `Ctx("job", () => {}); process.kill(process.pid, "SIGKILL");`, /^Interrupted$/],
    [
      "terminated a worker",
      `const { Worker } = await import("node:worker_threads");
      const source = \`require("spanwatch").Ctx("in worker", () => { console.log("started"); for (;;); })\`;
      const worker = new Worker(source, { eval: true, stdout: true });
      await Ctx("job", () => new Promise((resolve) => worker.stdout.once("data", () => resolve(worker.terminate()))));`,
      /^Finished$/,
    ],
  ])("the state of a program that %s", async (_, source, state) => {
    const app = startApp(source, { env: { SPANWATCH_LOG: "run.log" } });
    await app.done;
    await (await open(await serve(join(app.folder, "run.log")))).shows(".live", state);
  });

  test("the state follows a restart", async () => {
    const log = join(scratchProject(), "run.log");
    const { shows } = await open(await serve(log));
    const start = () => startApp(`Ctx("job", () => spinUntil("go"));`, { env: { SPANWATCH_LOG: log } });
    const first = start();
    await shows(".live", /^Running job/);
    first.child.kill();
    await shows(".live", /^Interrupted$/);
    const second = start();
    await shows(".live", /^Running job/);
    second.open("go");
    await shows(".live", /^Finished$/);
  });
});
