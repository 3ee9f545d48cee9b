import { expect, test } from "vitest";
import { scratchProject } from "../support/process.js";
import { expectSameUnderRun } from "./differential.js";

const PRELUDE = `
const childProcess = require("node:child_process");
const fs = require("node:fs");
const { Worker } = require("node:worker_threads");
const spin = (ms) => { for (const end = Date.now() + ms; Date.now() < end; ); };
`;

/** The name, what it must print, and the program. */
const PROGRAMS = [
  ["an uncaught exception", "before", `console.log("before"); throw new Error("boom");`],
  [
    "an unhandled rejection",
    "boom",
    `process.on("unhandledRejection", (e) => console.log(e)); Promise.reject("boom");`,
  ],
  [
    "an exit listener that sets the code",
    "0",
    `process.on("exit", (code) => { console.log(code); process.exitCode = 7; });`,
  ],
  [
    "the order of ticks, microtasks and timers",
    "tick micro timer beforeExit",
    `const order = [];
     setTimeout(() => order.push("timer"), 30);
     queueMicrotask(() => order.push("micro"));
     process.nextTick(() => order.push("tick"));
     process.on("worker", () => order.push("worker")).on("beforeExit", () => console.log(...order, "beforeExit"));`,
  ],
  [
    "SIGINT to a busy child",
    "SIGINT",
    `const child = childProcess.spawn(process.execPath, ["-e", "console.log(1); for (;;);"]);
     child.stdout.once("data", () => child.kill("SIGINT"));
     child.on("exit", (_, signal) => console.log(signal));`,
  ],
  [
    "a SIGPROF listener that comes and goes",
    "0",
    `let calls = 0;
     const listener = () => calls++;
     process.on("SIGPROF", listener);
     spin(50);
     setTimeout(() => { process.off("SIGPROF", listener); spin(50); console.log(calls); }, 20);`,
  ],
  [
    "workers that end while others are terminated",
    "6 ended",
    `const workers = Array.from({ length: 6 }, () => new Worker("setInterval(() => {}, 1000)", { eval: true }));
     Promise.all(workers.map((worker) => new Promise((online) => worker.once("online", online))))
       .then(() => Promise.all(workers.map((worker) => worker.terminate())))
       .then((codes) => console.log(codes.length, "ended"));`,
  ],
  [
    "a handler that drains and raises the signal again",
    "drained",
    `process.prependOnceListener("SIGTERM", () => setTimeout(() => {
       console.log("drained");
       process.kill(process.pid, "SIGTERM");
     }, 20));
     setTimeout(() => {}, 50_000);
     process.kill(process.pid, "SIGTERM");`,
  ],
  [
    "a busy worker that is terminated",
    "1",
    `const worker = new Worker("require('worker_threads').parentPort.postMessage(0); for (;;);", { eval: true });
     worker.on("message", async () => console.log(await worker.terminate()));`,
  ],
  [
    "children's results and errors",
    "ETIMEDOUT",
    `const env = Object.freeze({ ...process.env, GREETING: "hello" });
     console.log(childProcess.execSync("echo $GREETING", { env, encoding: "utf8" }));
     console.log(childProcess.spawnSync("sleep", ["50"], { timeout: 20 }).error.code);
     childProcess.exec("exit 3", (error) => console.log(error.code, childProcess.execSync.name));`,
  ],
  [
    "an odd request that its client gives up",
    "alive",
    `const http = require("node:http");
     let client;
     const server = http.createServer((request) => {
       Object.assign(request, { route: { path: "/a" }, baseUrl: new URL("http://127.0.0.1/") });
       request.socket.on("close", () => server.close(() => console.log("alive")));
       client.destroy();
     });
     server.listen(0, "127.0.0.1", () => {
       client = http.get("http://127.0.0.1:" + server.address().port + "/a").on("error", () => {});
     });`,
  ],
];

const project = (source) => scratchProject({ "main.cjs": PRELUDE + source });

// A difference that shows only now and then is a race of ours, so it must not be retried away.
test.each(PROGRAMS)("the same under run: %s", { retry: 0 }, async (_, printed, source) => {
  const { stdout } = await expectSameUnderRun(["main.cjs"], { cwd: project(source) });
  expect(stdout).toContain(printed);
});

test("a descriptor above 2 and an IPC channel reach the program", async () => {
  const cwd = project(`
    fs.writeSync(3, "result");
    process.once("message", (text) => process.send(text + " back", () => process.disconnect()));`);
  const received = [];
  await expectSameUnderRun(["main.cjs"], {
    cwd,
    stdio: ["pipe", "pipe", "pipe", "pipe", "ipc"],
    prepare(child) {
      child.stdio[3].on("data", (bytes) => received.push(String(bytes)));
      child.on("message", (text) => received.push(text)).send("sent");
    },
  });
  expect(received.sort()).toEqual(["result", "result", "sent back", "sent back"]);
});
