import type { Span } from "@opentelemetry/api";
import { ATTRIBUTE } from "../../model/attribute-names.ts";
import { FIGURE, figureAttributes } from "../../model/figures.ts";
import type { SpanRecord } from "../../model/record.ts";
import { attributeStoreOf, setOwnAttribute } from "../sdk-internals.ts";

/** The span must be recording. */
export function setCpuAttributes(span: Span, record: SpanRecord): void {
  const { cpu, selfCpu, busy, maxSlice, contended = 0, stalledBy } = record;
  if (cpu === undefined) return;
  const store = attributeStoreOf(span);
  if (store === undefined) {
    for (const [key, value] of Object.entries(figureAttributes(record))) setOwnAttribute(span, key, value as number);
  } else {
    // One by one, since a loop over the figures makes each store a slow one.
    store[FIGURE.cpu.attribute] = cpu;
    store[FIGURE.selfCpu.attribute] = selfCpu;
    store[FIGURE.busy.attribute] = busy;
    store[FIGURE.maxSlice.attribute] = maxSlice;
    if (contended >= FIGURE.contended.minExported) store[FIGURE.contended.attribute] = contended;
  }
  if (stalledBy !== undefined) setOwnAttribute(span, ATTRIBUTE.stalledBy, stalledBy);
}
