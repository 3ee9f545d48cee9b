import { type Command, Option } from "commander";
import { explain } from "../analysis/explanation.ts";
import { formatReport, terminalOf } from "../report/index.ts";
import type { ReportOptions } from "../report/options.ts";
import type { Filter } from "../store/filter.ts";
import { withInput, withLayout } from "./arguments.ts";
import { readInput } from "./input.ts";
import { print } from "./output.ts";

const EXAMPLES = `
Examples:
  spanwatch explain run.log
  spanwatch explain run.log --name "GET /orders"
  spanwatch explain run.log --slowest 10 --since 5m
  curl -s localhost:16686/api/traces/ID | spanwatch explain - --json`;

export function addExplain(program: Command): void {
  const json = new Option("--json", "print { criticalPath, findings } as JSON, in milliseconds").conflicts("unit");
  const command = program
    .command("explain")
    .description("say why it was slow: the critical path, and what stands out")
    .addOption(json);
  withInput(command).option("--no-fold", "show every row and finding, not only the largest ten");
  withLayout(command).addHelpText("after", EXAMPLES).action(run);
}

async function run(files: string[], options: ReportOptions & Filter & { json?: true }): Promise<void> {
  const terminal = terminalOf(process.stdout, process.env);
  const { json, fold, unit, precision, width = terminal.width, color = terminal.color } = options;
  const recording = await readInput(files, { filter: options });
  if (json) return print([JSON.stringify(explain(recording)), "\n"]);
  return print([formatReport(recording, { style: "explain", fold, unit, precision, width, color }), "\n"]);
}
