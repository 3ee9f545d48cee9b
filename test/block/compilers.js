import { readFileSync } from "node:fs";
import { join } from "node:path";
import { transformSync } from "esbuild";
import { expect } from "vitest";
import { projectRoot, runNode, scratchProject } from "../support/process.js";

/** Compiles TypeScript with the real tsc, and gives the JavaScript. */
export async function tsc(source, compilerOptions) {
  const settings = { module: "es2022", noCheck: true, types: [], ...compilerOptions };
  const folder = scratchProject({ "main.ts": source, "tsconfig.json": JSON.stringify({ compilerOptions: settings }) });
  const { code, stdout } = await runNode([join(projectRoot, "node_modules/typescript/bin/tsc"), "-p", folder]);
  expect({ code, stdout }).toEqual({ code: 0, stdout: "" });
  return readFileSync(join(folder, "main.js"), "utf8");
}

export function esbuild(source, target, options) {
  return transformSync(source, { loader: "ts", target, ...options }).code;
}

const hasNativeUsing = Number.parseInt(process.versions.node, 10) >= 24;

/** The ways in which `using` reaches Node. CI runs on versions with and without the native one. */
export const USING_COMPILERS = [
  ["tsc", (source) => tsc(source, { target: "es2022" })],
  ["tsc for ES2016", (source) => tsc(source, { target: "es2016" })],
  ["esbuild", (source) => esbuild(source, "es2022")],
  ["esbuild for ES2016", (source) => esbuild(source, "es2016")],
  ["esbuild for ES2016, minified", (source) => esbuild(source, "es2016", { minify: true })],
  ...(hasNativeUsing ? [["native", (source) => source]] : []),
];
