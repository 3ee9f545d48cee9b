import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { freePorts } from "../support/free-ports.js";
import { eventually, startApp, subscribe } from "../support/live.js";
import { projectRoot } from "../support/process.js";

const LIVE = { SPANWATCH_LIVE: "1" };

/** The server deletes its log as the last thing that it does, after it has closed its port. */
function leavesNothing({ folder }) {
  return eventually(() => expect(readdirSync(join(folder, "tmp"))).toEqual([".keep"]));
}

async function watch(app) {
  return subscribe(await app.address());
}

test("SPANWATCH_LIVE shows a busy application, notifies the page of the end, and leaves nothing behind", async () => {
  const app = startApp(`Ctx("busy", () => spinUntil("go")); console.log("result"); process.exitCode = 3;`, {
    env: LIVE,
  });
  const tab = await watch(app);
  await eventually(() => expect(tab.story()).toEqual(["reset", "start busy"]));
  expect(tab.events[0].data.title).toBe("main.mjs");
  app.open("go");
  expect(await app.done).toMatchObject({
    code: 3,
    stdout: "result\n",
    stderr: `spanwatch: live view at ${await app.address()}\n`,
  });
  await eventually(() => expect(tab.events.at(-1).name).toBe("done"));
  expect(tab.story()).toEqual(["reset", "start busy", "end busy"]);
  expect(tab.status().state).toBe("ended");
  await leavesNothing(app);
});

test("an application that ends at once is not kept alive", async () => {
  const app = startApp(`Ctx("brief", () => {});`, { env: LIVE });
  expect(await app.done).toMatchObject({ code: 0 });
  await leavesNothing(app);
});

test("after a kill, the page is notified which blocks were interrupted", async () => {
  const app = startApp(`Ctx("doomed", () => spinUntil("never"));`, { env: LIVE });
  const tab = await watch(app);
  await eventually(() => expect(tab.story()).toContain("start doomed"));
  app.child.kill("SIGKILL");
  await eventually(() => expect(tab.events.at(-1).name).toBe("done"));
  expect(tab.status().gone).toHaveLength(1);
  await leavesNothing(app);
});

test("Ctrl+C ends the application as usual, and the server survives to notify the page", async () => {
  const app = startApp(`Ctx("doomed", () => spinUntil("never"));`, { env: LIVE, detached: true });
  const tab = await watch(app);
  await eventually(() => expect(tab.story()).toContain("start doomed"));
  // A terminal signals the whole process group.
  process.kill(-app.child.pid, "SIGINT");
  expect(await app.done).toMatchObject({ signal: "SIGINT" });
  await eventually(() => expect(tab.events.at(-1).name).toBe("done"));
  await leavesNothing(app);
});

test("a bundled application finds the server in node_modules", async () => {
  const contents = `require("spanwatch").Ctx("bundled", () => {});`;
  const { outputFiles } = buildSync({
    stdin: { contents, resolveDir: projectRoot },
    bundle: true,
    platform: "node",
    write: false,
  });
  const files = { "bundle.cjs": outputFiles[0].text };
  const app = startApp(`await import("./bundle.cjs"); spinUntil("end");`, { env: LIVE, files });
  const tab = await watch(app);
  await eventually(() => expect(tab.story()).toContain("end bundled"));
  app.open("end");
  await leavesNothing(app);
});

test("configure turns it on beside a log, with the blocks that are open, and off again", async () => {
  const [port] = await freePorts(1);
  const app = startApp(`
    Ctx.configure({ logFile: "run.log" });
    Ctx("outer", () => {
      Ctx.configure({ live: { port: ${port}, open: false } });
      Ctx("inner", () => spinUntil("off"));
    });
    Ctx.configure({ live: false });
    Ctx("unseen", () => spinUntil("end"));`);
  expect(await app.address()).toBe(`http://127.0.0.1:${port}/`);
  const tab = await watch(app);
  app.open("off");
  await leavesNothing(app);
  await eventually(() => expect(tab.events.at(-1).name).toBe("done"));
  expect(tab.story()).toEqual(["reset", "start outer", "start inner", "end inner", "end outer"]);
  app.open("end");
  expect(await app.done).toMatchObject({ code: 0 });
  expect(readFileSync(join(app.folder, "run.log"), "utf8")).toContain("unseen");
});

const HELPER = { "helper.mjs": `import { Ctx } from "spanwatch"; Ctx(process.argv[2], () => {});` };
const WITH_HELPERS = `
  import { fork } from "node:child_process";
  import { once } from "node:events";
  import { Worker } from "node:worker_threads";
  const worker = (name, options) => once(new Worker("./helper.mjs", { argv: [name], ...options }), "exit");`;

test.each([
  [
    "workers and child processes join the view",
    `Ctx("a", () => {}); await worker("b", { env: {} }); await once(fork("helper.mjs", ["c"]), "exit");`,
  ],
  [
    "workers that are the first to time anything share one view",
    `await Promise.all([worker("a"), worker("b")]); Ctx("c", () => {});`,
  ],
])("%s", async (_, source) => {
  const app = startApp(`${WITH_HELPERS} ${source} spinUntil("end");`, { env: LIVE, files: HELPER });
  const tab = await watch(app);
  const ends = () => tab.story().filter((line) => line.startsWith("end"));
  await eventually(() => expect(ends().sort()).toEqual(["end a", "end b", "end c"]));
  app.open("end");
  expect((await app.done).stderr.match(/live view at/g)).toHaveLength(1);
  await leavesNothing(app);
});

test("what the application preloads is not loaded into the server", async () => {
  const files = { "preload.cjs": `require("node:fs").writeFileSync("loaded-" + process.pid, "");` };
  const app = startApp(`Ctx("a", () => {});`, { env: { ...LIVE, NODE_OPTIONS: "--require ./preload.cjs" }, files });
  await app.done;
  await leavesNothing(app);
  expect(readdirSync(app.folder).filter((name) => name.startsWith("loaded-"))).toEqual([`loaded-${app.child.pid}`]);
});

test("a port in use is reported, and the application goes on", async () => {
  const squatter = createServer().listen(0, "127.0.0.1");
  onTestFinished(() => squatter.close());
  await once(squatter, "listening");
  const { port } = squatter.address();
  const app = startApp(`Ctx.configure({ live: { port: ${port} } }); console.log(Ctx("a", () => 42));`);
  const stderr = expect.stringContaining(`port ${port}: it is in use`);
  expect(await app.done).toMatchObject({ code: 0, stdout: "42\n", stderr });
  await leavesNothing(app);
});

test("with nowhere to write, there is one warning and the application goes on", async () => {
  const app = startApp(`console.log(Ctx("a", () => 42));`, { env: { ...LIVE, TMPDIR: "missing" } });
  const stderr = expect.stringMatching(/^spanwatch: cannot start the live view \(ENOENT.*\n$/);
  expect(await app.done).toMatchObject({ code: 0, stdout: "42\n", stderr });
  expect(existsSync(join(app.folder, "missing"))).toBe(false);
});
