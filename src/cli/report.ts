import { type Command, Option } from "commander";
import { InputError } from "../formats/input/errors.ts";
import { reportJson } from "../formats/report-json.ts";
import { GROUPINGS, type Grouping, rollupOf } from "../model/profile/rollup.ts";
import { formatReport, formatRollup, terminalOf } from "../report/index.ts";
import { type ReportOptions, STYLES } from "../report/options.ts";
import type { Filter } from "../store/filter.ts";
import { withInput, withLayout } from "./arguments.ts";
import { readInput } from "./input.ts";
import { print } from "./output.ts";

const EXAMPLES = `
Examples:
  spanwatch report run.log
  spanwatch report run.log --style summary --name "db*query"
  spanwatch report run.log --by package
  spanwatch report api.json worker.json.gz --min-duration 5ms
  curl -s localhost:16686/api/traces/ID | spanwatch report - --json`;

export function addReport(program: Command): void {
  const command = program
    .command("report")
    .description("print the tree, the summary or a flame chart")
    .addOption(new Option("--style <style>", "what to print").choices(STYLES).default("tree"))
    .addOption(
      new Option("--by <group>", "print the profile's self and total time for each")
        .choices(GROUPINGS)
        .conflicts("style"),
    )
    .addOption(
      new Option("--json", "print the tree, summary and hotspots as JSON, in milliseconds").conflicts([
        "style",
        "unit",
      ]),
    );
  withInput(command)
    .option("--no-merge", "give each repeat of a block its own row")
    .option("--no-fold", "show tiny rows and all markers too");
  withLayout(command).addHelpText("after", EXAMPLES).action(report);
}

async function report(
  files: string[],
  options: ReportOptions & Filter & { json?: true; by?: Grouping },
): Promise<void> {
  const terminal = terminalOf(process.stdout, process.env);
  const { json, by, style, merge, fold, unit, precision, width = terminal.width, color = terminal.color } = options;
  const totalsOnly = !json && (style === "summary" || (style === "tree" && merge));
  const recording = await readInput(files, { filter: options, totalsOnly, streaming: json || style === "flame" });
  const rollup = by && rollupOf(recording.samples ?? [], by);
  if (rollup?.length === 0) {
    throw new InputError("--by needs a profile. Record one with `spanwatch run --log`, or SPANWATCH_PROFILE=1.");
  }
  if (json) return print(reportJson(recording, rollup));
  const layout = { style, merge, fold, unit, precision, width, color };
  return print([rollup ? formatRollup(rollup, by, layout) : formatReport(recording, layout), "\n"]);
}
