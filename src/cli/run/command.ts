import { createRequire } from "node:module";
import { basename, join, resolve } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { REPORT_SIGNALS, type ReportSignal } from "../../ctx/settings.ts";
import { InputError } from "../../formats/input/errors.ts";
import { openBrowser } from "../../live/open-browser.ts";
import type { ReportOptions } from "../../report/options.ts";
import { CommandError, say } from "../messages.ts";
import { withTemporaryFolder } from "../temporary-folder.ts";
import { serve } from "../view.ts";
import { inheritedDescriptors } from "./descriptors.ts";
import type { Outcome } from "./launch.ts";
import { printReport } from "./report.ts";
import { RunLog } from "./run-log.ts";

interface RunOptions extends Pick<ReportOptions, "style"> {
  log?: string;
  view?: true;
  profile: boolean;
  reportOnSignal?: ReportSignal;
}

const EXAMPLES = `
Examples:
  spanwatch run app.js --port 3000            a script and its arguments
  spanwatch run -- npm test                   every Node process of a command
  spanwatch run --log run.log --view app.js   keep the run, and open it`;

export function addRun(program: Command): void {
  program
    .command("run")
    .description("run a program, and print where its time went")
    .usage("[options] <script> [arguments...]\n       spanwatch run [options] -- <command> [arguments...]")
    .argument("<script...>", 'a script for node and its arguments, or "--" and any command')
    .option("--log <file>", "keep the run's log in this file")
    .option("--view", "open the run in the browser when it ends")
    .option("--no-profile", "time blocks and requests, but no functions, waits or allocations")
    .addOption(
      new Option("--style <style>", "what to print").choices(["tree", "summary", "flame", "explain"]).default("tree"),
    )
    .option("--report-on-signal <signal>", "print the report so far on a signal such as SIGUSR2", reportSignal)
    .passThroughOptions()
    .addHelpText("after", EXAMPLES)
    .action(run);
}

function reportSignal(text: string): ReportSignal {
  const signal = REPORT_SIGNALS.find((name) => name === text.toUpperCase());
  if (signal === undefined) throw new InvalidArgumentError(`Give one of ${REPORT_SIGNALS.join(", ")}.`);
  return signal;
}

async function run(words: string[], options: RunOptions): Promise<void> {
  // First, before this process opens any of its own.
  const descriptors = inheritedDescriptors();
  // Loaded late, since it brings the whole library along.
  const { launch } = require("./launch.ts") as typeof import("./launch.ts");
  const { environmentDefaults } = require("../../ctx/environment.ts") as typeof import("../../ctx/environment.ts");
  const reportOnSignal = options.reportOnSignal ?? (environmentDefaults().reportOnSignal || undefined);
  // Commander drops the "--".
  const isCommand = process.argv.at(-words.length - 1) === "--";
  if (!isCommand) checkScript(words[0] as string);
  const outcome = await withTemporaryFolder(async (folder) => {
    const log = new RunLog(resolve(options.log ?? join(folder, "run.log")));
    if (reportOnSignal !== undefined) {
      // From the log, so that it has every process, and comes even while the program's thread is blocked.
      const report = () => printReport(log.path, options.style, false).catch((error) => say(`cannot report: ${error}`));
      process.on(reportOnSignal, report);
    }
    const outcome = await launch({ words, isCommand, descriptors, reportOnSignal }, log.path, folder, options.profile);
    if (outcome.neverRan) return outcome;
    try {
      log.finish();
      await printReport(log.path, options.style, options.profile);
      if (options.view) await viewUntilInterrupted(log.path, basename(words[0] as string));
    } catch (error) {
      // The exit code is the program's, whatever becomes of the report.
      say(error instanceof InputError || error instanceof CommandError ? error.message : `cannot report: ${error}`);
    }
    return outcome;
  });
  exitAs(outcome);
}

/** In `spanwatch run npm test`, Node would fail with a stack trace that says nothing of the missing "--". */
function checkScript(script: string): void {
  try {
    if (script !== "-") createRequire(resolve("index.js")).resolve(resolve(script));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "MODULE_NOT_FOUND") return;
    if (/[./\\]/.test(script)) throw new CommandError(`cannot run ${JSON.stringify(script)}: no such file`);
    throw new CommandError(
      `there is no script "${script}". A command goes after "--", as in: spanwatch run -- npm test`,
    );
  }
}

async function viewUntilInterrupted(log: string, title: string): Promise<void> {
  const { follower, server, address } = await serve(log, { port: 0, open: true, title });
  let isInterrupted = false;
  process.once("SIGINT", () => {
    isInterrupted = true;
  });
  say(`showing the run at ${address}. Ctrl+C stops.`);
  openBrowser(address);
  await follower.follow(() => isInterrupted);
  server.close();
}

function exitAs({ code, signal }: Outcome): void {
  process.exitCode = code;
  // A shell stops its script or loop only for a child that died by the signal. Node ignores SIGPIPE, and exits.
  if (signal !== undefined) process.once("exit", () => process.removeAllListeners(signal).kill(process.pid, signal));
}
