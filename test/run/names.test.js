import { chmodSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchProject } from "../support/process.js";
import { outline } from "../support/tree.js";
import { loggedRun, runProgram, startRun } from "./run.js";

test("a command and its only process are one row", async () => {
  const cwd = scratchProject({ "bin/tool": "#!/usr/bin/env node\n" });
  chmodSync(join(cwd, "bin/tool"), 0o755);
  const { tree } = await loggedRun(["--no-profile", "--", "bin/tool", "--check"], { cwd });
  expect(outline(tree)).toBe("tool");
});

test("npm scripts carry their names", async () => {
  const scripts = { test: "npm run -s build:js -- --token=secret", "build:js": "node build.js" };
  const files = { "package.json": JSON.stringify({ scripts }), "build.js": "" };
  const env = { npm_config_update_notifier: "false", NODE_DISABLE_COMPILE_CACHE: "1" };
  const { tree } = await runProgram(files, ["--no-profile", "--", "npm", "test"], { env });
  expect(outline(tree)).toBe("npm test(npm run build:js(node build.js))");
});

test("a loader's thread is not interrupted", async () => {
  const main = `import { register } from "node:module"; register("./hooks.mjs", import.meta.url); await import("node:os");`;
  const { code, stderr } = await runProgram({ "main.mjs": main, "hooks.mjs": "" }, ["main.mjs"]);
  expect([code, stderr]).toEqual([0, expect.not.stringMatching(/interrupted|missing/)]);
});

test("a missing script file gets no advice about commands", async () => {
  expect(await startRun(["no-such.js"]).done).toMatchObject({
    code: 1,
    stderr: 'spanwatch: cannot run "no-such.js": no such file\n',
  });
});
