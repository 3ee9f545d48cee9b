import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, onTestFinished, test } from "vitest";
import { parents, startCollector } from "../../otel/collector.js";
import { launchBrowser } from "../../support/browser.js";
import { reportOf } from "../../support/command.js";
import { freePorts } from "../../support/free-ports.js";
import { start } from "../../support/process.js";
import { flatten } from "../../support/tree.js";
import { installStack, parentsInTree } from "./stack.js";

const OFFLINE = { NEXT_TELEMETRY_DISABLED: "1", NEXT_IGNORE_INCORRECT_LOCKFILE: "1", NODE_ENV: "production" };
const SERVER_LAYERS = ["page", "route", "api"];

let next;
let buildTrace;

beforeAll(async () => {
  const { app, modules } = await installStack("next", ["next@16", "react@19", "react-dom@19"]);
  const script = join(modules, "next/dist/bin/next");
  buildTrace = join(app, ".next/trace");
  next = (args, env) => start(process.execPath, [script, ...args], { cwd: app, env: { ...OFFLINE, ...env } });
  const { code, stdout, stderr } = await next(["build"]).done;
  expect(code, stdout + stderr).toBe(0);
  expect(stdout + stderr).not.toContain("spanwatch");
});

async function serve(env) {
  const [port] = await freePorts(1);
  const { child, output, done } = next(["start", "--hostname=127.0.0.1", `--port=${port}`], env);
  onTestFinished(() => child.kill("SIGKILL") && done);
  await expect.poll(() => output.stdout, { timeout: 60_000 }).toContain("Ready");
  const url = `http://127.0.0.1:${port}`;
  return { url, output, get: async (path) => (await fetch(url + path)).text() };
}

const stepsOf = (layer) => ({ [`${layer} step`]: layer, [`${layer} leaf`]: `${layer} step` });

test("the server's layers make one tree, with CPU times, under Next.js's own spans, and are exported", async () => {
  const { url, spans } = await startCollector();
  const { get, output } = await serve({ COLLECTOR: url, OTEL_BSP_SCHEDULE_DELAY: "50" });
  expect(await get("/")).toContain("page answered");
  expect(await get("/route-handler")).toBe("route answered");
  const tree = JSON.parse(await get("/api/tree"));
  const expected = Object.assign({ boot: null }, ...SERVER_LAYERS.map(stepsOf), {
    page: expect.stringContaining("render route"),
    render: expect.stringContaining("render route"),
    route: expect.stringContaining("/route-handler"),
    api: expect.stringContaining("/api/tree"),
  });
  expect(parentsInTree(tree)).toMatchObject(expected);
  for (const layer of SERVER_LAYERS) expect(flatten(tree).find(({ name }) => name === layer).cpu).toBeGreaterThan(0);
  await expect.poll(() => parents(spans), { timeout: 30_000 }).toMatchObject(expected);
  expect(output.stderr).toBe("");
});

test("the same code runs in the edge runtime and in the browser", async () => {
  const { url, get, output } = await serve();
  expect(await get("/edge")).toBe("edge answered");
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const errors = [];
  page.on("pageerror", (error) => errors.push(error.message));
  await page.goto(url);
  await page.getByText("browser answered").waitFor();
  expect({ errors, stderr: output.stderr }).toEqual({ errors: [], stderr: "" });
});

test("the build's own .next/trace is read, with every span and its date", async () => {
  const spans = readFileSync(buildTrace, "utf8")
    .trim()
    .split("\n")
    .flatMap((line) => JSON.parse(line));
  const { duration, startTime } = spans.find(({ name }) => name === "next-build");
  const { tree } = await reportOf([buildTrace]);
  const build = tree.find(({ name }) => name === "next-build");
  expect([flatten(tree).length, build.duration]).toEqual([spans.length, duration / 1000]);
  expect(Math.abs(build.start - startTime)).toBeLessThan(1000);
  expect(build.children).not.toEqual([]);
});
