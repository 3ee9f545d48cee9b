import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { recordLog, reportOf, scratchFile } from "../support/command.js";
import { runScript } from "../support/process.js";
import { flatten } from "../support/tree.js";

const eventsIn = (file) => readFileSync(file, "utf8").trimEnd().split("\n").map(JSON.parse);
const namesBeside = (path) => readdirSync(dirname(path)).filter((name) => name.startsWith("app.log"));
/** The newest first. */
const partsOf = (path) => namesBeside(path).map((_, age) => (age === 0 ? path : `${path}.${age}`));
const newLog = () => scratchFile(undefined, "app.log");

function serve(count, logFile) {
  const request = (Ctx, pass, n) => Ctx("request", { attributes: { n } }, () => Ctx("query", () => pass(5)));
  recordLog(
    (Ctx, pass) => Ctx("server", () => Array.from({ length: count }, (_, n) => request(Ctx, pass, n))),
    logFile,
  );
}

test("no file passes maxBytes, and the latest `keep` full ones stay, with the log's mode", () => {
  const path = scratchFile("", "app.log");
  chmodSync(path, 0o600);
  serve(200, { path, maxBytes: 8000, keep: 2 });
  expect(namesBeside(path)).toEqual(["app.log", "app.log.1", "app.log.2"]);
  for (const part of partsOf(path))
    expect(statSync(part)).toMatchObject({ size: expect.toSatisfy((size) => size <= 8000), mode: 0o100600 });
  const ended = partsOf(path)
    .reverse()
    .flatMap(eventsIn)
    .filter(({ event, name }) => event === "end" && name === "request");
  expect(ended.map(({ attributes }) => attributes.n)).toEqual(ended.map((_, index) => 200 - ended.length + index));
  expect(ended.length).toBeGreaterThan(10);
});

test("with `keep: 0` a full file is deleted", () => {
  const path = newLog();
  serve(50, { path, maxBytes: 4000, keep: 0 });
  expect([namesBeside(path), statSync(path).size <= 4000]).toEqual([["app.log"], true]);
});

test("each file opens alone, and together they are the whole run, in any order", async () => {
  const path = newLog();
  serve(24, { path, maxBytes: 8000, keep: Infinity });
  const parts = partsOf(path);
  expect(parts.length).toBeGreaterThan(2);
  const joined = scratchFile(
    parts
      .toReversed()
      .map((part) => readFileSync(part, "utf8"))
      .join(""),
  );
  const [middle, ...wholes] = await Promise.all(
    [[parts[1]], parts, parts.toReversed(), [joined]].map((files) => reportOf(files)),
  );

  // The blocks that go on in the next file were not interrupted.
  expect(middle).toMatchObject({ stderr: "", tree: [{ name: "server", status: "open" }] });
  expect(flatten(middle.tree).filter(({ status }) => status === "interrupted")).toEqual([]);
  for (const { tree, summary, stderr } of wholes) {
    expect({ stderr, roots: tree.length, blocks: flatten(tree).length }).toEqual({ stderr: "", roots: 1, blocks: 49 });
    expect(summary).toMatchObject({ server: { total: 120 }, request: { count: 24, total: 120 } });
  }
});

test("cluster workers share the rotation, and lose no line", async () => {
  const path = newLog();
  const { code, stderr } = await runScript(
    `import cluster from "node:cluster";
    import { Ctx } from "spanwatch";
    Ctx.configure({ logFile: { path: ${JSON.stringify(path)}, maxBytes: 50_000, keep: 1000 } });
    if (cluster.isPrimary) {
      let waiting = 3;
      const workers = [1, 2, 3].map(() => cluster.fork().on("message", () => --waiting || workers.map((w) => w.send("go"))));
    } else {
      process.on("message", () => {
        for (let n = 0; n < 2000; n++) Ctx("request", () => {});
        process.disconnect();
      }).send("ready");
    }`,
    { env: { OTEL_SERVICE_NAME: "shop" } },
  );
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  const parts = partsOf(path);
  const events = parts.map(eventsIn);
  expect(
    new Set(
      events
        .flat()
        .filter(({ event }) => event === "end")
        .map(({ span }) => span),
    ).size,
  ).toBe(6000);
  // No file was rotated twice, and every writer introduces itself in each file.
  for (const part of parts.slice(1)) expect(statSync(part).size).toBeGreaterThan(45_000);
  for (const lines of events) {
    const firsts = new Map(lines.toReversed().map((line) => [line.writer, line]));
    for (const first of firsts.values()) expect(first).toMatchObject({ event: "open", service: "shop" });
  }
});

test("SPANWATCH_LOG_MAX_BYTES rotates the log of the variable, in worker threads too", async () => {
  const path = newLog();
  const source = `import { isMainThread, Worker } from "node:worker_threads";
    import { Ctx } from "spanwatch";
    Ctx("start", () => {});
    if (isMainThread) new Worker(new URL(import.meta.url));
    else for (let n = 0; n < 500; n++) Ctx("job", () => {});`;
  await runScript(source, { env: { SPANWATCH_LOG: path, SPANWATCH_LOG_MAX_BYTES: "5000" } });
  expect(namesBeside(path)).toHaveLength(6);
  const { stderr } = await runScript(source, { env: { SPANWATCH_LOG: newLog(), SPANWATCH_LOG_MAX_BYTES: "lots" } });
  expect(stderr).toContain('SPANWATCH_LOG_MAX_BYTES is ignored: "lots" is not a whole number');
});

test("a lock that a killed process left behind does not stop the rotation", () => {
  const path = newLog();
  writeFileSync(`${path}.lock`, "");
  utimesSync(`${path}.lock`, 0, 0);
  serve(20, { path, maxBytes: 8000 });
  expect([existsSync(`${path}.1`), existsSync(`${path}.lock`)]).toEqual([true, false]);
});

test("where the file cannot be renamed, it warns once and loses nothing", async () => {
  const path = newLog();
  mkdirSync(join(`${path}.1`, "in the way"), { recursive: true });
  const { stderr } = await runScript(`import { Ctx } from "spanwatch";
    Ctx.configure({ logFile: { path: ${JSON.stringify(path)}, maxBytes: 2000, keep: 1 } });
    for (let n = 0; n < 100; n++) Ctx("job", () => {});`);
  expect(stderr).toMatch(/^spanwatch: cannot rotate the log .*\n$/);
  expect(eventsIn(path).filter(({ event }) => event === "end")).toHaveLength(100);
});
