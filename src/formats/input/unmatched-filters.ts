import { formatCount } from "../../model/count.ts";
import { qualifiedName } from "../../model/record.ts";
import { NONE } from "../../model/tree/hierarchy.ts";
import { type Filter, isInName, isService, startsTraceId, type Test } from "../../store/filter.ts";
import type { SpanTable } from "../../store/span-table.ts";
import { excerpt } from "./errors.ts";

const SHOWN = 5;
/** These bound the work on a file with a million long names. */
const [MAX_COMPARED, MAX_LENGTH] = [20_000, 100];

/** A message for each value of a filter that matches no span at all, with what does exist and is near it. */
export function unmatchedFilters(table: SpanTable, { name = [], trace = [], service = [], since }: Filter): string[] {
  function check(
    option: string,
    values: readonly string[],
    textOf: (row: number) => string | undefined,
    matches: Test,
  ) {
    const texts = new Set<string>();
    for (let row = 0; row < table.size && values.length > 0; row++) texts.add(textOf(row) ?? "");
    texts.delete("");
    const known = [...texts];
    return values
      .filter((value) => !known.some((text) => matches(value, text)))
      .map((value) => `${option} ${excerpt(value)} matches nothing. ${suggestion(value, known)}`);
  }
  return [
    ...check("--name", name, (row) => qualifiedName(table.at(row)), isInName),
    ...check("--trace", trace, (row) => (table.parentOf(row) === NONE ? table.at(row).traceId : ""), startsTraceId),
    ...check("--service", service, (row) => table.at(row).origin.service, isService),
    ...(since === undefined ? [] : checkSince(table, since)),
  ];
}

function checkSince(table: SpanTable, since: number): string[] {
  let latest = Number.NEGATIVE_INFINITY;
  for (let row = 0; row < table.size; row++) latest = Math.max(latest, table.startOf(row) + table.durationOf(row));
  if (table.size === 0 || latest >= since) return [];
  return [`--since matches nothing: the latest trace ended at ${new Date(latest).toJSON()}`];
}

/** A sentence for someone who asked for what is not there: the known texts that are near it, or else the first few. */
function suggestion(wanted: string, known: readonly string[]): string {
  if (known.length === 0) return "The files have none.";
  const part = wanted.replaceAll("*", "").toLowerCase().slice(0, MAX_LENGTH);
  const near = known
    .slice(0, MAX_COMPARED)
    .map((text) => ({ text, edits: editsToFind(part, text.slice(0, MAX_LENGTH).toLowerCase()) }))
    .filter(({ edits }) => edits <= Math.round(part.length / 2.5))
    .sort((a, b) => a.edits - b.edits || a.text.length - b.text.length);
  const nearest = near.filter(({ edits }) => edits === near[0]?.edits).map(({ text }) => excerpt(text));
  if (nearest.length > 0) return `Did you mean ${nearest.slice(0, 3).join(" or ")}?`;
  const more = known.length > SHOWN ? ` and ${formatCount(known.length - SHOWN)} more` : "";
  return `The files have ${known.slice(0, SHOWN).map(excerpt).join(", ")}${more}.`;
}

/** The Levenshtein distance from `part` to the nearest substring of `text`, since a filter names only part of a name. */
function editsToFind(part: string, text: string): number {
  const costs = new Uint8Array(text.length + 1);
  for (let i = 1; i <= part.length; i++) {
    let diagonal = i - 1;
    costs[0] = i;
    for (let j = 1; j <= text.length; j++) {
      const [above, left] = [costs[j] as number, costs[j - 1] as number];
      costs[j] = Math.min(above + 1, left + 1, diagonal + Number(part[i - 1] !== text[j - 1]));
      diagonal = above;
    }
  }
  return Math.min(...costs);
}
