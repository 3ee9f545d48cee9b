import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parents, startCollector } from "../otel/collector.js";
import { PATIENT } from "../otel/program.js";
import { eventually } from "../support/live.js";
import { scratchProject } from "../support/process.js";
import { outline } from "../support/tree.js";
import { loggedRun, startRun } from "./run.js";

test("arguments, input, output and the exit code pass through, and the report follows on stderr", async () => {
  const args = ["--log", "--help", "-V", "--", "two words", ""];
  const { code, stdout, stderr } = await startRun(["echo.cjs", ...args], { input: "typed" }).done;
  expect([code, JSON.parse(stdout)]).toEqual([3, { args, execArgv: [], input: "typed" }]);
  expect(stderr).toMatch(/^to stderr\n\n +wall +self +cpu\nnode echo\.cjs \[error\] .*\n.─ ✗ exit code 3\n/);
});

test("blocks, timers, measures, requests and workers make one tree, beside the requests that are served", async () => {
  const { code, stdout, tree } = await loggedRun(["--no-profile", "timings.mjs"]);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/^timer: .*s\nin thread: .*s\n$/)]);
  expect(outline(tree)).toBe(
    "node timings.mjs(timer(block(outer(inner))), twin, twin, GET 127.0.0.1/users/:id, " +
      "worker thread.cjs(in thread)), private, GET /users/:id(handler)",
  );
});

test("names the hot function in the tree, and in a finding under it", async () => {
  const { stderr } = await startRun(["hot.mjs"]).done;
  expect(stderr).toMatch(/─ compute .*\n.*─ ƒ crunch +hot\.mjs:\d+ /);
  expect(stderr).toMatch(/\nFindings\n.* hot +\d+% of the self time of "compute"/s);
});

test("a command's Node processes are one tree, named without their arguments", async () => {
  const line = `"${process.execPath}" parent.cjs; "${process.execPath}" -e 0; exit 5`;
  const { code, tree, hotspots = [] } = await loggedRun(["--no-profile", "--", "sh", "-c", line]);
  expect([code, hotspots]).toEqual([5, []]);
  expect(outline(tree)).toBe("sh(node parent.cjs(node thread.cjs(in thread)), node --eval)");
  expect(JSON.stringify(tree)).not.toContain("secret");
});

test("with a collector in the environment, the blocks are also exported", async () => {
  const { url, spans } = await startCollector();
  const { stderr } = await startRun(["hot.mjs"], { env: { ...PATIENT, OTEL_EXPORTER_OTLP_ENDPOINT: url } }).done;
  expect(stderr).toMatch(/─ compute /);
  expect(parents(spans)).toEqual({ "node hot.mjs": null, compute: "node hot.mjs" });
});

test("a program's own SDK gets its spans and blocks, and nothing goes out twice", async () => {
  const { url, spans } = await startCollector();
  const { stdout, tree } = await loggedRun(["own-sdk.cjs"], { env: { ...PATIENT, OTEL_EXPORTER_OTLP_ENDPOINT: url } });
  expect(JSON.parse(stdout)).toEqual(["span", "block"]);
  expect(outline(tree)).toBe("node own-sdk.cjs(block)");
  expect(spans.map(({ name }) => name)).toEqual(["node own-sdk.cjs"]);
});

test("--view serves the finished run until Ctrl+C, and then gives the program's exit code", async () => {
  const { child, done } = startRun(["--view", "--no-profile", "echo.cjs"], { env: { BROWSER: "none" }, input: "" });
  let output = "";
  child.stderr.on("data", (chunk) => {
    output += chunk;
  });
  const [address] = await eventually(() => [.../http:\S+(?=\s)/.exec(output)]);
  let events = "";
  for await (const chunk of (await fetch(new URL("events", address))).body) {
    events += Buffer.from(chunk);
    if (events.includes("event: status")) break;
  }
  expect(events).toContain('"name":"node echo.cjs"');
  child.kill("SIGINT");
  expect(await done).toMatchObject({ code: 3 });
});

test("the program keeps its own NODE_OPTIONS and its own log", async () => {
  const own = join(scratchProject(), "own.log");
  const env = { NODE_OPTIONS: "--require ./thread.cjs", SPANWATCH_LOG: own };
  const { tree } = await loggedRun(["--no-profile", "--", process.execPath, "-e", "0"], { env });
  expect(outline(tree)).toBe("node --eval(in thread)");
  expect(readFileSync(own, "utf8")).toContain('"name":"in thread"');
});

test.each([
  [["npm", "test"], 1, 'there is no script "npm". A command goes after "--"'],
  [["--", "./no-such-command"], 127, 'cannot run "./no-such-command": no such file'],
  [["--log", "echo.cjs", "thread.cjs"], 1, "which is not a spanwatch log"],
  [["--log", "no/such/folder.log", "thread.cjs"], 1, "cannot write"],
])("run %j says what is wrong, and runs nothing", async (args, code, message) => {
  expect(await startRun(args).done).toMatchObject({ code, stdout: "", stderr: expect.stringContaining(message) });
});
