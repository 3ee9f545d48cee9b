import { statSync } from "node:fs";
import { type Command, Option } from "commander";
import {
  comparePaths,
  differenceOf,
  divideByCalls,
  growthOf,
  type Metric,
  namesOf,
  type PathChange,
  SHORTEST_CHECKED_MS,
} from "../../analysis/comparison.ts";
import { STANDARD_INPUT } from "../../formats/input/bytes.ts";
import { readRecording } from "../../formats/read.ts";
import { counted } from "../../model/count.ts";
import type { Unit } from "../../model/duration.ts";
import { CallPath } from "../../model/tree/call-path.ts";
import { walk } from "../../model/tree/tree.ts";
import { displayName } from "../../report/text/wording.ts";
import { duration, nameOption, serviceOption, unitOption } from "../arguments.ts";
import { readInput } from "../input.ts";
import { CommandError, say } from "../messages.ts";
import { type Chunks, print } from "../output.ts";
import { diffTable } from "./diff-table.ts";
import { metricOption, pathText, percent, percentText, stdoutPage } from "./path-table.ts";

interface DiffOptions {
  failOver?: number;
  minDuration?: number;
  metric: Metric;
  perCall?: true;
  name?: string[];
  service?: string[];
  json?: true;
  unit?: Unit;
}

const EXAMPLES = `
Examples:
  spanwatch diff old.log new.log
  spanwatch diff old.log new.log --fail-over 20% --min-duration 50ms
  spanwatch diff old.log new.log --metric cpu --per-call --fail-over 10%`;

export function addDiff(program: Command): void {
  program
    .command("diff")
    .description("compare two runs by call path")
    .argument("<before>", 'a log or a trace; "-" is standard input')
    .argument("<after>")
    .option("--fail-over <percent>", "exit with 1 if a path grew by more than this, such as 20%", percent)
    .option(
      "--min-duration <time>",
      `ignore paths shorter in both runs (default: ${SHORTEST_CHECKED_MS}ms, for the check)`,
      duration,
    )
    .addOption(metricOption())
    .option("--per-call", "compare the mean of a call, not the total")
    .addOption(nameOption())
    .addOption(serviceOption())
    .addOption(new Option("--json", "print { paths } as JSON, in milliseconds").conflicts("unit"))
    .addOption(unitOption())
    .addHelpText("after", EXAMPLES)
    .action(diff);
}

async function diff(before: string, after: string, options: DiffOptions, command: Command): Promise<void> {
  if (before === STANDARD_INPUT && after === STANDARD_INPUT) command.error('error: only one of the files can be "-"');
  const { failOver, minDuration, metric } = options;
  const [earlier, later] = [await pathsIn(before, options), await pathsIn(after, options)];
  const all = comparePaths(earlier, withNamesOf(earlier, later));
  if (options.perCall) all.forEach(divideByCalls);

  const reaches = (least: number) => (change: PathChange) =>
    Math.max(change.before?.[metric] ?? 0, change.after?.[metric] ?? 0) >= least;
  const size = (change: PathChange, key: Metric) => Math.abs(differenceOf(change, key) ?? 0);
  const changes = all
    .filter(reaches(minDuration ?? 0))
    .sort((a, b) => size(b, metric) - size(a, metric) || size(b, "self") - size(a, "self"));
  const checked = failOver === undefined ? [] : changes.filter(reaches(minDuration ?? SHORTEST_CHECKED_MS));
  const over = new Set(checked.filter((change) => (growthOf(change, metric) ?? 0) > (failOver as number)));

  await print(options.json ? asJson(changes, over) : asText(changes, over, options));
  if (changes.length < all.length) say(`left out ${counted(all.length - changes.length, "shorter path")}`);
  say('one run against one is noisy; "spanwatch compare" repeats both and tests the difference');
  if (failOver === undefined) return;
  if (await isUnfinished(after, later, options)) {
    throw new CommandError(`the run in ${after} did not finish, so it cannot pass the check`);
  }
  // A check that compared nothing must not pass.
  if (all.every((change) => growthOf(change, metric) === undefined)) {
    throw new CommandError(`nothing to check: no call path has ${metric} time in both runs`);
  }
  const [worst] = over;
  if (worst === undefined) return;
  const example = `${pathText(worst)} ${percentText(growthOf(worst, metric) as number)}`;
  throw new CommandError(`${counted(over.size, "path")} grew by more than ${failOver}% in ${metric} time: ${example}`);
}

async function pathsIn(file: string, { name, service }: DiffOptions): Promise<CallPath[]> {
  const paths = (await readInput([file], { filter: { name, service }, totalsOnly: true })).paths();
  const unended = unendedIn(paths);
  if (unended > 0) say(`${file}: ${counted(unended, "block")} never ended, so some times are too short`);
  return paths;
}

/** Where each of two runs is one process or command, they are the same path, whatever their scripts are called. */
function withNamesOf(earlier: readonly CallPath[], later: readonly CallPath[]): readonly CallPath[] {
  const [[from, ...others], [to, ...more]] = [earlier, later].map((paths) =>
    paths.filter((path) => path.isLifetime),
  ) as [CallPath[], CallPath[]];
  if (from === undefined || to === undefined || others.length + more.length > 0) return later;
  if (from.name !== to.name) say(`comparing "${displayName(to)}" as "${displayName(from)}"`);
  const renamed = new CallPath(from.name, to.group, to.thread, to.offset, to.service);
  renamed.absorb(to);
  renamed.children = [...withNamesOf(from.children, to.children)];
  return later.map((path) => (path === to ? renamed : path));
}

function unendedIn(paths: readonly CallPath[]): number {
  let unended = 0;
  walk(paths, undefined, ({ open, interrupted }) => {
    unended += open + interrupted;
  });
  return unended;
}

/** The run may have stopped in a block that a filter leaves out, so then the file is read again. */
async function isUnfinished(
  file: string,
  paths: readonly CallPath[],
  { name, service }: DiffOptions,
): Promise<boolean> {
  if (unendedIn(paths) > 0) return true;
  if ((name ?? service) === undefined || file === STANDARD_INPUT || !statSync(file).isFile()) return false;
  return unendedIn((await readRecording([file], { totalsOnly: true, onWarning() {} })).paths()) > 0;
}

function asText(changes: PathChange[], over: Set<PathChange>, { metric, unit }: DiffOptions): Chunks {
  if (changes.length === 0) return ["No call paths to compare.\n"];
  return diffTable(changes, over, metric, stdoutPage(unit)).map((line) => `${line}\n`);
}

function* asJson(changes: PathChange[], over: Set<PathChange>): Chunks {
  yield '{"paths":[';
  for (const [index, change] of changes.entries()) {
    const { service, before = null, after = null } = change;
    const entry = { path: namesOf(change), service, before, after, over: over.has(change) };
    yield (index > 0 ? "," : "") + JSON.stringify(entry);
  }
  yield "]}\n";
}
