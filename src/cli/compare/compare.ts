import { type Command, Option } from "commander";
import { SHORTEST_CHECKED_MS } from "../../analysis/comparison.ts";
import {
  type Check,
  type Comparison,
  compareInStages,
  DEFAULT_STAGES,
  type Runs,
} from "../../analysis/repeated-runs.ts";
import { counted } from "../../model/count.ts";
import type { Unit } from "../../model/duration.ts";
import { writeToStderr } from "../../warn.ts";
import { duration, unitOption, wholeNumber } from "../arguments.ts";
import { CommandError, EXIT, say } from "../messages.ts";
import { print } from "../output.ts";
import { ProgressBar } from "../progress.ts";
import { withTemporaryFolder } from "../temporary-folder.ts";
import { asJson, asMarkdown, asText, resultName } from "./compare-table.ts";
import { metricOption, percent, percentText, stdoutPage } from "./path-table.ts";
import { FailedCommandError, runUntimed, timeCommand } from "./time-command.ts";

interface CompareOptions extends Check {
  runs?: number;
  warmup: number;
  prepare?: string;
  ignoreFailure?: true;
  json?: true;
  markdown?: true;
  unit?: Unit;
}

type Commands = Record<keyof Runs, string>;

const MOST_RUNS = 200;
const LABELS = { before: "old", after: "new" };

const EXAMPLES = `
Examples:
  spanwatch compare "node old/build.js" "node build.js"
  spanwatch compare --runs 20 --fail-over 5% --metric cpu "cd main && npm test" "npm test"
  spanwatch compare --prepare "rm -rf .cache" --ignore-failure "old/lint" "new/lint"
  spanwatch compare --markdown "node old.js" "node new.js" >> "$GITHUB_STEP_SUMMARY"`;

export function addCompare(program: Command): void {
  program
    .command("compare")
    .description("run two commands many times, and fail if the second is slower")
    .argument("<old>", "a shell command, in quotes")
    .argument("<new>")
    .option(
      "--runs <count>",
      `measured runs of each command (default: ${DEFAULT_STAGES.join(", or ")} if that leaves a doubt)`,
      wholeNumber(1, MOST_RUNS),
    )
    .option("--warmup <count>", "runs of each command before those", wholeNumber(0, MOST_RUNS), 1)
    .option("--prepare <command>", "run this shell command before each run, untimed")
    .option("--ignore-failure", "time a command even if it exits with another code than 0")
    .addOption(
      new Option("--fail-over <percent>", "exit with 1 if a path is significantly slower, by more than this")
        .argParser(percent)
        .default(10, "10%"),
    )
    .option("--min-duration <time>", `test no shorter path (default: ${SHORTEST_CHECKED_MS}ms)`, duration)
    .addOption(metricOption())
    .addOption(new Option("--json", "print the figures as JSON, in milliseconds").conflicts(["markdown", "unit"]))
    .option("--markdown", "print a table for a pull request")
    .addOption(unitOption())
    .addHelpText("after", EXAMPLES)
    .action((before: string, after: string, options: CompareOptions) =>
      compare({ before, after }, options).catch(showOutput),
    );
}

async function compare(commands: Commands, options: CompareOptions): Promise<void> {
  const { metric, failOver } = options;
  const stages = options.runs === undefined ? DEFAULT_STAGES : [options.runs];
  const comparison = await withTemporaryFolder((folder) =>
    compareInStages(stages, runner(commands, options, folder), options),
  );
  const { tested, runs, runsNeeded } = comparison;
  // A check that compared nothing must not pass.
  if (tested.length === 0) throw new CommandError(`nothing to check: no path has enough ${metric} time on both sides`);

  const verdict = verdictOf(comparison, options);
  const page = stdoutPage(options.unit);
  if (options.json) {
    await print([JSON.stringify({ metric, failOver, runs, runsNeeded, paths: asJson(comparison) }), "\n"]);
  } else {
    const sentence = `${verdict.charAt(0).toUpperCase()}${verdict.slice(1)}.`;
    const lines = options.markdown ? [...asMarkdown(comparison, page), "", sentence] : asText(comparison, page);
    await print(lines.map((line) => `${line}\n`));
  }
  const worst = tested.filter(({ over }) => over).sort((a, b) => growthOf(b) - growthOf(a))[0];
  if (worst !== undefined) throw new CommandError(`${verdict}: ${resultName(worst)} ${percentText(growthOf(worst))}`);
  say(verdict);
}

/** Gives a function that adds runs. The two take turns to go first, so that no drift or warm cache favours one. */
function runner(commands: Commands, { warmup, prepare, ignoreFailure }: CompareOptions, folder: string) {
  const runs: Runs = { before: [], after: [] };
  const hasFailed = new Set<keyof Runs>();
  let round = 0;
  return async (count: number) => {
    const isFirst = round === 0;
    if (!isFirst) say(`too noisy to decide yet; going on to ${count} runs`);
    else say(`running each command ${counted(count, "time")}${warmup > 0 ? `, after ${warmup} to warm up` : ""}`);
    const progress = new ProgressBar("Running");
    try {
      for (; round < warmup + count; round++) {
        const order = round % 2 === 0 ? (["before", "after"] as const) : (["after", "before"] as const);
        for (const [turn, side] of order.entries()) {
          if (prepare !== undefined) await runUntimed(prepare, "--prepare", folder);
          const { run, failure } = await timeCommand(commands[side], LABELS[side], folder);
          if (failure !== undefined && !ignoreFailure) throw failure;
          if (failure !== undefined && !hasFailed.has(side)) say(`ignoring that ${failure.message}`);
          if (failure !== undefined) hasFailed.add(side);
          if (round >= warmup) runs[side].push(run);
          progress.update(2 * round + turn + 1, 2 * (warmup + count));
        }
      }
    } finally {
      progress.erase();
    }
    return runs;
  };
}

/** One sentence, with no name in it, since it also goes into Markdown. */
function verdictOf({ tested, undecided, runs, runsNeeded }: Comparison, { metric, failOver }: Check): string {
  if (runs < runsNeeded) {
    return `too few runs to decide: with ${counted(tested.length, "path")}, use --runs ${runsNeeded} or more`;
  }
  const limit = `by more than ${failOver}% in ${metric} time`;
  const over = tested.filter((result) => result.over).length;
  if (over > 0) return `${counted(over, "path")} grew ${limit}`;
  const hint =
    undecided.length > 0 ? `; ${counted(undecided.length, "path")} may have, which more runs would tell` : "";
  return `no path grew significantly ${limit}${hint}`;
}

function growthOf({ growth }: Comparison["tested"][number]): number {
  return growth?.estimate ?? 0;
}

function showOutput(error: unknown): void {
  if (!(error instanceof FailedCommandError)) throw error;
  say(error.message);
  writeToStderr(error.output);
  process.exitCode = EXIT.failure;
}
