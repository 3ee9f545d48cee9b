import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { reportOf } from "../../support/command.js";
import { projectRoot, scratchProject } from "../../support/process.js";
import { installTools } from "../../support/tools.js";
import { lineOf } from "../../waits/scenario.js";
import { causesIn, FIXTURES, startRun } from "./run.js";

let modules;
beforeAll(async () => {
  modules = join(await installTools(), "node_modules");
});

const finding = (kind, text) => expect.objectContaining({ kind, text: expect.stringMatching(text) });

function projectWithTypeScript(files) {
  const folder = scratchProject(files);
  symlinkSync(join(modules, "typescript"), join(folder, "node_modules/typescript"), "junction");
  return folder;
}

test.each([
  ["main.cjs", 'require("typescript");'],
  ["main.mjs", 'import "typescript";'],
])("a start-up that one package dominates: %s", async (main, source) => {
  const { findings } = await startRun([main], { cwd: projectWithTypeScript({ [main]: source }) }).done;
  expect(findings).toContainEqual(finding("import", /^typescript took .* to load/));
});

test.each(["async", "sync"])("60 serial git calls: %s", async (how) => {
  const { findings } = await startRun(["git.js", how]).done;
  expect(findings).toContainEqual(finding("serial", /^60 calls of "git hash-object" ran one after another/));
});

test("5,000 serial stat and readFile calls", async () => {
  const { findings } = await startRun(["files.js"]).done;
  for (const call of ["stat", "readFile"]) {
    const line = lineOf(call, join(FIXTURES, "files.js"));
    expect(findings).toContainEqual(
      finding("serial", `the file system.* (4,[7-9]|5,[0-2])\\d\\d times at files\\.js:${line}`),
    );
  }
});

test("tsc: the checker, with its other phases in the tree", async () => {
  // Checking the DOM's declarations is as much work as a small project.
  const cwd = scratchProject({ "main.ts": "export const title: string = document.title;" });
  const { findings, stderr } = await startRun([join(modules, ".bin/tsc"), "--noEmit", "main.ts"], { cwd }).done;
  expect(findings).toContainEqual(finding("hot", /(went|%) to (\w+ › )?(check\w+|getSemanticDiagnostics)/));
  for (const phase of ["checkSourceFile", "createProgram", "bindSourceFile"]) expect(stderr).toContain(`ƒ ${phase}`);
});

test("Prettier: parsing and printing", async () => {
  const cwd = scratchProject();
  for (const part of ["analysis", "report"])
    cpSync(join(projectRoot, "src", part), join(cwd, "src", part), { recursive: true });
  const { findings, stderr } = await startRun([join(modules, ".bin/prettier"), "--write", "src"], { cwd }).done;
  expect(findings).toContainEqual(finding("hot", /parse|print|coreFormat/));
  expect(stderr).toMatch(/ƒ parse/);
  expect(stderr).toMatch(/ƒ printAstToDoc/);
});

test("--by file ranks ESLint's rules as TIMING does", async () => {
  const rules = { indent: 1, "no-unused-vars": 1, "no-debugger": 1 };
  const cwd = scratchProject({ "eslint.config.cjs": `module.exports = [{ rules: ${JSON.stringify(rules)} }];` });
  cpSync(join(modules, "eslint/lib/linter"), join(cwd, "src"), { recursive: true });
  const args = [join(modules, ".bin/eslint"), "--no-inline-config", "--output-file", "problems.txt", "src"];
  const { stdout, log } = await startRun(args, { cwd, env: { TIMING: "1" } }).done;
  const timed = [...stdout.matchAll(/^([a-z-]+) +\| +([\d.]+)/gm)].map(([, rule, ms]) => ({ rule, ms: Number(ms) }));
  const { rollup } = await reportOf([log, "--by", "file"]);
  const totalOf = ({ rule }) => rollup.find(({ name }) => name.endsWith(`/rules/${rule}.js`))?.total ?? 0;
  expect(timed).toHaveLength(3);
  expect(totalOf(timed[0])).toBeGreaterThan(Math.max(totalOf(timed[1]), totalOf(timed[2])));
  expect(totalOf(timed[0]) / timed[0].ms).toSatisfy((ratio) => ratio > 0.5 && ratio < 1.5);
});

test("a program that does the same work well gets none of these findings", async () => {
  const result = await startRun(["healthy.js"]).done;
  expect(result.stderr).toContain("git hash-object ×4");
  expect([...result.findings, ...result.rest].filter(({ kind }) => kind === "import")).toEqual([]);
  expect(causesIn(result)).toEqual([]);
});
