import { clip, INK, type Line, lineWidth, type Piece, spaces } from "./line.ts";
import { cutMiddle, cutStart, textWidth } from "./width.ts";

export const GAP = 2;
/** Columns of figures are dropped before the names get less room than this. */
export const READABLE_NAME_WIDTH = 24;
const SHORTEST_NAME_WIDTH = 8;

/** Figures, one for each row, aligned to the right. */
export interface Column {
  title: Piece;
  cells: string[];
  width: number;
}

/** What a row is about: a name that may be shortened, and notes on it that should not be. */
export interface Label {
  name: Piece;
  /** A file and line, whose folders are truncated before the name is. */
  place?: string | undefined;
  notes: Line;
}

export function column(title: string, cells: string[], ink: string = INK.faint): Column {
  return { title: { text: title, ink }, cells, width: widest(cells, (cell) => cell.length, title.length) };
}

export function widest<T>(items: readonly T[], widthOf: (item: T) => number, least = 0): number {
  return items.reduce((most, item) => Math.max(most, widthOf(item)), least);
}

export function columnsWidth(columns: readonly Column[]): number {
  return columns.reduce((sum, { width }) => sum + GAP + width, 0);
}

/** Leaves out the columns that are empty. Then drops the `spare` ones, first to last, until the rest fit in `room`. */
export function fitColumns(columns: readonly Column[], spare: readonly Column[], room: number): Column[] {
  const filled = columns.filter(({ cells }) => cells.some((cell) => cell !== ""));
  return spare.reduce((kept, next) => (columnsWidth(kept) > room ? kept.filter((c) => c !== next) : kept), filled);
}

export function titles(columns: readonly Column[]): Line {
  return columns.flatMap(({ title, width }) => [spaces(GAP + width - title.text.length), title]);
}

export function figures(columns: readonly Column[], row: number): string {
  return columns.map(({ cells, width }) => (cells[row] ?? "").padStart(GAP + width)).join("");
}

export function labelWidth({ name, place, notes }: Label): number {
  return textWidth(name.text) + (place ? GAP + textWidth(place) : 0) + lineWidth(notes);
}

/** The label in exactly `width` columns. */
export function fitLabel(label: Label, width: number, cut = cutMiddle): Line {
  const { name } = label;
  const notes = [...fitPlace(label, labelWidth(label) - width), ...label.notes];
  const text = cut(name.text, Math.max(width - lineWidth(notes), SHORTEST_NAME_WIDTH));
  const line = clip([{ text, ink: name.ink }, ...notes], width);
  return [...line, spaces(width - lineWidth(line))];
}

function fitPlace({ place }: Label, excess: number): Line {
  if (!place) return [];
  const fileAndLine = place.slice(Math.max(0, place.lastIndexOf("/") - 1));
  const text = cutStart(place, Math.max(textWidth(place) - excess, textWidth(fileAndLine)));
  return [spaces(GAP), { text, ink: INK.faint }];
}
