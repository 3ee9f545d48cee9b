import { formatDuration } from "../model/duration.ts";
import type { Grouping, RollupRow } from "../model/profile/rollup.ts";
import type { Recording } from "../model/recording.ts";
import { drawExplanation } from "./explanation.ts";
import { drawFlame } from "./flame/terminal.ts";
import { checkReportOptions, type ReportOptions } from "./options.ts";
import { drawRollup } from "./rollup.ts";
import { drawSummary } from "./summary.ts";
import { clip, type Drawing, INK, type Page, paint } from "./text/line.ts";
import { wrap } from "./text/width.ts";
import { omissionNotes } from "./text/wording.ts";
import { drawTree } from "./tree/tree.ts";

export { terminalOf } from "./text/terminal.ts";

/** Where no terminal sets a limit, lines still have to fit a CI log or a pull request. A summary has more columns. */
const PIPED_WIDTH = 100;
const PIPED_SUMMARY_WIDTH = 120;

const STYLES = { tree: drawTree, summary: drawSummary, flame: drawFlame, explain: drawExplanation };

/** The report as text, with no line break at its end. */
export function formatReport(recording: Recording, options: ReportOptions): string {
  checkReportOptions(options);
  const { style = "tree", merge = true, fold = true } = options;
  const page = pageOf(options);
  const { lines, legend } = STYLES[style](recording, page, { merge, fold });
  return textOf({ lines, legend: [...legend, ...omissionNotes(recording.omitted)] }, page);
}

export function formatRollup(rows: readonly RollupRow[], by: Grouping, options: ReportOptions): string {
  const page = pageOf(options);
  return textOf(drawRollup(rows, by, page, options.fold ?? true), page);
}

function pageOf({ style, width, unit, precision, color = false }: ReportOptions): Page {
  width ??= style === "summary" ? PIPED_SUMMARY_WIDTH : PIPED_WIDTH;
  return { width, color, duration: (ms) => formatDuration(ms, { unit, precision }) };
}

function textOf({ lines, legend }: Drawing, { width, color }: Page): string {
  const footer = legend.flatMap((sentence) => wrap(sentence, width)).map((text) => [{ text, ink: INK.faint }]);
  const gap = lines.length > 0 && footer.length > 0 ? [[]] : [];
  return [...lines, ...gap, ...footer].map((line) => paint(clip(line, width), color)).join("\n");
}
