import type { Attributes, AttributeValue } from "@opentelemetry/api";
import { type Fields, objectAt, objectsAt, textAt, wrong } from "../json/fields.ts";

// OTLP's `KeyValue` and `AnyValue`, read as attributes.

export function attributesAt(owner: Fields): Attributes {
  if (owner.attributes === undefined) return {};
  const entries = entriesAt(owner, "attributes").filter(([key, value]) => value !== null && key !== JAEGER_WARNINGS);
  return Object.fromEntries(entries.map(([key, value]) => [key, asAttribute(value)]));
}

/** The key as this object spells it: protobuf's JSON allows `start_time_unix_nano` for `startTimeUnixNano`. */
export function spelling(owner: Fields, key: string): string {
  if (key in owner) return key;
  SNAKE_CASE[key] ??= key.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  return SNAKE_CASE[key] in owner ? SNAKE_CASE[key] : key;
}

const SNAKE_CASE: Record<string, string> = {};
/** Jaeger's v3 API adds this as it answers. It was never the span's. */
const JAEGER_WARNINGS = "@jaeger@warnings";

function entriesAt(owner: Fields, key: string): [string, unknown][] {
  return objectsAt(owner, key).map((pair) => [textAt(pair, "key"), plainValue(objectAt(pair, "value"))]);
}

function plainValue(any: Fields): unknown {
  for (const key in any) {
    const value = any[key];
    if (value === null) continue;
    switch (key.replace(/(V|_v)alue$/, "")) {
      case "string":
      case "bytes":
        return textAt(any, key);
      case "bool":
        if (typeof value !== "boolean") throw wrong(any, key, "true or false");
        return value;
      case "int":
        return numberAt(any, key, Number.isSafeInteger);
      case "double":
        return numberAt(any, key, Number.isFinite);
      case "array":
        return objectsAt(objectAt(any, key), "values").map(plainValue);
      case "kvlist":
        return Object.fromEntries(entriesAt(objectAt(any, key), "values"));
    }
  }
  return null;
}

/** What a JSON number cannot hold exactly stays text: a long id, or `NaN`. */
function numberAt(any: Fields, key: string, fits: (value: number) => boolean): number | string {
  const value = any[key];
  if (typeof value === "number") return value;
  if (typeof value !== "string") throw wrong(any, key, "a number");
  return value !== "" && fits(Number(value)) ? Number(value) : value;
}

/** An attribute is a value or a list of values. Anything deeper becomes JSON, as it does in Jaeger. */
export function asAttribute(value: unknown): AttributeValue {
  const isScalar = (item: unknown) => typeof item !== "object" || item === null;
  const isFlat = Array.isArray(value) ? value.every(isScalar) : isScalar(value);
  return isFlat ? (value as AttributeValue) : JSON.stringify(value);
}
