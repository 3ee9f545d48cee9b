import { join } from "node:path";
import { expect, test } from "vitest";
import { answerOf, WITH_SDK } from "../block/program.js";
import { reportOf, scratchFile, spanwatch } from "../support/command.js";
import { runNode, scratchProject } from "../support/process.js";
import { flatten } from "../support/tree.js";

// V8's compilers and background threads move the heap's size by up to half a megabyte, in whichever block runs.
const STEADY_HEAP = ["--single-threaded", "--no-opt", "--no-maglev", "--no-sparkplug"];

async function scenario(name, env) {
  const args = [...STEADY_HEAP, "--expose-gc", "test/allocations/fixtures/scenarios.cjs", name];
  const { code, stdout, stderr } = await runNode(args, { env });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return JSON.parse(stdout);
}

// Each block is named by the megabytes that it allocates.
test.each([
  ["sizes", 3],
  ["concurrent", 6],
  ["nested", 2],
])("each block has its bytes within a tenth: %s", async (name, count) => {
  const blocks = flatten((await scenario(name)).tree);
  expect(blocks).toHaveLength(count);
  for (const { name, allocated } of blocks) {
    expect(Math.abs(allocated / (name * 1e6) - 1), `${allocated} bytes for ${name} MB`).toBeLessThan(0.1);
  }
});

test("what is allocated outside a block, while it waits, is not its own", async () => {
  expect((await scenario("outside")).tree[0].allocated).toBeLessThan(1e6);
});

test("a block's span has its bytes", async () => {
  const [exported, recorded] = await answerOf(`${WITH_SDK}
    Ctx.configure({ allocations: true });
    Ctx("fill", () => new Array(500_000).fill(1));
    answer([exported()[0].attributes["spanwatch.allocated_bytes"], Ctx.tree()[0].allocated]);`);
  expect(recorded).toBeGreaterThan(1e6);
  expect(exported).toBe(recorded);
});

test("the log and the report have the bytes", async () => {
  const log = scratchFile(undefined, "run.log");
  const { tree, report } = await scenario("nested", { SPANWATCH_LOG: log });
  expect((await reportOf([log])).tree[1].allocated).toBe(tree[0].allocated);
  expect(report).toMatch(/ alloc\n(.*\n)*30 .* \d\d\.\d MB/);
});

test("a collector's pause is named as such, and its finding names the block that allocated", async () => {
  const { tree, findings } = await scenario("pause");
  expect(tree.find(({ name }) => name === "victim").stalledBy).toBe("(garbage collector)");
  expect(findings.find(({ kind }) => kind === "gc")).toMatchObject({
    path: ["fill"],
    text: expect.stringMatching(/^The garbage collector paused the thread for .* the most came from "fill" \d+ MB/),
  });
});

test("under run, the process has what it allocated in its last callback", async () => {
  const folder = scratchProject({
    "main.mjs": "for (let i = 0; i < 25_000; i++) globalThis.kept = new Array(1000).fill(i);",
  });
  const log = join(folder, "run.log");
  await spanwatch(["run", "--log", log, "main.mjs"], { cwd: folder });
  expect((await reportOf([log])).tree[0].allocated / 200e6).toSatisfy((ratio) => Math.abs(ratio - 1) < 0.1);
});

test("under run, collecting samples allocates nothing for the program", async () => {
  const folder = scratchProject({
    "main.cjs": "Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 500); setTimeout(() => {}, 100);",
  });
  const log = join(folder, "run.log");
  await spanwatch(["run", "--log", log, "--", process.execPath, ...STEADY_HEAP, "main.cjs"], { cwd: folder });
  // Loading the script takes up to 0.75 MB, and the collections would add about 1 MB.
  expect((await reportOf([log])).tree[0].allocated).toBeLessThan(1e6);
});
