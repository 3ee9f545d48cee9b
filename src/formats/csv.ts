import { counted } from "../model/count.ts";
import { escapeControls, nonFiniteAsText } from "../model/escape.ts";
import type { Row } from "../model/plain-data.ts";
import { warnOnce } from "../warn.ts";

/** Every file has these, in this order, so that a script can rely on them. The attributes follow. */
const COLUMNS: readonly (keyof Row)[] = [
  "name",
  "group",
  "depth",
  "start",
  "duration",
  "self",
  "cpu",
  "selfCpu",
  "busy",
  "status",
  "error",
  "thread",
  "traceId",
  "spanId",
  "parentId",
];

const ATTRIBUTE_PREFIX = "attributes.";
/** Every row has a cell for every column, so without a cap the size is rows times distinct keys. */
const MAX_ATTRIBUTE_COLUMNS = 200;
const OVERFLOW_COLUMN = "attributes";

// A spreadsheet runs a cell that starts with one of these signs, even in quotes, and some skip white space to find one.
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r])/;
// In many locales, a spreadsheet splits at semicolons.
const NEEDS_QUOTES = /[",;\t\r\n]/;

interface CsvOptions {
  warn(message: string): void;
  /** Control characters are escaped, since a terminal would obey them. */
  forTerminal?: boolean;
}

type Value = Row[keyof Row];

/**
 * A header, then a line for each row, quoted as RFC 4180 says. Each line ends with a line feed.
 * It asks for the rows twice, first for their columns, so that it need not hold them.
 */
export function* csvLines(rows: () => Iterable<Row>, { warn, forTerminal = false }: CsvOptions): Iterable<string> {
  const lineOf = (values: readonly Value[]) => `${values.map((value) => cellOf(value, forTerminal)).join(",")}\n`;
  const { columns, overflow } = columnsOf(rows());
  if (overflow.size > 0) {
    warn(
      `the CSV has columns for the ${MAX_ATTRIBUTE_COLUMNS} most common attributes. ` +
        `The column "${OVERFLOW_COLUMN}" holds ${counted(overflow.size, "other attribute")} as JSON.`,
    );
  }
  yield lineOf(overflow.size > 0 ? [...columns, OVERFLOW_COLUMN] : columns);
  for (const row of rows()) {
    const values: Value[] = columns.map((key) => row[key]);
    if (overflow.size > 0) values.push(overflowOf(row, overflow));
    yield lineOf(values);
  }
}

export function toCsv(rows: readonly Row[]): string {
  return [...csvLines(() => rows, { warn: warnOnce })].join("");
}

/** The columns in order of first use, and the rarest attributes, which get none. */
function columnsOf(rows: Iterable<Row>): { columns: (keyof Row)[]; overflow: Set<string> } {
  const uses = new Map<string, number>(COLUMNS.map((key) => [key, 0]));
  for (const row of rows) for (const key in row) uses.set(key, (uses.get(key) ?? 0) + 1);
  const attributes = [...uses].filter(([key]) => key.startsWith(ATTRIBUTE_PREFIX)).sort(([, a], [, b]) => b - a);
  const overflow = new Set(attributes.slice(MAX_ATTRIBUTE_COLUMNS).map(([key]) => key));
  return { columns: [...uses.keys()].filter((key) => !overflow.has(key)) as (keyof Row)[], overflow };
}

function overflowOf(row: Row, overflow: ReadonlySet<string>): string | undefined {
  const entries = Object.entries(row).filter(([key]) => overflow.has(key));
  if (entries.length === 0) return undefined;
  const attributes = Object.fromEntries(entries.map(([key, value]) => [key.slice(ATTRIBUTE_PREFIX.length), value]));
  return JSON.stringify(attributes, nonFiniteAsText);
}

function cellOf(value: Value, forTerminal: boolean): string {
  if (typeof value !== "string") return String(value ?? "");
  const inert = FORMULA.test(value) ? `'${value}` : value;
  const text = forTerminal ? escapeControls(inert) : inert;
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
