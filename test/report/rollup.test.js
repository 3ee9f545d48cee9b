import { expect, test } from "vitest";
import { recordLog, reportOf, spanwatch } from "../support/command.js";
import { recordBuild, recordProfile } from "../support/profiles.js";

const rollup = async (log, by) =>
  (await reportOf([log, "--by", by])).rollup.map(({ name, self, total }) => `${name} ${self}/${total}`);

test("--by function has a dependency's inner functions too, and counts recursion once", async () => {
  expect((await reportOf([recordBuild(), "--by", "function"])).rollup).toEqual([
    { name: "main", file: "src/build.ts", line: 3, self: 50, total: 850 },
    { name: "parse", file: "node_modules/compiler/index.js", line: 10, self: 100, total: 500 },
    { name: "scan", file: "node_modules/compiler/index.js", line: 20, self: 400, total: 400 },
    { name: "printNode", file: "src/print.ts", line: 88, self: 300, total: 300 },
    { name: "(garbage collector)", self: 150, total: 150 },
    { name: "(module loading)", self: 100, total: 100 },
  ]);
});

test("a file or a package counts once, however many of its functions are on the stack", async () => {
  const log = recordBuild();
  const others = ["(garbage collector) 150/150", "(module loading) 100/100"];
  expect(await rollup(log, "file")).toEqual([
    "src/build.ts 50/850",
    "node_modules/compiler/index.js 500/500",
    "src/print.ts 300/300",
    ...others,
  ]);
  expect(await rollup(log, "package")).toEqual(["(own code) 350/850", "compiler 500/500", ...others]);
});

test("a tool that is run from node_modules is a package, and the profiler's own time is no row", async () => {
  const log = recordProfile((_, run) => {
    run(30, { name: "lint", file: "/app/node_modules/.pnpm/x@1/node_modules/@acme/linter/cli.js", line: 1 });
    run(20, "(spanwatch)");
  });
  expect(await rollup(log, "package")).toEqual(["@acme/linter 30/30"]);
});

test("the table", async () => {
  expect((await spanwatch(["report", recordBuild(), "--by", "file"])).stdout).toMatchInlineSnapshot(`
    "file                    self   total  share
    src/build.ts         50.0 ms  850 ms  77.3%  ███████▊
    compiler/index.js     500 ms  500 ms  45.5%  ████▌
    src/print.ts          300 ms  300 ms  27.3%  ██▊
    (garbage collector)   150 ms  150 ms  13.6%  █▍
    (module loading)      100 ms  100 ms   9.1%  ▉

    self: sampled time in the file itself. total: with all that it called.
    "
  `);
});

test("a long table keeps the rows with the most self time, and --no-fold keeps all", async () => {
  const callers = Array.from({ length: 80 }, (_, depth) => `caller${depth}`);
  const log = recordProfile((_, run) => [run(90, ...callers, "hot"), run(10, ...callers)]);
  const table = async (...flags) => (await spanwatch(["report", log, "--by", "function", ...flags])).stdout;
  expect(await table()).toMatch(/\nhot +90\.0 ms +90\.0 ms +90\.0%.*\n20 smaller functions not shown/s);
  expect((await table("--no-fold")).match(/caller\d+/g)).toHaveLength(80);
});

test("--by says when there is no profile, and takes only its three groups", async () => {
  const log = recordLog((Ctx) => Ctx("job", () => {}));
  const missing = await spanwatch(["report", log, "--by", "file", "--json"]);
  expect(missing).toMatchObject({ code: 1, stdout: "", stderr: expect.stringContaining("--by needs a profile") });
  expect((await spanwatch(["report", log, "--by", "line"])).stderr).toContain("function, file, package");
});
