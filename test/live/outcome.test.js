import { appendFileSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { freePorts } from "../support/free-ports.js";
import { eventually, startApp, startView, subscribe } from "../support/live.js";
import { scratchProject } from "../support/process.js";

const FORK = `import { fork } from "node:child_process"; import { once } from "node:events";`;
const CHILD = {
  "child.mjs": `import { Ctx } from "spanwatch"; Ctx("child", () => {}); process.exitCode = Number(process.argv[2]);`,
};
const exited = (exitCode) => ({ exitCode, wasKilled: false });

/** The outcome that a tab is sent after these programs have run on one log, one after another. */
async function outcomeOf(sources, edit = (text) => text) {
  const log = join(scratchProject(), "run.log");
  for (const source of sources) await startApp(source, { env: { SPANWATCH_LOG: log }, files: CHILD }).done;
  writeFileSync(log, edit(readFileSync(log, "utf8")));
  const tab = await subscribe(await startView([log]).address());
  await eventually(() => expect(tab.status().state).toBe("ended"));
  const { exitCode, wasKilled } = tab.status().outcome;
  return { exitCode, wasKilled };
}

const KILLED = `Ctx("a", () => {}); process.kill(process.pid, "SIGKILL");`;

test.each([
  ["throws between blocks", [`Ctx("a", () => {}); throw new Error("no");`], exited(1)],
  ["is killed between blocks", [KILLED], { wasKilled: true }],
  ["succeeds after a run that was killed", [KILLED, `Ctx("a", () => {});`], exited(0)],
  [
    "sets its code in a late exit listener",
    [`Ctx("a", () => {}); process.on("exit", () => process.exitCode = 4);`],
    exited(4),
  ],
  [
    "outlives a child that failed",
    [`${FORK} await once(fork("child.mjs", ["3"]), "exit"); Ctx("a", () => {});`],
    exited(0),
  ],
  [
    "is killed after its child succeeded",
    [`${FORK} Ctx("a", () => {}); await once(fork("child.mjs", ["0"]), "exit"); process.kill(process.pid, "SIGKILL");`],
    { wasKilled: true },
  ],
  ["closes its log first", [`Ctx("a", () => {}); Ctx.configure({ logFile: false });`], { wasKilled: false }],
])("the outcome of a program that %s", async (_, sources, outcome) => {
  expect(await outcomeOf(sources)).toEqual(outcome);
});

test("a log of an older release has no exit line, and that does not mean a kill", async () => {
  expect(await outcomeOf([KILLED], (text) => text.replace(',"logs_exit":true', ""))).toEqual({ wasKilled: false });
});

test("a forked child joins a view that `configure` started, unless its environment opts out", async () => {
  const [port] = await freePorts(1);
  const source = `${FORK}
    Ctx.configure({ live: { port: ${port}, open: false } });
    await once(fork("child.mjs", ["0"], { env: { ...process.env, SPANWATCH_LIVE: "0" } }), "exit");
    await once(fork("child.mjs", ["0"]), "exit");
    Ctx("parent", () => spinUntil("end"));`;
  const app = startApp(source, { files: CHILD });
  const tab = await subscribe(await app.address());
  await eventually(() => expect(tab.story()).toEqual(["reset", "start child", "end child", "start parent"]));
  app.open("end");
  expect((await app.done).stderr.match(/live view at/g)).toHaveLength(1);
});

test("restarts by `node --watch` share one view, which ends with the watcher", async () => {
  const source = `Ctx("job", () => spinUntil("tmp/go"));`;
  const app = startApp(source, { env: { SPANWATCH_LIVE: "1" }, nodeArgs: ["--watch"] });
  onTestFinished(() => app.open("tmp/go"));
  const tab = await subscribe(await app.address());
  await eventually(() => expect(tab.story()).toContain("start job"));
  appendFileSync(join(app.folder, "main.mjs"), "\n");
  await eventually(() => expect(tab.story().slice(0, 3)).toEqual(["reset", "start job", "start job"]));
  app.open("tmp/go");
  await eventually(() => expect(tab.status().outcome).toMatchObject(exited(0)));
  app.child.kill();
  await eventually(() => expect(readdirSync(join(app.folder, "tmp"))).toEqual([".keep", "go"]));
});
