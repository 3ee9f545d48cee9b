import { readFileSync } from "node:fs";
import { expect, onTestFinished, test, vi } from "vitest";
import { reportOf, scratchFile, spanwatch } from "../support/command.js";
import { start } from "../support/process.js";

async function serverWithOpenRequest() {
  const log = scratchFile(undefined, "app.log");
  const source = `require("spanwatch").Ctx("GET /slow", () => new Promise(() => setInterval(() => {}, 1000))); console.log("up")`;
  const server = start(process.execPath, ["--eval", source], { env: { SPANWATCH_LOG: log } });
  onTestFinished(() => server.child.kill());
  await vi.waitFor(() => expect(server.output.stdout).toBe("up\n"), 20_000);
  return { ...server, log };
}

test("the blocks of a live process are open, and interrupted only once it is dead", async () => {
  const { child, done, log } = await serverWithOpenRequest();
  const { stdout } = await spanwatch(["report", log]);
  expect(stdout).toContain("GET /slow [open]");
  child.kill("SIGKILL");
  await done;
  expect((await reportOf([log])).tree).toMatchObject([{ status: "interrupted" }]);
});

test("an open block lasts until now in the log itself, and until the last line in a copy", async () => {
  const { log } = await serverWithOpenRequest();
  const [live, copy] = await Promise.all([reportOf([log]), reportOf([scratchFile(readFileSync(log))])]);
  expect(copy.tree).toMatchObject([{ status: "open", duration: expect.closeTo(0, -2) }]);
  expect(live.tree[0].duration > copy.tree[0].duration).toBe(process.platform === "linux");
});

test("a pid says nothing where the log is another host's, or older than the process", async () => {
  const { log } = await serverWithOpenRequest();
  const edited = (change) => {
    const events = readFileSync(log, "utf8").trimEnd().split("\n").map(JSON.parse);
    return scratchFile(events.map((event) => JSON.stringify({ ...event, ...change(event) })).join("\n"));
  };
  const logs = [edited(() => ({ host: "elsewhere" })), edited(({ time_us }) => ({ time_us: time_us - 3600e6 }))];
  for (const { tree } of await Promise.all(logs.map((file) => reportOf([file])))) {
    expect(tree).toMatchObject([{ status: "interrupted" }]);
  }
});
