import { join } from "node:path";
import { expect, test } from "vitest";
import { reportOf, scratchFile, spanwatch } from "../support/command.js";
import { runScript, scratchProject } from "../support/process.js";
import { lineOf, scenario } from "./scenario.js";

test("the log, and so `report --json`, has what Ctx.waits() has", async () => {
  const log = scratchFile(undefined, "run.log");
  const { waits } = await scenario("lock", { SPANWATCH_LOG: log });
  const expected = waits.map((wait) => ({ ...wait, time: expect.closeTo(wait.time, 3) }));
  expect(waits.length).toBeGreaterThan(1);
  expect((await reportOf([log])).waits).toEqual(expected);
});

test("the tree has a row for a wait, and the findings name its line", async () => {
  const { report, findings } = await scenario("fetchTwice");
  const place = `scenarios.cjs:${lineOf("slow fetch")}`;
  expect(report).toMatch(new RegExp(`… fetchTwice .*${place}.* m?s +socket 127\\.0\\.0\\.1:\\d+`));
  expect(findings.find(({ kind }) => kind === "wait").text).toContain(place);
});

test("a block that waited for long has an attribute, and a short one has none", async () => {
  const { stdout } = await runScript(`import { Ctx } from "spanwatch";
    import { setTimeout as sleep } from "node:timers/promises";
    Ctx.configure({ waits: true });
    await Ctx("long", async function poll() { for (let i = 0; i < 3; i++) await sleep(100); });
    await Ctx("short", () => sleep(1));
    console.log(JSON.stringify(Ctx.tree().map(({ attributes }) => attributes["spanwatch.waits"])));`);
  expect(JSON.parse(stdout)).toEqual([[expect.stringMatching(/^poll \S*main\.mjs:4 timer ×3 \d+%$/)], null]);
});

test("a worker's waits reach the main thread", async () => {
  const { stdout } = await runScript(`import { Ctx } from "spanwatch";
    import { once } from "node:events";
    import { setTimeout as sleep } from "node:timers/promises";
    import { isMainThread, Worker } from "node:worker_threads";
    if (isMainThread) {
      Ctx.configure({ waits: true });
      await once(new Worker(import.meta.filename), "exit");
      console.log(JSON.stringify(Ctx.waits()));
    } else await Ctx("job", () => sleep(50));`);
  expect(JSON.parse(stdout)).toMatchObject([{ path: ["job"], cause: "timer", line: 9 }]);
});

test("under run, spanwatch's own timers and threads are never a cause", async () => {
  const folder = scratchProject({
    "main.cjs": `require("node:crypto").scrypt("password", "salt", 64, { p: 8 }, () => {});`,
  });
  const log = join(folder, "run.log");
  await spanwatch(["run", "--log", log, "main.cjs"], { cwd: folder });
  expect((await reportOf([log])).waits).toMatchObject([{ cause: "crypto", file: "main.cjs", line: 1, count: 1 }]);
});
