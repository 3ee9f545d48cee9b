import { execFileSync } from "node:child_process";
import { appendFileSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { CLI, eventually, startApp, startView, subscribe, writeLog } from "../support/live.js";
import { runNode, scratchProject } from "../support/process.js";

const scratchLog = () => join(scratchProject(), "run.log");
const logOf = (name, path = scratchLog()) => writeLog(path, ({ took }) => took(name, 5));
const block = (name) => [`start ${name}`, `end ${name}`];
const told = (tab, ...story) => eventually(() => expect(tab.story()).toEqual(story.flat()));
const watch = async (path) => subscribe(await startView([path]).address());

describe("the stream", () => {
  test("gives each tab all that has happened, then what is appended", async () => {
    const path = logOf("old");
    const address = await startView([path]).address();
    const early = await subscribe(address);
    await told(early, "reset", block("old"));
    logOf("new", path);
    for (const tab of [early, await subscribe(address)]) await told(tab, "reset", block("old"), block("new"));
  });

  test("resumes after any event, with no duplicate and no gap", async () => {
    const path = logOf("naïve 日本語", logOf("first"));
    const address = await startView([path]).address();
    const whole = await subscribe(address);
    await eventually(() => expect(whole.status()).toBeDefined());
    const withIds = (tab) => tab.events.filter(({ id }) => id !== undefined);
    for (const [index, { id }] of withIds(whole).entries()) {
      const resumed = await subscribe(address, id);
      await eventually(() => expect(resumed.status()).toBeDefined());
      expect(withIds(resumed)).toEqual(withIds(whole).slice(index + 1));
    }
  });

  test.each(["nonsense", "0a0a0a0a-10"])("starts over for the unknown id %s", async (id) => {
    await told(await subscribe(await startView([logOf("a")]).address(), id), "reset", block("a"));
  });

  test("holds back a line until it is whole, even one that is cut within a character", async () => {
    const [path, bytes] = [scratchLog(), readFileSync(logOf("é"))];
    const cut = bytes.lastIndexOf("é") + 1;
    writeFileSync(path, bytes.subarray(0, cut));
    const tab = await watch(path);
    await told(tab, "reset", "start é");
    appendFileSync(path, bytes.subarray(cut));
    await told(tab, "reset", block("é"));
  });

  test("carries a line that is longer than one read", async () => {
    const name = "x".repeat(300_000);
    await told(await watch(logOf(name)), "reset", block(name));
  });

  test("takes a byte-order mark, CRLF, blank lines and a missing last line feed", async () => {
    const path = logOf("a");
    const lines = readFileSync(path, "utf8").split("\n").slice(0, 3);
    writeFileSync(path, `\ufeff${lines.join("\r\n\r\n")}`);
    await told(await watch(path), "reset", block("a"));
  });

  test("leaves the backlog of stalled tabs on disk", async () => {
    const path = logOf("first");
    const view = startView([path]);
    const address = await view.address();
    const stalled = await Promise.all(Array.from({ length: 20 }, () => subscribe(address)));
    for (const { response } of stalled) response.pause();
    const megabytes = () => execFileSync("ps", ["-o", "rss=", "-p", `${view.child.pid}`], { encoding: "utf8" }) / 1024;
    const before = megabytes();

    // 40 MB, which would be 800 MB if it were queued for each tab.
    const attributes = { text: "x".repeat(10_000) };
    writeLog(path, ({ Ctx }) => Array.from({ length: 2000 }, () => Ctx("big", { attributes }, () => {})));
    const brisk = await subscribe(address);
    await eventually(() => expect(brisk.story()).toHaveLength(4003));
    expect(megabytes() - before).toBeLessThan(200);
    stalled[0].response.resume();
    await told(stalled[0], brisk.story());
  });
});

describe("the file", () => {
  test("need not exist yet", async () => {
    const path = scratchLog();
    const tab = await watch(path);
    await eventually(() => expect(tab.status().state).toBe("waiting"));
    logOf("late", path);
    await told(tab, "reset", "reset", block("late"));
  });

  const changes = {
    truncated(path) {
      truncateSync(path);
      logOf("after", path);
    },
    "written over in place": (path) => writeFileSync(path, readFileSync(logOf("after"))),
    "renamed over": (path) => renameSync(logOf("after", `${path}.new`), path),
    "deleted and made again"(path) {
      rmSync(path);
      logOf("after", path);
    },
  };
  // The old file is the shorter, so that its size gives nothing away.
  test.each(Object.keys(changes))("may be %s", async (change) => {
    const path = logOf("a");
    const address = await startView([path]).address();
    const tab = await subscribe(address);
    await told(tab, "reset", block("a"));
    const staleId = tab.events.findLast(({ id }) => id !== undefined).id;
    changes[change](path);
    await eventually(() => expect(tab.story().slice(-3)).toEqual(["reset", ...block("after")]));
    await told(await subscribe(address, staleId), "reset", block("after"));
  });

  const spanNames = ({ events }) =>
    events.flatMap(({ name, data }) => (name === "spans" ? data.spans.map((span) => span.name) : []));

  test.each(["otlp", "ctxt"])("may be %s, and is read again when it changes", async (format) => {
    const path = join(scratchProject(), "trace");
    const save = (name) => runNode([CLI, "export", logOf(name), "--to", format, "-o", path]);
    await save("one");
    const tab = await watch(path);
    await eventually(() => expect(spanNames(tab)).toEqual(["one"]));
    await save("two");
    await eventually(() => expect(spanNames(tab)).toEqual(["one", "two"]));
    expect(tab.story()).toEqual(["reset", "reset"]);
  });

  test("may be gzip on standard input", async () => {
    const tab = await subscribe(await startView(["-"], { input: gzipSync(readFileSync(logOf("piped"))) }).address());
    await eventually(() => expect(spanNames(tab)).toEqual(["piped"]));
  });

  test("may become unreadable, and recover", async () => {
    const path = logOf("a");
    const tab = await watch(path);
    writeFileSync(path, "rubbish\n");
    await eventually(() => expect(tab.status().problem).toContain("not a format that spanwatch reads"));
    writeFileSync(path, readFileSync(logOf("b")));
    await eventually(() => expect(tab.story().slice(-3)).toEqual(["reset", ...block("b")]));
    await eventually(() => expect(tab.status().problem).toBeUndefined());
  });

  test("may have a damaged line, which is named and hides nothing else", async () => {
    const path = logOf("a");
    appendFileSync(path, '{"event":"start"}\n');
    const tab = await watch(logOf("b", path));
    await told(tab, "reset", block("a"), block("b"));
    await eventually(() => expect(tab.status().problem).toMatch(/run\.log:5: "writer" must be/));
  });
});

describe("the application", () => {
  test("shows a start while it holds its thread, and is gone once it is killed", async () => {
    const path = scratchLog();
    const tab = await watch(path);
    const app = startApp(`Ctx("stuck", () => spinUntil("never"));`, { env: { SPANWATCH_LOG: path } });
    await eventually(() => expect(tab.story()).toContain("start stuck"));
    await eventually(() => expect(tab.status()).toMatchObject({ state: "running", gone: [] }));
    app.child.kill("SIGKILL");
    await eventually(() => expect(tab.status().state).toBe("ended"));
    const { writer } = tab.events.find(({ data }) => data.event === "start").data;
    expect(tab.status().gone).toMatchObject([{ writer }]);
  });

  /** A log that stops within a block. Its pid is that of this process, which lives. */
  function unfinishedLog(changes) {
    const path = logOf("cut off");
    const lines = readFileSync(path, "utf8").split("\n").slice(0, 2);
    writeFileSync(path, lines.map((line) => `${JSON.stringify({ ...JSON.parse(line), ...changes })}\n`).join(""));
    return path;
  }
  const dayAgo = (Date.now() - 86_400_000) * 1000;

  test.each([
    ["running", "on another host, and was heard of just now", { host: "elsewhere", pid: 0 }],
    ["ended", "on another host, and has long been silent", { host: "elsewhere", time_us: dayAgo }],
    [process.platform === "linux" ? "ended" : "running", "older than the process with its pid", { time_us: dayAgo }],
  ])("counts as %s if it is %s", async (state, _, changes) => {
    const tab = await watch(unfinishedLog(changes));
    await eventually(() => expect(tab.status()).toBeDefined());
    expect(tab.status().state).toBe(state);
  });
});
