import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { parents, startCollector } from "../otel/collector.js";
import { PATIENT } from "../otel/program.js";
import { runNode, scratchProject, start } from "../support/process.js";

async function example(name, args = [], collector = undefined) {
  const env = { ...PATIENT, OTEL_EXPORTER_OTLP_ENDPOINT: collector?.url };
  const { code, stdout, stderr } = await runNode([`examples/${name}.js`, ...args], { env });
  expect({ code, stderr }).toEqual({ code: 0, stderr: "" });
  return stdout;
}

/** The first column of the printed tree, without the times of markers, or the contention that a busy machine adds. */
function treeIn(stdout) {
  const [, rows] = /^ +wall .*\n((?:.+\n)+)/m.exec(stdout);
  return rows
    .replace(/^.*─ ! .*\n/gm, "")
    .replace(/@.*?\) /g, "@ ")
    .replace(/ {2,}[\d.]+ (ns|µs|ms|s)\b.*/g, "")
    .trimEnd()
    .split("\n");
}

test("offline.js prints its tree", async () => {
  expect(treeIn(await example("offline"))).toEqual([
    "sign in",
    "├─ load profile ∥",
    "└─ check password ∥",
    "   ├─ @ hash loaded",
    "   └─ deriveKey",
  ]);
});

test("invoices.js, under run, names its wait, its import and its hot function", async () => {
  const { code, stdout, stderr } = await runNode(["dist/cli.cjs", "run", "examples/invoices.js"]);
  expect(code, stderr).toBe(0);
  expect(stdout).toContain("Wrote 4000 invoices");
  // A busy machine can use up the time for stack traces, so the wait's line is not asked for.
  expect(stderr).toMatch(/─ … .* socket /);
  expect(stderr).toMatch(/─ ƒ \(module loading\) +@bufbuild\/protobuf/);
  expect(stderr).toMatch(/─ ƒ dropDuplicates/);
});

test("pipeline.js has the same result with its regression, and compare lists its blocks", async () => {
  const [before, after] = await Promise.all([example("pipeline"), example("pipeline", ["--regression"])]);
  expect(after).toBe(before);
  const command = `"${process.execPath}" examples/pipeline.js`;
  const flags = ["--runs", "2", "--warmup", "0", "--json"];
  const { stdout } = await runNode(["dist/cli.cjs", "compare", ...flags, command, `${command} --regression`]);
  const paths = JSON.parse(stdout).paths.map(({ path }) => path.join());
  expect(paths.sort()).toEqual(["", "compress", "generate", "parse"]);
});

test("jaeger.js sends its trace, and prints where to see it", async () => {
  const collector = await startCollector();
  const stdout = await example("jaeger", [], collector);
  expect(parents(collector.spans)).toEqual({
    "import orders": null,
    download: "import orders",
    parse: "import orders",
  });
  expect(stdout).toContain(`Sent 4 spans. See http://localhost:16686/trace/${collector.spans[0].traceId}\n`);
});

test("embedded.js prints the service's spans and the blocks in one tree", async () => {
  expect(treeIn(await example("embedded"))).toEqual([
    "POST /orders",
    "├─ SELECT cart",
    "└─ check out",
    "   ├─ reserve stock",
    "   ├─ INSERT orders",
    "   ├─ @ order stored",
    "   └─ sign receipt",
  ]);
});

describe("slow-service.js", () => {
  const findingsIn = (stdout) =>
    Array.from(stdout.matchAll(/^ *[\d.]+ m?s {2}(\w+) +.*?"(.*?)"/gm), ([, kind, name]) => `${kind}: ${name}`);
  const FAULTS = ["serial: SELECT customer", "blocking: read secrets", "stall: score customers", "contended: SELECT 1"];

  test("explains each of its faults, and --fixed mends them", async () => {
    const [slow, fixed] = await Promise.all([example("slow-service"), example("slow-service", ["--fixed"])]);
    expect(findingsIn(slow)).toEqual(expect.arrayContaining(FAULTS));
    expect(slow).toMatch(/─ ! .* contended, stalled by score customers$/m);
    // A busy machine can hold any thread for 50 ms, which is then rightly found.
    expect(fixed).toContain("Critical path");
    expect(findingsIn(fixed)).not.toContain(FAULTS[0]);
    expect(findingsIn(fixed).length).toBeLessThan(FAULTS.length);
  });
});

describe("digest.js", () => {
  const FILES = { "a.txt": "alpha\n", "deep/b.txt": "beta\n".repeat(1000), ".git/skipped": "x" };
  const sha256 = (data) => createHash("sha256").update(data).digest();

  test("is what npm start runs, on this checkout", async () => {
    const { code, stdout } = await start("npm", ["start", "--silent"]).done;
    expect(code).toBe(0);
    expect(stdout).toMatch(/^digest .*\n(.*\n)*.*─ file ×[\d,]{3,}/m);
    expect(stdout).not.toContain("Trace id");
  });

  test("hashes the directory that it is given, and exports if there is an endpoint", async () => {
    const collector = await startCollector();
    const stdout = await example("digest", [scratchProject(FILES)], collector);
    const hash = sha256(Buffer.concat([sha256(FILES["a.txt"]), sha256(FILES["deep/b.txt"])])).toString("hex");
    expect(stdout).toMatch(new RegExp(`^2 files, 5,006 bytes, \\d+ compressed\nsha256 ${hash}\n`));
    expect(stdout).toContain(`Sent 11 spans. Trace id: ${collector.spans[0].traceId}\n`);
  });

  test("says so if the directory is not there", async () => {
    const { code, stderr } = await runNode(["examples/digest.js", "no such folder"]);
    expect(code).toBe(1);
    expect(stderr).toMatch(/^Cannot digest .*no such folder: ENOENT.*\n$/);
  });
});
