import { type Analysis, analyze, type Finding } from "../analysis/explanation.ts";
import { counted, formatCount } from "../model/count.ts";
import { escapeControls } from "../model/escape.ts";
import type { Recording } from "../model/recording.ts";
import { bar } from "./text/bar.ts";
import { type Drawing, INK, type Line, type Page, spaces } from "./text/line.ts";
import {
  column,
  columnsWidth,
  figures,
  fitColumns,
  fitLabel,
  GAP,
  labelWidth,
  READABLE_NAME_WIDTH,
  titles,
  widest,
} from "./text/table.ts";
import { textWidth, wrap } from "./text/width.ts";
import { displayName, NOTHING_RECORDED } from "./text/wording.ts";

/** What is shown unless `fold` is off. */
const ROWS = 10;
const FINDINGS = 10;
const BAR_WIDTH = 10;
const SEPARATOR = " › ";
/** Sentences get at least this many columns. In less, they go under their time and kind. */
const LEAST_TEXT_WIDTH = 30;

/** The critical path, then the findings. */
export function drawExplanation(recording: Recording, page: Page, { fold }: { fold: boolean }): Drawing {
  const analysis = analyze(recording, page.duration);
  const { criticalPath, findings, roots } = analysis;
  if (roots === 0 && findings.length === 0) return { lines: [], legend: [NOTHING_RECORDED] };

  const shown = fold ? findings.slice(0, FINDINGS) : findings;
  const notShown = findings.length - shown.length + analysis.omittedFindings;
  const lines = [
    ...(criticalPath.length === 0 ? [] : [...criticalPathLines(analysis, page, fold), []]),
    ...findingsSection({ ...analysis, findings: shown }, page),
    ...(notShown === 0 ? [] : [[{ text: `… ${counted(notShown, "smaller finding")}`, ink: INK.faint }]]),
  ];
  const legend = [];
  if (roots > 0 && !analysis.hasCpuFigures) {
    legend.push("These spans have no CPU figures, so stalls, contention and blocking calls were not looked for.");
  }
  if (recording.omitted.blocks > 0) legend.push("This covers only the retained blocks.");
  return { lines, legend };
}

/** The findings under their heading, or the sentence that there are none. */
export function findingsSection({ findings, noFindings }: Analysis, page: Page): Line[] {
  if (noFindings !== undefined) return wrap(noFindings, page.width).map((text) => [{ text }]);
  return [[{ text: "Findings", ink: INK.strong }], ...findingLines(findings, page)];
}

/** Each finding's time at stake and kind, with its sentence wrapped beside them. */
function findingLines(findings: readonly Finding[], { width, duration }: Page): Line[] {
  const timeWidth = widest(findings, ({ time }) => duration(time).length);
  const kindWidth = widest(findings, ({ kind }) => kind.length);
  const indent = timeWidth + GAP + kindWidth + GAP;
  return findings.flatMap(({ kind, time, text }) => {
    const head = [{ text: duration(time).padStart(timeWidth) }, spaces(GAP), { text: kind, ink: INK.warning }];
    if (width - indent < LEAST_TEXT_WIDTH) return [head, ...wrap(text, width).map((text) => [{ text }])];
    return wrap(text, width - indent).map((text, index) => [
      ...(index === 0 ? [...head, spaces(kindWidth - kind.length + GAP)] : [spaces(indent)]),
      { text },
    ]);
  });
}

function criticalPathLines({ criticalPath, roots, namesServices }: Analysis, page: Page, fold: boolean): Line[] {
  const sum = (rows: typeof criticalPath) => rows.reduce((total, { time }) => total + time, 0);
  const total = sum(criticalPath);
  const rows = fold && criticalPath.length > ROWS + 1 ? criticalPath.slice(0, ROWS) : criticalPath;
  const rest = criticalPath.slice(rows.length);
  const times = [...rows.map(({ time }) => time), ...(rest.length === 0 ? [] : [sum(rest)])];

  const time = column("time", times.map(page.duration), INK.wall);
  const share = column(
    "share",
    times.map((ms) => `${((ms / total) * 100).toFixed(0)}%`),
  );
  const columns = fitColumns([time, share], [share], page.width - READABLE_NAME_WIDTH);
  const room = Math.max(1, page.width - columnsWidth(columns));
  const barRoom = room >= 2 * READABLE_NAME_WIDTH ? GAP + BAR_WIDTH : 0;

  const title = `Critical path, ${page.duration(total)}${roots > 1 ? ` in ${counted(roots, "root")}` : ""}`;
  const labels = rows.map(({ path, service }) => {
    const note = namesServices && service !== undefined ? ` [${escapeControls(service)}]` : "";
    return {
      name: { text: joinPath(path, room - barRoom - textWidth(note)) },
      notes: [{ text: note, ink: INK.service }],
    };
  });
  const heading = { name: { text: title, ink: INK.strong }, notes: [] };
  const remainder =
    rest.length === 0 ? [] : [{ name: { text: `… ${formatCount(rest.length)} more`, ink: INK.faint }, notes: [] }];
  const nameWidth = Math.min(room - barRoom, widest([heading, ...labels], labelWidth));
  return [
    [...fitLabel(heading, nameWidth), ...titles(columns)],
    ...[...labels, ...remainder].map((label, row) => [
      ...fitLabel(label, nameWidth),
      { text: figures(columns, row) },
      ...(barRoom === 0 ? [] : [spaces(GAP), { text: bar((times[row] as number) / total, BAR_WIDTH), ink: INK.wall }]),
    ]),
  ];
}

/** `root › … › parent › block`. The names after the root are truncated first, and the block's own last. */
function joinPath(path: readonly string[], width: number): string {
  const names = path.map((name) => displayName({ name }));
  const [root, block] = [names[0] as string, names.at(-1) as string];
  for (let from = 1; from < names.length; from++) {
    const text = [root, ...(from > 1 ? ["…"] : []), ...names.slice(from)].join(SEPARATOR);
    if (textWidth(text) <= width) return text;
  }
  return names.length > 1 ? `…${SEPARATOR}${block}` : block;
}
