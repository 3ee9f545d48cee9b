import { formatDuration } from "../model/duration.ts";
import { qualifiedName, type SpanRecord } from "../model/record.ts";
import type { Recording } from "../model/recording.ts";
import { withService } from "../model/services.ts";
import { OTHER } from "../model/summary.ts";
import type { CallPath } from "../model/tree/call-path.ts";
import { NONE } from "../model/tree/hierarchy.ts";
import { traceCriticalPaths } from "./critical-path.ts";
import { findBlocking } from "./findings/blocking.ts";
import { findContended } from "./findings/contended.ts";
import { findDominant } from "./findings/dominant.ts";
import { type Evidence, excerpt, spansOf, spansOnPath } from "./findings/evidence.ts";
import { findGarbage } from "./findings/gc.ts";
import { findHot } from "./findings/hot.ts";
import { findImports } from "./findings/import.ts";
import { findOutliers } from "./findings/outlier.ts";
import { profiledPaths } from "./findings/path-finding.ts";
import { findSerial } from "./findings/serial.ts";
import { findStalls } from "./findings/stall.ts";
import { findWaits } from "./findings/wait.ts";
import { PathIndex } from "./path-index.ts";
import { totalsByPath } from "./path-totals.ts";
import { withoutRedundant } from "./redundancy.ts";
import { describeNoFindings } from "./unexplained.ts";

/** Why the recorded blocks took as long as they did. Times are milliseconds. */
export interface Explanation {
  /** Each call path's own time on its roots' critical paths, the largest first. The times add up to the roots' durations. */
  criticalPath: { path: string[]; service?: string; time: number }[];
  /** The largest `time` first. */
  findings: Finding[];
}

export interface Finding {
  kind: "serial" | "stall" | "contended" | "blocking" | "outlier" | "dominant" | "hot" | "import" | "wait" | "gc";
  /** Block names from the root. */
  path: string[];
  /** The time at stake. */
  time: number;
  /** One sentence, on one line. */
  text: string;
}

/** An explanation, with what reports and the viewer need besides. */
export interface Analysis extends Explanation {
  /** `span` is the block to look at, and `spans` gives all. A function that ran outside any retained block has none. */
  findings: (Finding & { span: SpanRecord | undefined; spans(): SpanRecord[] })[];
  /** How many smaller findings there was no room for. */
  omittedFindings: number;
  /** The sentence that stands in for the findings, if there are none. */
  noFindings: string | undefined;
  roots: number;
  namesServices: boolean;
  /** Whether any block has CPU figures. Without them, stalls, contention and blocking calls cannot be found. */
  hasCpuFigures: boolean;
}

/** The smallest rows past this many are summed up as `(other)`. */
const MAX_ROWS = 20_000;
const MAX_FINDINGS = 100;

const FINDERS = [
  ["serial", findSerial],
  ["stall", findStalls],
  ["contended", findContended],
  ["blocking", findBlocking],
  ["outlier", findOutliers],
  ["dominant", findDominant],
  ["gc", findGarbage],
] as const;

/** As plain JSON data. */
export function explain(recording: Recording): Explanation {
  const { criticalPath, findings } = analyze(recording);
  return { criticalPath, findings: findings.map(({ kind, path, time, text }) => ({ kind, path, time, text })) };
}

