import type { CallPath } from "../model/tree/call-path.ts";
import { type Figures, type MatchedPath, type Metric, matchPaths, SHORTEST_CHECKED_MS } from "./comparison.ts";
import { fewestRunsFor, type Growth, growthBetween, median, trimFor } from "./rank-test.ts";

/** All the intervals of one comparison hold together with this chance. */
export const CONFIDENCE = 0.95;

/** The runs of each command, unless the user gives a number: the second only if the first leaves a path undecided. */
export const DEFAULT_STAGES = [10, 30];

/** One run of a command: its whole time in milliseconds, and its blocks. */
export interface TimedRun {
  wall: number;
  cpu?: number | undefined;
  paths: readonly CallPath[];
}

export interface Check {
  metric: Metric;
  /** In percent. */
  failOver: number;
  /** A path whose medians are both shorter is not tested. */
  minDuration?: number | undefined;
}

/** One side of a comparison, in milliseconds. */
export interface Times {
  median: number;
  runs: number[];
}

export interface PathResult {
  /** None for the whole command. */
  path: MatchedPath | undefined;
  before: Times | undefined;
  after: Times | undefined;
  /** For a path that both sides have. It has an interval only if it was tested. */
  growth: Growth | undefined;
  /** Its interval leaves out zero. */
  significant: boolean;
  /** Significant, and past the threshold. */
  over: boolean;
}

export interface Comparison {
  /** The whole command, then the paths, the largest change first. */
  results: PathResult[];
  /** Those of them that are long enough to test, and that both sides have. */
  tested: PathResult[];
  /** Those that seem to be past the threshold, but not significantly. */
  undecided: PathResult[];
  /** Of each command. */
  runs: number;
  /** The fewest runs a side with which any change in that many paths could be significant. */
  runsNeeded: number;
}

/** As many runs of an old command as of a new one. */
export interface Runs {
  before: TimedRun[];
  after: TimedRun[];
}

/**
 * Has the runs brought up to each of these numbers in turn, and stops as soon as a path fails or none is undecided.
 * So a quiet machine is done early, and a noisy one still catches a slowdown.
 */
export async function compareInStages(
  stages: readonly number[],
  runUpTo: (count: number) => Promise<Runs>,
  check: Check,
): Promise<Comparison> {
  for (let stage = 0; ; stage++) {
    const comparison = compareRuns(await runUpTo(stages[stage] as number), check, stages.length);
    const isDecided = comparison.undecided.length === 0 || comparison.tested.some(({ over }) => over);
    if (isDecided || stage === stages.length - 1) return comparison;
  }
}

function compareRuns({ before, after }: Runs, check: Check, stages: number): Comparison {
  const { metric, failOver, minDuration = SHORTEST_CHECKED_MS } = check;
  const all = [...before, ...after];
  const untestedResult = (path: MatchedPath | undefined, figures: (Partial<Figures> | undefined)[]): PathResult[] => {
    if (figures.some((run) => run !== undefined && run[metric] === undefined)) return [];
    const times = figures.map((run) => run?.[metric]);
    const sides = { before: timesOf(times.slice(0, before.length)), after: timesOf(times.slice(before.length)) };
    return [{ path, ...sides, growth: undefined, significant: false, over: false }];
  };
  const size = ({ before, after }: PathResult) => Math.abs((after?.median ?? 0) - (before?.median ?? 0));
  const ofPaths = matchPaths(all.map(({ paths }) => paths)).flatMap((path) => untestedResult(path, path.runs));
  const results = [...untestedResult(undefined, all.map(wholeOf)), ...ofPaths.sort((a, b) => size(b) - size(a))];

  const isTested = ({ before, after }: PathResult) =>
    before !== undefined && after !== undefined && Math.max(before.median, after.median) >= minDuration;
  const tested = results.filter(isTested);
  // Bonferroni's correction: the more paths are tested, and the more often, the surer each test must be.
  const alpha = (1 - CONFIDENCE) / (Math.max(1, tested.length) * stages);
  const trim = trimFor(before.length, alpha);
  for (const result of results) {
    if (result.before === undefined || result.after === undefined) continue;
    const growth = growthBetween(result.before.runs, result.after.runs, isTested(result) ? trim : undefined);
    result.growth = growth;
    result.significant = growth.interval !== undefined && (growth.interval.low > 0 || growth.interval.high < 0);
    result.over = result.significant && growth.estimate > failOver;
  }
  const undecided = tested.filter(({ growth, over }) => !over && (growth?.estimate ?? 0) > failOver);
  return { results, tested, undecided, runs: before.length, runsNeeded: fewestRunsFor(alpha) };
}

/** Only a run without blocks has a known self time. */
function wholeOf({ wall, cpu, paths }: TimedRun): Partial<Figures> {
  return { wall, cpu, self: paths.length === 0 ? wall : undefined };
}

/** A path that only some runs have took no time in the others. */
function timesOf(times: (number | undefined)[]): Times | undefined {
  if (times.every((time) => time === undefined)) return undefined;
  const runs = times.map((time) => time ?? 0);
  return { median: median(runs), runs };
}
