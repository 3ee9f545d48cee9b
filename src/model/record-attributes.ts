import type { Attributes } from "@opentelemetry/api";
import { ATTRIBUTE } from "./attribute-names.ts";
import { FIGURE, FIGURES, type SpanFigures } from "./figures.ts";
import type { SpanRecord } from "./record.ts";

// The fields of a record for which OpenTelemetry has only attributes: to a live span or an exported one, and back.

const OPTIONAL_FIGURES = FIGURES.filter(({ field }) => !["cpu", "selfCpu", "busy", "maxSlice"].includes(field));

export function writeRecordAttributes(record: SpanRecord, attributes: Attributes): void {
  writeFigureAttributes(record, attributes);
  if (record.origin.thread !== 0) attributes[ATTRIBUTE.thread] = record.origin.thread;
  if (record.status === "interrupted" || record.status === "open") attributes[ATTRIBUTE.interrupted] = true;
}

export function writeFigureAttributes(record: SpanRecord, attributes: Attributes): void {
  // Nearly every span has these four. In a loop each store would be a slow, megamorphic one.
  const { cpu, selfCpu, busy, maxSlice, stalledBy } = record;
  if (cpu !== undefined) attributes[FIGURE.cpu.attribute] = cpu;
  if (selfCpu !== undefined) attributes[FIGURE.selfCpu.attribute] = selfCpu;
  if (busy !== undefined) attributes[FIGURE.busy.attribute] = busy;
  if (maxSlice !== undefined) attributes[FIGURE.maxSlice.attribute] = maxSlice;
  for (const { field, attribute, minExported = 0 } of OPTIONAL_FIGURES) {
    const value = record[field];
    if (value !== undefined && value >= minExported) attributes[attribute] = value;
  }
  if (stalledBy !== undefined) attributes[ATTRIBUTE.stalledBy] = stalledBy;
}

/** Moves the figures out of the attributes. Removes `stalledBy` too, and returns it. */
export function takeFigureAttributes(attributes: Attributes, figures: SpanFigures): string | undefined {
  for (const { field, attribute } of FIGURES) {
    const value = take(attributes, attribute, isAmount);
    if (value !== undefined) figures[field] = value;
  }
  return take(attributes, ATTRIBUTE.stalledBy, isText);
}

/** Removes an attribute and returns its value, if that is of the expected type. */
export function take<T>(attributes: Attributes, key: string, isType: (value: unknown) => value is T): T | undefined {
  const value = attributes[key];
  if (!isType(value)) return undefined;
  delete attributes[key];
  return value;
}

export const isText = (value: unknown): value is string => typeof value === "string";
export const isAmount = (value: unknown): value is number => typeof value === "number" && value >= 0 && value < 2 ** 53;
