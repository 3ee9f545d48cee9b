import { closeSync, openSync, rmSync } from "node:fs";
import { devNull } from "node:os";
import { basename } from "node:path";
import { setTimeout } from "node:timers/promises";
import { type Command, Option } from "commander";
import { STANDARD_INPUT } from "../formats/input/bytes.ts";
import { systemCause } from "../formats/input/errors.ts";
import { type PackedPath, packPaths } from "../live/feed.ts";
import { Follower } from "../live/follower.ts";
import { openBrowser } from "../live/open-browser.ts";
import { LiveServer } from "../live/server.ts";
import { isRunning } from "../log/liveness.ts";
import { recordingOfSpans } from "../model/recording.ts";
import { runsOf } from "../model/runs.ts";
import { spanTreeOfNodes } from "../model/tree/span-tree.ts";
import { choosesBlocks, type Filter } from "../store/filter.ts";
import { wholeNumber, withFilters } from "./arguments.ts";
import { readInput } from "./input.ts";
import { CommandError, say } from "./messages.ts";
import { print } from "./output.ts";

interface ViewOptions extends Filter {
  port: number;
  open: boolean;
  like?: string;
  title?: string;
  /** The pid of the application that started this process. When it exits, so does this, and deletes the log. */
  owner?: number;
}

/** How long the server outlives the application: for a tab that someone may open, for one on its way, and for a slow one. */
const LINGER_MS = { anyTab: 1000, comingTab: 10_000, openTab: 20_000 };

const EXAMPLES = `
Examples:
  spanwatch view trace.json
  spanwatch view run.log & SPANWATCH_LOG=run.log node app.js   watch it run
  spanwatch view run.log --like yesterday.log                  with an ETA
  spanwatch view run.log --slowest 20

With a filter, the file is read once and not followed.
BROWSER names the program to open the page with, or is "none".`;

export function addView(program: Command): void {
  const command = program
    .command("view")
    .description("show a flame chart in the browser, and follow a log as it grows")
    .argument("<file>", 'a log, which need not exist yet, or a trace; "-" is standard input')
    .addOption(portOption())
    .option("--no-open", "only print the address")
    .option("--like <file>", "estimate progress from this earlier run")
    .option("--title <text>", "the page's title (default: the file's name)")
    .addOption(new Option("--owner <pid>").argParser(Number).hideHelp());
  withFilters(command)
    .addHelpText("after", EXAMPLES)
    .action((file: string, options: ViewOptions) => {
      return options.owner === undefined ? view(file, options) : viewFor(options.owner, file, options);
    });
}

export function titleOf(files: readonly string[]): string {
  return files.map((file) => (file === STANDARD_INPUT ? "standard input" : basename(file))).join(", ");
}

function portOption(): Option {
  return new Option("--port <number>", "the port on 127.0.0.1")
    .argParser(wholeNumber(0, 65_535))
    .default(0, "0, any free one");
}

async function view(file: string, options: ViewOptions): Promise<void> {
  const { follower, address } = await serve(file, options);
  await print([`${address}\n`]);
  say(`${follower.content.status.state === "waiting" ? "waiting for" : "showing"} ${titleOf([file])}. Ctrl+C stops.`);
  if (options.open) openBrowser(address);
  await follower.follow(() => false);
}

async function viewFor(parentPid: number, file: string, options: ViewOptions): Promise<void> {
  let isTerminated = false;
  process.on("SIGTERM", () => {
    isTerminated = true;
  });
  const { follower, server, address } = await serve(file, options).catch((error) => {
    rmSync(file, { force: true });
    throw error;
  });
  try {
    say(`live view at ${address}`);
    // We inherited the application's stderr. While we keep it open, a pipe that reads it never ends.
    closeSync(2);
    openSync(devNull, "w");
    const tab = options.open ? openBrowser(address) : { isOpening: false };
    await follower.follow(() => isTerminated || !isRunning(parentPid));

    const endedAt = performance.now();
    const linger = () => {
      if (server.tabs > 0) return LINGER_MS.openTab;
      if (server.hasHadTab || isTerminated) return 0;
      return tab.isOpening ? LINGER_MS.comingTab : LINGER_MS.anyTab;
    };
    while (performance.now() < endedAt + linger()) await setTimeout(50);
  } finally {
    server.close();
    rmSync(file, { force: true });
  }
}

export async function serve(file: string, { port, like, title = titleOf([file]), ...filter }: ViewOptions) {
  const isFiltered = choosesBlocks(filter) || filter.minDuration !== undefined;
  const follower = new Follower(file, () => readInput([file], { filter }), isFiltered);
  const server = new LiveServer(follower, { title, like: like === undefined ? undefined : await lastRunOf(like) });
  await follower.open();
  const { problem } = follower.content.status;
  if (problem !== undefined) say(problem);
  const address = await server.listen(port).catch((error: NodeJS.ErrnoException) => {
    const cause = error.code === "EADDRINUSE" ? "it is in use" : (systemCause(error) ?? error.message);
    throw new CommandError(`cannot serve on port ${port}: ${cause}. Choose another, or 0 for any free one.`);
  });
  return { follower, server, address };
}

/** A log may hold many runs. One that did not finish is a poor measure, so it counts only if there is no other. */
async function lastRunOf(file: string): Promise<PackedPath[]> {
  const runs = runsOf((await readInput([file])).tree(), 0);
  const run = runs.findLast(({ roots }) => roots.every(({ record }) => record.status === "ok")) ?? runs.at(-1);
  if (run === undefined) throw new CommandError(`${file} has no blocks to estimate progress from`);
  return packPaths(recordingOfSpans(spanTreeOfNodes(run.roots)).paths());
}
