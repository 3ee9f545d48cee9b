import { statSync } from "node:fs";
import { analyze } from "../../analysis/explanation.ts";
import { formatDuration } from "../../model/duration.ts";
import type { Recording } from "../../model/recording.ts";
import { findingsSection } from "../../report/explanation.ts";
import { formatReport, terminalOf } from "../../report/index.ts";
import type { ReportOptions } from "../../report/options.ts";
import { clip, INK, paint } from "../../report/text/line.ts";
import { writeToStderr } from "../../warn.ts";
import { readInput } from "../input.ts";
import { say } from "../messages.ts";
import { lostSamples } from "./lost-samples.ts";

const FINDINGS = 3;
const PIPED_WIDTH = 100;
/** Findings need every block in memory. A longer log, of about half a million blocks, gets only its totals. */
const LONGEST_EXPLAINED_BYTES = 256 * 2 ** 20;

/** Prints a run's report on stderr, with the largest findings under it. */
export async function printReport(log: string, style: ReportOptions["style"], isProfiled: boolean): Promise<void> {
  if (statSync(log).size === 0) {
    say("nothing was recorded");
    return;
  }
  const totalsOnly = statSync(log).size > LONGEST_EXPLAINED_BYTES && (style === "tree" || style === "summary");
  const recording = await readInput([log], { totalsOnly });
  const terminal = terminalOf(process.stderr, process.env);
  const parts = [formatReport(recording, { style, ...terminal })];
  if (style !== "explain" && !totalsOnly) parts.push(topFindings(recording, terminal));
  writeToStderr(`\n${parts.join("\n\n")}\n`);
  if (isProfiled) for (const note of lostSamples(recording.paths())) say(note);
  if (totalsOnly) say('too many blocks to look for findings; keep the run with --log, and use "explain --name"');
}

function topFindings(recording: Recording, { width = PIPED_WIDTH, color }: ReturnType<typeof terminalOf>): string {
  const analysis = analyze(recording);
  const { findings, omittedFindings } = analysis;
  const more = findings.length + omittedFindings - FINDINGS;
  const lines = [
    ...findingsSection(
      { ...analysis, findings: findings.slice(0, FINDINGS) },
      { width, color, duration: (ms) => formatDuration(ms) },
    ),
    ...(more > 0 ? [[{ text: `… ${more} more with --style explain`, ink: INK.faint }]] : []),
  ];
  return lines.map((line) => paint(clip(line, width), color)).join("\n");
}
