import { qualifiedName } from "../model/record.ts";
import { type Hierarchy, NONE } from "../model/tree/hierarchy.ts";
import type { SpanTable } from "./span-table.ts";

export interface Filter {
  /** Keeps the blocks whose name holds one of these, whatever the case, with all that is in them. `*` is any text. */
  name?: readonly string[] | undefined;
  /** Keeps the traces whose id starts with one of these. */
  trace?: readonly string[] | undefined;
  /** Keeps the spans of these services, whatever the case. `*` is any text. */
  service?: readonly string[] | undefined;
  /** Leaves out shorter blocks, unless a child that outlived them is long enough. */
  minDuration?: number | undefined;
}

/** The part of a hierarchy that passes. Self times stay what they are in the whole. */
export function filtered(table: SpanTable, whole: Hierarchy, filter: Filter): Hierarchy {
  const { name, trace, service, minDuration } = filter;
  if ((name ?? trace ?? service ?? minDuration) === undefined) return whole;
  const isKept = chosenByName(table, whole, filter);
  if (service !== undefined) dropOtherServices(table, service, isKept);
  if (minDuration !== undefined) dropShort(table, whole, minDuration, isKept);

  const parents = whole.parents.map((parent) => (isKept[parent] === 1 ? parent : NONE));
  const order = whole.order.filter((span) => isKept[span] === 1);
  const roots = new Int32Array(table.size);
  for (const span of order) roots[span] = parents[span] === NONE ? span : (roots[parents[span] as number] as number);
  // Each new root is followed by its descendants. The sort is stable, so they keep their order.
  const byRoot = (a: number, b: number) => table.between(b, a) || a - b;
  order.set(Array.from(order).sort((a, b) => byRoot(roots[a] as number, roots[b] as number)));
  const concurrent = whole.concurrent.map((flag, span) => (parents[span] === NONE ? 0 : flag));
  return { order, parents, self: whole.self, concurrent };
}

/** Whether a value of a filter matches a span's text. */
export type Test = (value: string, text: string) => boolean;

export const isInName: Test = (value, name) => holdsInOrder(name.toLowerCase(), value.toLowerCase().split("*"));
// The line feeds tie the pattern to both ends.
export const isService: Test = (value, service) => isInName(`\n${value}\n`, `\n${service}\n`);
// Jaeger and Tempo show ids without some or all of their leading zeros.
export const startsTraceId: Test = (value, id) => id.startsWith(value) || id === value.padStart(32, "0");

/** Many spans have the same text, so each answer is remembered. */
function matcherOf(values: readonly string[], test: Test): (text: string) => boolean {
  const answers = new Map<string, boolean>();
  return (text) => {
    const answer = answers.get(text) ?? values.some((value) => test(value, text));
    if (answers.size < 10_000) answers.set(text, answer);
    return answer;
  };
}

function chosenByName(table: SpanTable, { order, parents }: Hierarchy, { name, trace }: Filter): Uint8Array {
  const isNamed = name && matcherOf(name, isInName);
  const isChosenTrace = trace && matcherOf(trace, startsTraceId);
  const isKept = new Uint8Array(table.size);
  let isInTrace = true;
  for (const span of order) {
    const parent = parents[span] as number;
    if (parent === NONE && isChosenTrace !== undefined) isInTrace = isChosenTrace(table.ids.traceIdOf(span));
    if (!isInTrace) continue;
    isKept[span] = Number(isNamed === undefined || isKept[parent] === 1 || isNamed(qualifiedName(table.labelOf(span))));
  }
  return isKept;
}

function dropOtherServices(table: SpanTable, services: readonly string[], isKept: Uint8Array): void {
  const isChosen = matcherOf(services, isService);
  for (let span = 0; span < table.size; span++)
    if (!isChosen(table.labelOf(span).origin.service ?? "")) isKept[span] = 0;
}

function dropShort(table: SpanTable, { order, parents }: Hierarchy, minDuration: number, isKept: Uint8Array): void {
  const hasKeptChild = new Uint8Array(table.size);
  for (const span of order.toReversed()) {
    if (hasKeptChild[span] === 0 && table.durationOf(span) < minDuration) isKept[span] = 0;
    if (isKept[span] === 1 && parents[span] !== NONE) hasKeptChild[parents[span] as number] = 1;
  }
}

function holdsInOrder(text: string, parts: readonly string[]): boolean {
  let from = 0;
  return parts.every((part) => {
    const at = text.indexOf(part, from);
    from = at + part.length;
    return at >= 0;
  });
}
