import { InvalidArgumentError, Option } from "commander";
import { type MatchedPath, METRICS, stepsOf } from "../../analysis/comparison.ts";
import { formatDuration, type Unit } from "../../model/duration.ts";
import { withService } from "../../model/services.ts";
import type { Page } from "../../report/text/line.ts";
import { clip, INK, type Line, paint, spaces } from "../../report/text/line.ts";
import {
  type Column,
  columnsWidth,
  figures,
  fitLabel,
  type Label,
  labelWidth,
  READABLE_NAME_WIDTH,
  titles,
  widest,
} from "../../report/text/table.ts";
import { terminalOf } from "../../report/text/terminal.ts";
import { displayName } from "../../report/text/wording.ts";

// What `diff` and `compare` share: their options, and a table with a row for each call path.

const MOST_NAMES = 12;
const PIPED_WIDTH = 200;

export function metricOption(): Option {
  return new Option("--metric <time>", "what to sort by and check").choices(METRICS).default("wall");
}

export function percent(text: string): number {
  if (/^(\d+\.?\d*|\.\d+) ?%$/.test(text)) return Number.parseFloat(text);
  throw new InvalidArgumentError("Give a percentage with its sign, such as 20%.");
}

export function stdoutPage(unit: Unit | undefined): Page {
  const { width = PIPED_WIDTH, color } = terminalOf(process.stdout, process.env);
  return { width, color, duration: (ms) => formatDuration(ms, { unit }) };
}

/** `columnsFor` gets the room that the names leave. */
export function pathTable(labels: Label[], columnsFor: (room: number) => Column[], page: Page): string[] {
  const wanted = widest(labels, labelWidth);
  const columns = columnsFor(page.width - Math.min(wanted, READABLE_NAME_WIDTH));
  const nameWidth = Math.max(1, Math.min(wanted, page.width - columnsWidth(columns)));
  const rows = labels.map((label, row): Line => [...fitLabel(label, nameWidth), { text: figures(columns, row) }]);
  return [[spaces(nameWidth), ...titles(columns)], ...rows].map((line) => paint(clip(line, page.width), page.color));
}

export function pathLabel(text: string, sides: { before?: unknown; after?: unknown }, isOver: boolean): Label {
  const notes: Line = [];
  if (sides.before === undefined) notes.push({ text: " [new]", ink: INK.warning });
  if (sides.after === undefined) notes.push({ text: " [vanished]", ink: INK.warning });
  if (isOver) notes.push({ text: " [over]", ink: INK.error });
  return { name: { text }, notes };
}

/** `checkout [web] > POST [billing] > query`: a service is named where the path enters it. */
export function pathText(path: MatchedPath): string {
  const names = stepsOf(path, MOST_NAMES + 1).map(({ name, service, parent }) =>
    displayName({ name: withService(name, service === parent?.service ? undefined : service) }),
  );
  if (names.length > MOST_NAMES) names[0] = "...";
  return names.join(" > ");
}

export function percentText(growth: number): string {
  if (!Number.isFinite(growth)) return "+∞%";
  if (Math.abs(growth) < 0.05) return "0.0%";
  return `${growth > 0 ? "+" : ""}${growth.toFixed(Math.abs(growth) < 100 ? 1 : 0)}%`;
}
