import { join } from "node:path";
import { expect, test } from "vitest";
import { scratchProject } from "../support/process.js";
import { loggedRun } from "./run.js";

/** Slow to compile and quick to run, so that hardly a sample has a frame of the package. */
const functions = Array.from({ length: 60_000 }, (_, i) => `function f${i}(a) { return [a, ${i}].map((b) => b + a); }`);

test.each([
  ["require", "main.cjs", "commonjs", 'require("heavy"); require("light");'],
  ["import of CommonJS", "main.mjs", "commonjs", 'import "heavy"; import "light";'],
  ["import of an ES module", "main.mjs", "module", 'import "heavy"; import "light";'],
])("the time to compile a package goes to that package: %s", async (_, main, type, source) => {
  const manifest = JSON.stringify({ type, exports: "./index.js" });
  const folder = scratchProject({
    [main]: source,
    "node_modules/heavy/package.json": manifest,
    "node_modules/heavy/index.js": functions.join("\n"),
    "node_modules/light/package.json": manifest,
    "node_modules/light/index.js": "",
  });
  const { code, hotspots } = await loggedRun([join(folder, main)]);
  const loads = hotspots.filter(({ name }) => name === "(module loading)");
  expect(code).toBe(0);
  expect(loads[0].package).toBe("heavy");
  expect(loads[0].self).toBeGreaterThan(loads.reduce((sum, { self }) => sum + self, 0) / 2);
});
