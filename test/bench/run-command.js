// What `spanwatch run` costs beside `node --cpu-prof`: for Prettier on this repository, and for each short Node child.
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { installTools } from "../support/tools.js";
import { digits, interleave, printRow, ratioOf, shownSpread, spread, verdict } from "./figures.js";
import { scratchFolder } from "./scratch.js";

const ROUNDS = 7;
const PRETTIER_ROUNDS = 3;
const CHILDREN = 10;
const ROOT = join(import.meta.dirname, "../..");
const RUN = [join(ROOT, "dist/cli.cjs"), "run"];
const CPU_PROF = ["--cpu-prof", `--cpu-prof-dir=${scratchFolder()}`];
const PROFILE_ONLY = { SPANWATCH_WAITS: "0", SPANWATCH_ALLOCATIONS: "0" };

/** The CPU of Node and of all its children, in milliseconds. A shell's `times` tells that, and Node does not. */
function cpuOf(args, env) {
  const options = { cwd: ROOT, env: { ...process.env, ...env }, encoding: "utf8" };
  const times = execFileSync("sh", ["-c", '"$@" >/dev/null 2>&1; times', "sh", process.execPath, ...args], options);
  const parts = [...times.split("\n")[1].matchAll(/(\d+)m([\d.]+)s/g)];
  return parts.reduce((sum, [, minutes, seconds]) => sum + 6e4 * minutes + 1e3 * seconds, 0);
}

async function measurePrettier() {
  const prettier = [join(await installTools(), "node_modules/prettier/bin/prettier.cjs"), "--check", "src", "test"];
  const cpu = await interleave(
    {
      cpuProf: () => cpuOf([...CPU_PROF, ...prettier]),
      profile: () => cpuOf([...RUN, ...prettier], PROFILE_ONLY),
      all: () => cpuOf([...RUN, ...prettier]),
    },
    PRETTIER_ROUNDS,
  );
  printRow("Prettier under node --cpu-prof, CPU", `${digits(spread(cpu.cpuProf).median / 1e3)} s`);
  for (const [label, name, most] of [
    ["under run, profile only", "profile", 1.1],
    ["with waits and allocations", "all", 1.15],
  ]) {
    const ratio = ratioOf(cpu[name], cpu.cpuProf);
    printRow(label, "", shownSpread(ratio), verdict(ratio.median <= most, `at most ${most}`));
  }
}

/** The wall time of one empty child, as its parent sees it. */
function childTime(before, childFlags) {
  const parent = `
    const start = performance.now();
    for (let i = 0; i < ${CHILDREN}; i++) child_process.execFileSync(process.execPath, ${JSON.stringify([...childFlags, "-e", "0"])});
    console.log((performance.now() - start) / ${CHILDREN});`;
  return Number(execFileSync(process.execPath, [...before, "-e", parent], { stdio: ["ignore", "pipe", "ignore"] }));
}

async function measureChildren() {
  const wall = await interleave(
    {
      plain: () => childTime([], []),
      cpuProf: () => childTime([], CPU_PROF),
      run: () => childTime([...RUN, "--", process.execPath], []),
    },
    ROUNDS,
  );
  const added = (name) => spread(wall.run.map((ms, round) => ms - wall[name][round]));
  printRow("a short Node child, ms", shownSpread(spread(wall.plain)));
  printRow("under node --cpu-prof", shownSpread(spread(wall.cpuProf)));
  printRow("added by run, to the plain child", shownSpread(added("plain")));
  printRow(
    "and beside node --cpu-prof",
    shownSpread(added("cpuProf")),
    "",
    verdict(added("cpuProf").median <= 80, "at most 80"),
  );
}

await measureChildren();
await measurePrettier();
