import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { projectRoot, runNode, scratchProject } from "../support/process.js";

const SPIN = "for (const end = performance.now() + 40; performance.now() < end; );";

/** Each form of function is on a line of its own, with the name that it must get. */
const FORMS = [
  ["declared", "function declared<T extends { a: 1 }>(x?: T): void { SPIN }"],
  ["awaiting", "async function awaiting(): Promise<void> { await null; SPIN }"],
  ["generating", "function* generating() { SPIN yield 1; }"],
  ["streaming", "async function* streaming() { await null; SPIN yield 1; }"],
  ["arrow", "const arrow = (text = '}'): void => { SPIN };"],
  ["asyncArrow", "const asyncArrow = async () => { await null; SPIN };"],
  ["expression", "const expression = function () { SPIN };"],
  ["property", "const object = { property: () => { SPIN },"],
  ["shorthand", "  async shorthand() { await null; SPIN } };"],
  ["Shop", "class Shop { constructor() { SPIN }"],
  ["method", "  async method() { this.#hidden(); await null; SPIN }"],
  ["#hidden", "  #hidden() { SPIN }"],
  ["field", "  field = () => { SPIN };"],
  ["create", "  static create() { SPIN return new Shop(); }"],
  ["get size", "  get size() { SPIN return 1; } }"],
];

const SOURCE = `${FORMS.map(([, line]) => line.replace("SPIN", SPIN)).join("\n")}
import { Ctx } from "spanwatch";
Ctx("all", async () => {
  const shop = Shop.create();
  for (const call of [declared, awaiting, arrow, asyncArrow, expression, object.property, object.shorthand, shop.field]) await call();
  await shop.method();
  await streaming().next();
  return [shop.size, ...generating()];
}).then(() => console.log(JSON.stringify(Ctx.hotspots({ limit: 100 }))));
`;

async function hotspotsOf(script, cwd) {
  const { code, stdout, stderr } = await runNode([script], { cwd, env: { SPANWATCH_PROFILE: "1" } });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return JSON.parse(stdout);
}

const esbuild = (options) => (absWorkingDir) =>
  build({ absWorkingDir, entryPoints: ["app.ts"], outdir: "out", format: "cjs", sourcemap: true, ...options });

async function tsc(cwd) {
  const flags = ["--noCheck", "--sourceMap", "--target", "es2016", "--module", "nodenext", "--outDir", "out"];
  const result = await runNode([join(projectRoot, "node_modules/typescript/bin/tsc"), ...flags, "app.ts"], { cwd });
  expect(result).toMatchObject({ code: 0 });
}

test.each([
  ["tsc for ES2016", tsc],
  ["esbuild, minified", esbuild({ minify: true })],
  ["esbuild for ES2016, minified", esbuild({ minify: true, target: "es2016" })],
])("compiled by %s, every form of function has its own name and line", async (_, compile) => {
  const folder = scratchProject({ "app.ts": SOURCE });
  await compile(folder);
  const places = (await hotspotsOf("out/app.js", folder)).map(({ name, file, line }) => `${name} ${file}:${line}`);
  const expected = FORMS.map(([name], index) => `${name} app.ts:${index + 1}`);
  expect(
    expected.filter((place) => !places.includes(place)),
    places.join("\n"),
  ).toEqual([]);
});

test("a WebAssembly function is shown by the name that its module gives it", async () => {
  const sized = (...bytes) => [bytes.length, ...bytes];
  const text = (word) => sized(...Buffer.from(word));
  // loop: local.get 0, i32.const 1, i32.sub, local.tee 0, br_if 0
  const countDown = [0, 0x03, 0x40, 0x20, 0, 0x41, 1, 0x6b, 0x22, 0, 0x0d, 0, 0x0b, 0x0b];
  const sections = [
    [1, 1, 0x60, 1, 0x7f, 0],
    [3, 1, 0],
    [7, 1, ...text("run"), 0, 0],
    [10, 1, ...sized(...countDown)],
    [0, ...text("name"), 1, ...sized(1, 0, ...text("countDown"))],
  ];
  const folder = scratchProject({
    "module.wasm": Buffer.from([
      0,
      ...Buffer.from("asm"),
      1,
      0,
      0,
      0,
      ...sections.flatMap(([id, ...bytes]) => [id, ...sized(...bytes)]),
    ]),
    "main.cjs": `const { Ctx } = require("spanwatch");
      const { run } = new WebAssembly.Instance(new WebAssembly.Module(require("node:fs").readFileSync("module.wasm"))).exports;
      Ctx("count", () => { for (const end = Date.now() + 100; Date.now() < end; ) run(1e7); });
      console.log(JSON.stringify(Ctx.hotspots()));`,
  });
  expect(await hotspotsOf("main.cjs", folder)).toContainEqual(
    expect.objectContaining({ name: "countDown", file: "WebAssembly", path: ["count"] }),
  );
});

test("compiled in memory with no map, a function is found by its name, or has no line", async () => {
  const folder = scratchProject({
    "app.js": `function single() { ${SPIN} }
      const a = { twin() { ${SPIN} } };
      const b = { twin() {} };
      single(), a.twin();`,
    "main.cjs": `const { Ctx } = require("spanwatch");
      const filename = require.resolve("./app.js");
      Ctx("all", () => require("node:vm").runInThisContext("\\n".repeat(9) + require("node:fs").readFileSync(filename), { filename }));
      console.log(JSON.stringify(Ctx.hotspots()));`,
  });
  const places = (await hotspotsOf("main.cjs", folder)).map(({ name, file, line }) => `${name} ${file}:${line}`);
  expect(places).toEqual(expect.arrayContaining(["single app.js:1", "twin app.js:undefined"]));
});