/** `duration` writes the times in the findings' sentences. */
export function analyze(recording: Recording, duration: (ms: number) => string = formatDuration): Analysis {
  const spans = recording.spans();
  const paths = new PathIndex(spans);
  const times = new Float64Array(paths.size);
  const isCritical = traceCriticalPaths(spans, (span, from, to) => {
    (times[paths.pathOf(span)] as number) += to - from;
  });

  const namesServices = paths.hasSeveralServices;
  const quote = (name: string, service: string | undefined) =>
    withService(`"${excerpt(name)}"`, namesServices && service !== undefined ? excerpt(service) : undefined);
  const name = (span: number) => quote(qualifiedName(spans.at(span)), spans.at(span).origin.service);
  const evidence: Evidence = { spans, paths, totals: totalsByPath(spans, paths, times), isCritical, name, duration };
  const merged = recording.paths();
  const drafts = [...blockFindings(recording, evidence), ...pathFindings(recording, merged, evidence, quote)];
  const largest = drafts.sort((a, b) => b.time - a.time).slice(0, MAX_FINDINGS);
  const findings = withoutRedundant(
    largest.map(({ kind, time, complete }) => ({ kind, time: withoutNoise(time), ...complete() })),
  );

  let [roots, hasCpuFigures] = [0, false];
  for (let span = 0; span < spans.size; span++) {
    if (spans.parentOf(span) === NONE) roots++;
    hasCpuFigures ||= spans.at(span).busy !== undefined;
  }
  return {
    criticalPath: rowsOf(times, paths),
    findings,
    noFindings: findings.length === 0 ? describeNoFindings(merged, duration) : undefined,
    omittedFindings: drafts.length - largest.length,
    roots,
    namesServices,
    hasCpuFigures,
  };
}

/** A finding whose sentence is not made yet, since that may take a pass over all the spans. */
interface Draft extends Pick<Finding, "kind" | "time"> {
  complete(): Omit<Analysis["findings"][number], "kind" | "time">;
}

function blockFindings({ omitted }: Recording, evidence: Evidence): Draft[] {
  const { spans, paths } = evidence;
  const ending = omitted.blocks > 0 ? "; this covers only the retained blocks." : ".";
  return FINDERS.flatMap(([kind, find]) =>
    find(evidence).map((occurrence) => ({
      kind,
      time: occurrence.time,
      complete: () => ({
        path: paths.namesOf(paths.pathOf(occurrence.span)),
        text: occurrence.describe() + ending,
        span: spans.at(occurrence.span),
        spans: () => spansOf(occurrence).map((span) => spans.at(span)),
      }),
    })),
  );
}

function pathFindings(
  recording: Recording,
  roots: readonly CallPath[],
  evidence: Evidence,
  quote: (name: string, service: string | undefined) => string,
): Draft[] {
  const { duration } = evidence;
  const profiled = profiledPaths(roots, recording.outsideBlocks);
  const found = [...findHot(profiled, duration), ...findImports(profiled, duration), ...findWaits(roots, duration)];
  return found.map(({ kind, paths, time, describe }) => ({
    kind,
    time,
    complete() {
      const [path, service] = [paths.map(qualifiedName), paths.at(-1)?.service];
      const text = `${describe(quote(path.at(-1) ?? "", service))}.`;
      const index = evidence.paths.find(path, service);
      const longest = evidence.totals.get(index)?.longest;
      const spans = () => spansOnPath(evidence, index).map((span) => evidence.spans.at(span));
      return { path, text, span: longest === undefined ? undefined : evidence.spans.at(longest), spans };
    },
  }));
}

function rowsOf(times: Float64Array, paths: PathIndex): Explanation["criticalPath"] {
  const timeOf = (path: number) => times[path] as number;
  const largestFirst = [...times.keys()].filter((path) => timeOf(path) > 0).sort((a, b) => timeOf(b) - timeOf(a));
  const rows = largestFirst.slice(0, MAX_ROWS).map((path) => {
    const service = paths.serviceOf(path);
    return { path: paths.namesOf(path), ...(service !== undefined && { service }), time: withoutNoise(timeOf(path)) };
  });
  if (largestFirst.length <= MAX_ROWS) return rows;
  const rest = largestFirst.slice(MAX_ROWS).reduce((sum, path) => sum + timeOf(path), 0);
  return [...rows, { path: [OTHER], time: withoutNoise(rest) }].sort((a, b) => b.time - a.time);
}

/** So that 0.07 - 0.06 is given as 0.01. */
function withoutNoise(ms: number): number {
  return Math.round(ms * 1e9) / 1e9;
}
