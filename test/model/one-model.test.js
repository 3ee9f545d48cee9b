import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { FIGURES } from "../../src/model/figures.ts";
import { read } from "../formats/read.js";
import { recordLog, scratchFile, spanwatch } from "../support/command.js";

/** The path of each row of a printed tree. */
function pathsIn(report) {
  const names = [];
  return [...report.matchAll(/^([│├└─ ]*)([a-z/]+)\b.* ms/gm)].map(([, guides, name]) => {
    names.splice(guides.length / 3, Infinity, name);
    return names.join(" > ");
  });
}

test("explain and report give a block the same path, also where a loop is folded", async () => {
  const log = recordLog((Ctx, pass) => {
    Ctx("job", () => {
      // Each poll is a child of the one before, which has ended.
      let parent;
      for (let n = 0; n < 5; n++) {
        Ctx("poll", { parent }, () => {
          parent = Ctx.carrier();
          pass(1);
          Ctx.group("db")("query", () => pass(10));
        });
      }
    });
    // Recursion is not a loop.
    const walk = (depth) => Ctx("walk", () => (depth === 0 ? pass(1) : [pass(1), walk(depth - 1)]));
    walk(1);
  });
  const [report, explanation] = await Promise.all([
    spanwatch(["report", log, "--no-fold"]),
    spanwatch(["explain", log, "--json"]),
  ]);
  const rows = ["job", "job > poll", "job > poll > db/query", "walk", "walk > walk"];
  expect(pathsIn(report.stdout)).toEqual(rows);
  const { criticalPath, findings } = JSON.parse(explanation.stdout);
  expect(new Set([...criticalPath, ...findings].map(({ path }) => path.join(" > ")))).toEqual(new Set(rows));
});

test("every figure in the table goes from a log to CSV, and to OTLP and back", async () => {
  const values = Object.fromEntries(FIGURES.map(({ field }, index) => [field, index + 1]));
  const logged = Object.fromEntries(FIGURES.map(({ field, logKey, unit }) => [logKey, values[field] * unit.logScale]));
  const lines = readFileSync(
    recordLog((Ctx) => Ctx("job", () => {})),
    "utf8",
  )
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
  const log = scratchFile(
    lines.map((line) => JSON.stringify(line.event === "end" ? { ...line, ...logged } : line)).join("\n"),
  );
  const [csv, otlp] = await Promise.all(["csv", "otlp"].map((format) => spanwatch(["export", log, "--to", format])));

  const [header, cells] = csv.stdout.split("\n").map((line) => line.split(","));
  for (const { field, attribute, isInternal } of FIGURES) {
    expect(cells[header.indexOf(field)]).toBe(isInternal ? undefined : String(values[field]));
    expect(otlp.stdout).toContain(`"${attribute}"`);
  }
  expect((await read(otlp.stdout)).recording.tree()[0].record).toMatchObject(values);
});
