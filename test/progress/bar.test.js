import { describe, expect, test } from "vitest";
import { runScript } from "../support/process.js";

// The bar is paced by the real clock, and no timer fires while the thread is held.
const PRELUDE = `
  import { Ctx } from "spanwatch";
  const hold = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);`;
const AS_TERMINAL = `for (const stream of [process.stdout, process.stderr]) Object.assign(stream, { isTTY: true, columns: 70 });`;
const job = (body, name = "import") => `
  Ctx.configure({ progress: true });
  Ctx(${JSON.stringify(name)}, { plan: { download: 1, parse: 1 } }, (block) => { ${body} });`;
const run = (source) => runScript(PRELUDE + source, { env: { TERM: "xterm", NO_COLOR: "1" } });

describe("in a pipe", () => {
  test("progress is plain lines on stderr, even in a synchronous job", async () => {
    const { code, stdout, stderr } = await run(job(`Ctx("download", () => hold(1500)); Ctx("parse", () => {});`));
    expect([code, stdout]).toEqual([0, ""]);
    expect(stderr).toMatch(/^import: 0%\nimport: 50%, \d+ s left\nimport: 100%\n$/);
  });

  test("many reports make few lines", async () => {
    const { stderr } = await run(job(`for (let done = 0; done < 50_000; done++) block.progress(done, 50_000);`));
    expect(stderr.split("\n").length).toBeLessThan(15);
    expect(stderr).toMatch(/100%\n$/);
  });

  test("a failed job says where it stopped, and its name stays text", async () => {
    const { stderr } = await run(job(`Ctx("download", () => {}); block.fail(new Error("no"));`, "a\x1b[2J\nb"));
    expect(stderr).toContain("a\\x1b[2J\\nb: 50%, stopped\n");
  });

  test("blocks that are no job print nothing", async () => {
    expect(await run(`Ctx.configure({ progress: true }); Ctx("plain", () => {});`)).toMatchObject({ stderr: "" });
  });
});

describe("on a terminal", () => {
  const ERASE = "\r\x1b[K";

  test("a bar is redrawn within the width, and erased at the end", async () => {
    const { stderr } = await run(AS_TERMINAL + job(`Ctx("download", () => hold(150));`));
    const frames = stderr.split("\r").filter((frame) => frame.startsWith("import"));
    expect(frames.at(-1)).toMatch(/^import {2}█{15}·{15} +50% {2}\d+ s left/);
    expect(Math.max(...frames.map((frame) => frame.replace("\x1b[K", "").length))).toBeLessThan(70);
    expect(stderr.endsWith(ERASE)).toBe(true);
    expect(stderr).not.toContain("\n");
  });

  test("the bar is erased before the application's output, and restores the streams", async () => {
    const { stdout, stderr } = await run(`
      ${AS_TERMINAL}
      const { write } = process.stdout;
      ${job(`console.error("a message");`)}
      console.log(String(process.stdout.write === write));`);
    expect(stderr).toContain(`${ERASE}a message\n`);
    expect(stdout).toBe("true\n");
  });

  test("a job that never ends does not keep the process alive", async () => {
    const source = `${AS_TERMINAL} Ctx.configure({ progress: true }); Ctx.start("endless", { plan: { a: 1 } });`;
    const { code, stderr } = await run(source);
    expect(code).toBe(0);
    expect(stderr.endsWith(ERASE)).toBe(true);
  });
});
