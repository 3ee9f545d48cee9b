import { qualifiedName } from "../model/record.ts";
import { NONE } from "../model/tree/hierarchy.ts";
import type { SpanTree } from "../model/tree/span-tree.ts";
import { type Selection, selectsTraces, selectTraces } from "./selection.ts";

export interface Filter extends Selection {
  /** Keeps the blocks whose name holds one of these, whatever the case, with all that is in them. `*` is any text. */
  name?: readonly string[] | undefined;
  /** Keeps the traces whose id starts with one of these. */
  trace?: readonly string[] | undefined;
  /** Keeps the spans of these services, whatever the case. `*` is any text. */
  service?: readonly string[] | undefined;
  /** Leaves out shorter blocks, unless a child that outlived them is long enough. */
  minDuration?: number | undefined;
}

/** The spans that pass. Traces are selected by what the names leave of them, so a name picks whose slowest are meant. */
export function filtered(spans: SpanTree, filter: Filter): SpanTree {
  const { name, trace, service, minDuration } = filter;
  if ((name ?? trace ?? service) !== undefined) {
    const isKept = chosenByName(spans, filter);
    if (service !== undefined) dropOtherServices(spans, service, isKept);
    spans = spans.filter((span) => isKept[span] === 1);
  }
  spans = selectTraces(spans, filter);
  return minDuration === undefined ? spans : withoutShort(spans, minDuration);
}

/** Whether it chooses among blocks by name, service or trace, and so has no place for what is outside any block. */
export function choosesBlocks(filter: Filter): boolean {
  return (filter.name ?? filter.trace ?? filter.service) !== undefined || selectsTraces(filter);
}

/** Whether a value of a filter matches a span's text. */
export type Test = (value: string, text: string) => boolean;

export const isInName: Test = (value, name) => includesInOrder(name.toLowerCase(), value.toLowerCase().split("*"));
// The line feeds tie the pattern to both ends.
export const isService: Test = (value, service) => isInName(`\n${value}\n`, `\n${service}\n`);
// Jaeger and Tempo show ids without some or all of their leading zeros.
export const startsTraceId: Test = (value, id) => id.startsWith(value) || id === value.padStart(32, "0");

/** Many spans have the same text, so each result is cached. */
function matcherOf(values: readonly string[], test: Test): (text: string) => boolean {
  const answers = new Map<string, boolean>();
  return (text) => {
    const answer = answers.get(text) ?? values.some((value) => test(value, text));
    if (answers.size < 10_000) answers.set(text, answer);
    return answer;
  };
}

function chosenByName(spans: SpanTree, { name, trace }: Filter): Uint8Array {
  const isNamed = name && matcherOf(name, isInName);
  const isChosenTrace = trace && matcherOf(trace, startsTraceId);
  const isKept = new Uint8Array(spans.size);
  let isInTrace = true;
  for (let span = 0; span < spans.size; span++) {
    const parent = spans.parentOf(span);
    if (parent === NONE && isChosenTrace !== undefined) isInTrace = isChosenTrace(spans.at(span).traceId);
    if (!isInTrace) continue;
    isKept[span] = Number(isNamed === undefined || isKept[parent] === 1 || isNamed(qualifiedName(spans.at(span))));
  }
  return isKept;
}

function dropOtherServices(spans: SpanTree, services: readonly string[], isKept: Uint8Array): void {
  const isChosen = matcherOf(services, isService);
  for (let span = 0; span < spans.size; span++) if (!isChosen(spans.at(span).origin.service ?? "")) isKept[span] = 0;
}

function withoutShort(spans: SpanTree, minDuration: number): SpanTree {
  const isKept = new Uint8Array(spans.size);
  for (let span = spans.size - 1; span >= 0; span--) {
    if (spans.durationOf(span) >= minDuration) isKept[span] = 1;
    if (isKept[span] === 1 && spans.parentOf(span) !== NONE) isKept[spans.parentOf(span)] = 1;
  }
  return spans.filter((span) => isKept[span] === 1);
}

function includesInOrder(text: string, parts: readonly string[]): boolean {
  let from = 0;
  return parts.every((part) => {
    const at = text.indexOf(part, from);
    from = at + part.length;
    return at >= 0;
  });
}
