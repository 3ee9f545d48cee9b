import { cpSync, existsSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { emptyProject, install, mustRun, pack } from "../support/packed.js";
import { projectRoot, runNode } from "../support/process.js";
import { checkConsumer } from "../support/type-check.js";

/** The oldest TypeScript that the docs promise. */
const OLD_TYPESCRIPT = "typescript@5.4";

const FILES = {
  "library.cjs": `const { Ctx } = require("spanwatch");
    exports.work = () => Ctx("required", () => {});`,
  "main.mjs": `import { Ctx } from "spanwatch";
    import { setup } from "spanwatch/otel";
    import { work } from "./library.cjs";
    setup();
    Ctx("imported 読む", (block) => [work(), console.log(block.span.isRecording())]);
    Ctx.report();`,
  "plain.cjs": `require("./library.cjs").work();`,
};
const TREE = /^imported 読む .*\n[├└]─ required /m;

/** A repository of the files as they now are, committed or not. Like any clone, it has nothing built. */
async function gitUrl(folder) {
  const listed = await mustRun("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], projectRoot);
  for (const file of listed.split("\0").filter((name) => name && existsSync(join(projectRoot, name)))) {
    cpSync(join(projectRoot, file), join(folder, file));
  }
  const identity = ["-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgSign=false"];
  for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "Copy"]])
    await mustRun("git", args, folder);
  return `git+${pathToFileURL(folder)}`;
}

describe.each([
  ["the tarball", pack],
  ["a git+file:// URL", gitUrl],
])("installed from %s into an empty project", (_, sourceIn) => {
  let source;
  let project;
  const node = (args, env) => runNode(args, { cwd: project.folder, env });
  beforeAll(async () => {
    [source, project] = [emptyProject(), emptyProject(FILES)];
    await install(project.folder, [await sourceIn(source.folder)]);
  });
  afterAll(() => {
    source.remove();
    project.remove();
  });

  test("import and require share one tree, and the SDK sets up", async () => {
    const result = await node(["main.mjs"]);
    expect(result).toMatchObject({ code: 0, stdout: expect.stringMatching(TREE), stderr: "" });
    expect(result.stdout).toMatch(/^true\n/);
  });

  test.each(["--import", "--require"])("%s spanwatch/register prints the tree at exit", async (flag) => {
    const result = await node([flag, "spanwatch/register", "plain.cjs"]);
    expect(result).toMatchObject({ code: 0, stdout: "", stderr: expect.stringMatching(/^required /m) });
  });

  test("the command reads a log back", async () => {
    await node(["main.mjs"], { SPANWATCH_LOG: "run.log" });
    const command = join(project.folder, "node_modules/.bin/spanwatch");
    expect(await mustRun(command, ["report", "run.log"], project.folder)).toMatch(TREE);
  });

  test("run needs no install in the project, and finds the blocks of one that has its own copy", async () => {
    const bare = emptyProject({ "timer.cjs": `console.time("timer"); console.timeEnd("timer");` });
    onTestFinished(bare.remove);
    const installed = join(project.folder, "node_modules/.bin/spanwatch");
    const timed = await runNode([installed, "run", "timer.cjs"], { cwd: bare.folder });
    expect(timed).toMatchObject({ code: 0, stderr: expect.stringMatching(/^node timer\.cjs .*\n.─ timer /m) });
    const { stderr } = await node([join(projectRoot, "dist/cli.cjs"), "run", "--no-profile", "plain.cjs"]);
    expect(stderr).toMatch(/^node plain\.cjs .*\n[├└]─ required /m);
  });

  test(`the types work, with no others installed, from ${OLD_TYPESCRIPT} on`, async () => {
    await install(source.folder, ["--ignore-scripts", "--prefix", join(source.folder, "old"), OLD_TYPESCRIPT]);
    const old = join(source.folder, "old/node_modules/typescript/bin/tsc");
    const fine = { code: 0, stdout: "" };
    expect(await checkConsumer(project.folder)).toEqual(fine);
    expect(await checkConsumer(project.folder, { module: "preserve", experimentalDecorators: true })).toEqual(fine);
    expect(await checkConsumer(project.folder, {}, old)).toEqual(fine);
  });
});
