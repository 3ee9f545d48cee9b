import { type Command, Option } from "commander";
import { reportJson } from "../formats/report-json.ts";
import { formatReport, terminalOf } from "../report/index.ts";
import { type ReportOptions, STYLES } from "../report/options.ts";
import type { Filter } from "../store/filter.ts";
import { withInput, withLayout } from "./arguments.ts";
import { readInput } from "./input.ts";
import { print } from "./output.ts";

const EXAMPLES = `
Examples:
  spanwatch report run.log
  spanwatch report run.log --style summary --name "db*query"
  spanwatch report api.json worker.json.gz --min-duration 5ms
  curl -s localhost:16686/api/traces/ID | spanwatch report - --json`;

export function addReport(program: Command): void {
  const command = program
    .command("report")
    .description("print the tree, the summary or a flame chart")
    .addOption(new Option("--style <style>", "what to print").choices(STYLES).default("tree"))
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

async function report(files: string[], options: ReportOptions & Filter & { json?: true }): Promise<void> {
  const terminal = terminalOf(process.stdout, process.env);
  const { json, style, merge, fold, unit, precision, width = terminal.width, color = terminal.color } = options;
  const totalsOnly = !json && (style === "summary" || (style === "tree" && merge));
  const recording = await readInput(files, { filter: options, totalsOnly, streaming: json || style === "flame" });
  if (json) return print(reportJson(recording));
  return print([formatReport(recording, { style, merge, fold, unit, precision, width, color }), "\n"]);
}
