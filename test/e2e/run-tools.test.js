import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { expectSameUnderRun } from "../run/differential.js";
import { loggedRun } from "../run/run.js";
import { projectRoot, scratchProject } from "../support/process.js";
import { installTools } from "../support/tools.js";

let tools;
beforeAll(async () => {
  tools = join(await installTools(), "node_modules");
}, 240_000);

function projectWith(name, from, files) {
  const folder = scratchProject(files);
  symlinkSync(join(from, name), join(folder, "node_modules", name), "junction");
  return folder;
}

test("Prettier prints the same, and is one row", async () => {
  const args = [join(tools, "prettier/bin/prettier.cjs"), "--print-width=60", "src/cpu", "src/run"];
  const { stdout, stderr } = await expectSameUnderRun(args, { cwd: projectRoot });
  expect(stdout).toContain("export function");
  expect(stderr.match(/prettier\.cjs +\d/g)).toHaveLength(1);
});

test("tsc finds the same error", async () => {
  const cwd = scratchProject({ "app.ts": 'export const count: number = "many";\n' });
  const args = [join(tools, "typescript/bin/tsc"), "--noEmit", "--lib", "es5", "app.ts"];
  expect(await expectSameUnderRun(args, { cwd })).toMatchObject({ code: 2, stdout: expect.stringContaining("TS2322") });
});

const CRUNCH = `export default function crunch(ms) {
  let sum = 0;
  for (const end = Date.now() + ms; Date.now() < end; ) for (let i = 0; i < 1e5; i++) sum += Math.sqrt(i);
  return sum > 0 && ms;
}`;

test.each(["forks", "threads"])("Vitest gives the same results with %s, whose samples arrive", async (pool) => {
  const cwd = projectWith("vitest", join(projectRoot, "node_modules"), {
    "crunch.js": CRUNCH,
    "a.test.js": `import { expect, test } from "vitest";
      import crunch from "./crunch.js";
      test("passes", () => expect(crunch(1500)).toBe(1500));
      test("fails", () => expect(1).toBe(2));`,
  });
  const args = ["node_modules/vitest/vitest.mjs", "run", "--no-cache", `--pool=${pool}`, "--reporter=tap-flat"];
  const normalize = (text) => text.replace(/# time=.*/g, "");
  const { code, stdout, stderr } = await expectSameUnderRun(args, { cwd, normalize });
  expect([code, stdout]).toEqual([1, expect.stringMatching(/^ok 1 .*^not ok 2 /ms)]);
  expect(stderr).toMatch(/ƒ crunch +crunch\.js:1 /);
  expect(stderr).not.toMatch(/outside blocks|are missing/);
});

const poolProject = (end) =>
  projectWith("piscina", tools, {
    "crunch.mjs": CRUNCH,
    "pool.mjs": `import Piscina from "piscina";
      const pool = new Piscina({ filename: new URL("./crunch.mjs", import.meta.url).href, minThreads: 1, maxThreads: 1 });
      console.log(await Promise.all(Array.from({ length: 12 }, () => pool.run(200))));
      ${end}`,
  });

test("a piscina pool gives the same results", async () => {
  const { stdout } = await expectSameUnderRun(["pool.mjs"], { cwd: poolProject("await pool.destroy();") });
  expect(stdout.match(/200/g)).toHaveLength(12);
});

test.each([
  ["destroyed", "await pool.destroy();"],
  ["left running", ""],
])("nine tenths of the samples of a piscina pool that is %s arrive", async (_, end) => {
  const { hotspots } = await loggedRun(["pool.mjs"], { cwd: poolProject(end) });
  expect(hotspots.find(({ name }) => name === "crunch").total).toBeGreaterThan(0.9 * 12 * 200);
});
