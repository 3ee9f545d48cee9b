import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { outline } from "../support/tree.js";
import { runProgram } from "./run.js";

const PRELUDE = `
import { exec, execFile, execFileSync, execSync, fork, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { promisify } from "node:util";
import { Ctx } from "spanwatch";
`;

const run = (source, flags = ["--no-profile"]) =>
  runProgram({ "main.mjs": PRELUDE + source, "child.cjs": "" }, [...flags, "main.mjs"]);

test("every way to start a process makes a block under the current one, named without its arguments", async () => {
  const { code, tree, log } = await run(`
    Ctx("spawnSync", () => spawnSync("git", ["-C", "hunter", "--no-pager", "blame", "hunter"]));
    Ctx("execFileSync", () => execFileSync("/bin/echo", ["hunter"]));
    Ctx("execSync", () => execSync("cd / && KEY='a hunter' git version 2>&1 | cat"));
    Ctx("shell", () => spawnSync("echo", ["hunter"], { shell: true }));
    Ctx("computed", () => execSync("$(echo true) hunter"));
    await Ctx("spawn", () => once(spawn("sleep", ["0"], { env: {} }), "close"));
    await Ctx("exec", () => promisify(exec)("git version"));
    await Ctx("execFile", () => promisify(execFile)("echo", ["hunter"]));
  `);
  expect([code, outline(tree)]).toEqual([
    0,
    "node main.mjs(spawnSync(git blame), execFileSync(echo), execSync(git version), shell(echo), computed(sh), " +
      "spawn(sleep), exec(git version), execFile(echo))",
  ]);
  expect(readFileSync(log, "utf8")).not.toContain("hunter");
});

test("a Node child is one row, under the block or the shell that started it", async () => {
  const { tree } = await run(`
    Ctx("sync", () => execFileSync(process.execPath, ["child.cjs"], { env: { ...process.env } }));
    await Ctx("fork", () => once(fork("child.cjs"), "exit"));
    await Ctx("shell", () => promisify(exec)(\`"\${process.execPath}" child.cjs\`));
    execSync(\`echo | "\${process.execPath}" child.cjs\`);
    Ctx("outside the run", () => execFileSync(process.execPath, ["child.cjs"], { env: {} }));
  `);
  expect(outline(tree)).toBe(
    "node main.mjs(sync(node child.cjs), fork(node child.cjs), shell(node child.cjs), echo(node child.cjs), " +
      "outside the run(node))",
  );
});

test("a child's failure is its block's, and the program gets Node's own error", async () => {
  const { stdout, stderr, log } = await run(`
    try { execSync("false hunter"); } catch (error) { console.log(error.status); }
    try { spawnSync(7); } catch (error) { console.log(error.code); }
    console.log((await once(spawn("no-such-program", ["hunter"]), "error"))[0].code);
    const child = spawn("sleep", ["50"]);
    child.kill();
    await once(child, "exit");
  `);
  expect(stdout).toBe("1\nERR_INVALID_ARG_TYPE\nENOENT\n");
  expect(stderr).toMatch(
    /false .*✗ exit code 1\n.*no-such-program .*✗ could not be started\n.*sleep .*✗ ended by SIGTERM/s,
  );
  expect(stderr).not.toContain("spanwatch:");
  expect(readFileSync(log, "utf8")).not.toContain("hunter");
});

test("the wait for a synchronous child is no function's time", async () => {
  const { hotspots = [] } = await run(
    `function shellOut() {
       execFileSync("sleep", ["0.5"]);
       execFileSync(process.execPath, ["-e", "setTimeout(() => {}, 500)"]);
     }
     shellOut();`,
    [],
  );
  expect(hotspots.filter(({ name, self }) => name === "shellOut" && self > 400)).toEqual([]);
});

test("a Node child that loads spanwatch from the run's code cache shares it with the program", async () => {
  const child = `require("spanwatch").Ctx("block", () => console.log(require("@opentelemetry/api").trace.getTracer.name));`;
  const main = `
    for (let i = 0; i < 2; i++) require("node:child_process").execFileSync(process.execPath, ["child.cjs"], { stdio: "inherit" });
    console.log(require("node:fs").readdirSync(JSON.parse(process.env.SPANWATCH_RUN).folder).join());`;
  const { stdout, tree } = await runProgram({ "main.cjs": main, "child.cjs": child }, ["--no-profile", "main.cjs"]);
  expect(stdout).toMatch(/^getTracer\ngetTracer\ncode-v/);
  expect(outline(tree)).toBe("node main.cjs(node child.cjs(block), node child.cjs(block))");
});
