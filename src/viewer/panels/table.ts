import { html, nothing } from "lit-html";
import { counted, formatCount } from "../../model/count.ts";
import { formatDuration } from "../../model/duration.ts";
import type { Sort } from "../choices.ts";

const MAX_ROWS = 500;
const { compare: compareTexts } = new Intl.Collator(undefined, { numeric: true });

export interface Column<Row> {
  heading: string;
  sortKey(row: Row): number | string | undefined;
  cellOf(row: Row): unknown;
}

interface Table<Row> {
  /** What a row is, as in "12 more names". */
  noun: string;
  rows: readonly Row[];
  /** The first one is the row's heading, which opens the row. */
  columns: readonly [Column<Row>, ...Column<Row>[]];
  /** The length of the bar at the row's end. */
  weightOf(row: Row): number;
  sort: Sort;
  onSort(sort: Sort): void;
  onOpen(row: Row): void;
  note: string | false;
}

export function timeColumn<Row>(heading: string, timeOf: (row: Row) => number | undefined): Column<Row> {
  return { heading, sortKey: timeOf, cellOf: (row) => formatted(timeOf(row), formatDuration) };
}

/** Zero is left blank. */
export function countColumn<Row>(heading: string, countOf: (row: Row) => number | undefined): Column<Row> {
  return { heading, sortKey: countOf, cellOf: (row) => formatted(countOf(row) || undefined, formatCount) };
}

/** A table that fills the page. A heading sorts by its column. */
export function sortableTable<Row>(table: Table<Row>) {
  const { columns, weightOf, note } = table;
  const [first, ...others] = columns;
  const heaviest = table.rows.reduce((most, row) => Math.max(most, weightOf(row)), 0) || 1;
  const rows = sorted(table)
    .slice(0, MAX_ROWS)
    .map(
      (row) => html`
      <tr @click=${() => getSelection()?.type !== "Range" && table.onOpen(row)}>
        <th scope="row"><button>${first.cellOf(row)}</button></th>
        ${others.map(({ heading, cellOf }) => html`<td class=${heading}>${cellOf(row)}</td>`)}
        <td class="bar"><span class="share" style="width: ${(weightOf(row) / heaviest) * 100}%"></span></td>
      </tr>`,
    );
  const more = table.rows.length - rows.length;
  return html`
    <main class="table ${table.noun}-list" tabindex="0">
      <table>
        <thead><tr>${columns.map((column) => headingOf(column, table))}<td class="bar"></td></tr></thead>
        <tbody>${rows}</tbody>
      </table>
      ${more > 0 ? html`<p>${counted(more, `more ${table.noun}`)}. Sort or search to see them.</p>` : nothing}
      ${note ? html`<p>${note}</p>` : nothing}
    </main>`;
}

function headingOf<Row>({ heading, sortKey }: Column<Row>, { rows, sort, onSort }: Table<Row>) {
  const order = sort.by !== heading ? "none" : sort.isDescending ? "descending" : "ascending";
  const isText = rows[0] !== undefined && typeof sortKey(rows[0]) === "string";
  const isDescending = sort.by === heading ? !sort.isDescending : !isText;
  return html`
    <th scope="col" class=${heading} aria-sort=${order}>
      <button @click=${() => onSort({ by: heading, isDescending })}>${heading}</button>
    </th>`;
}

function sorted<Row>({ rows, columns, sort, weightOf }: Table<Row>): Row[] {
  const keyOf = columns.find(({ heading }) => heading === sort.by)?.sortKey ?? weightOf;
  return rows.toSorted((rowA, rowB) => {
    const [a = -1, b = -1] = sort.isDescending ? [keyOf(rowB), keyOf(rowA)] : [keyOf(rowA), keyOf(rowB)];
    return typeof a === "number" && typeof b === "number" ? a - b : compareTexts(String(a), String(b));
  });
}

function formatted(value: number | undefined, format: (value: number) => string): string {
  return value === undefined ? "" : format(value);
}
