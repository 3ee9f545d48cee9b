import { expect, test } from "vitest";
import { spanwatch } from "../support/command.js";
import { recordProfile } from "../support/profiles.js";

const inJob = (program) => recordProfile((Ctx, run) => Ctx("job", () => program(run, Ctx)));
const findingsOf = async (log) => JSON.parse((await spanwatch(["explain", log, "--json"])).stdout).findings;
const explained = async (log) => (await spanwatch(["explain", log, "--width", "200"])).stdout;

const app = { name: "(top level)", file: "app.js", line: 1 };
const loading = (name) => ({ name: "(module loading)", file: `node_modules/${name}/`, package: name });
const topLevel = (name) => ({ name: "(top level)", file: `node_modules/${name}/index.js`, line: 1, package: name });

test("where no one function is hot, the finding names the phases", async () => {
  const check = { name: "checkFile", file: "check.js", line: 7 };
  const log = inJob((run) => {
    for (let rule = 0; rule < 30; rule++) {
      run(15, "main", "compile", "diagnose", "getErrors", check, `rule${rule}`);
      run(5, "main", "compile", "diagnose", "bind", `node${rule}`);
      run(12, "main", "compile", "parse", `syntax${rule}`);
    }
    run(40, "(garbage collector)");
  });
  expect(await findingsOf(log)).toEqual([
    {
      kind: "hot",
      path: ["job"],
      time: 450,
      text:
        '45% of the self time of "job", 450 ms, went to getErrors › checkFile (check.js:7) and what it called; ' +
        "36% to parse and 15% to bind.",
    },
  ]);
});

test("a short phase is no finding", async () => {
  const log = inJob((run) => {
    for (let rule = 0; rule < 30; rule++) run(5, "main", `rule${rule}`);
  });
  expect(await findingsOf(log)).toEqual([]);
});

test("a slow package is one finding, with its own code and the packages that it required", async () => {
  const log = inJob((run) => {
    run(300, app, loading("framework"));
    run(100, app, loading("framework"), topLevel("framework"));
    run(200, app, loading("framework"), topLevel("framework"), loading("parser"));
    run(90, app, loading("small"));
  });
  expect(await findingsOf(log)).toEqual([
    { kind: "import", path: ["job"], time: 600, text: 'framework took 600 ms to load in "job", required by app.js.' },
  ]);
});

test("a package that is a small part of a long run is no finding", async () => {
  const log = inJob((run) => [run(150, loading("framework")), run.idle(2000)]);
  expect(await findingsOf(log)).toEqual([]);
});

test("nothing stands out only where the time is accounted for", async () => {
  const spread = (run) => ["read", "sort", "write"].map((name) => run(100, name));
  expect(await explained(inJob(spread))).toContain("\nNothing stands out.\n");
  expect(await explained(inJob((run) => [spread(run), run.idle(700)]))).toContain(
    '\nNo findings, but 700 ms of 1.00 s has no known cause, the largest part in "job".\n',
  );
  expect(await explained(inJob((run) => [spread(run), run.wait(700, { cause: "other" })]))).toContain("no known cause");
});

test("where nothing was measured, it says what to turn on", async () => {
  const log = inJob((run, Ctx) => [Ctx("read", () => run.idle(100)), run.idle(900)]);
  expect(await explained(log)).toMatch(/900 ms of 1\.00 s has no known cause.* settings profile and waits\./);
});
