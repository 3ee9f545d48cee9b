import type { Attributes } from "@opentelemetry/api";
import { escapeControls } from "../../model/escape.ts";
import type { SpanRecord } from "../../model/record.ts";
import { mergeKey } from "../../model/tree/call-path.ts";
import { cutMiddle } from "../text/width.ts";

const MAX_KEYS = 2;
const MAX_VALUE_WIDTH = 32;
/** The row's flags and figures show these already. */
const SHOWN_OTHERWISE = /^(spanwatch\.|error\.type$|thread\.id$|process\.exit\.code$)/;

/** For siblings of one name, a text such as `file=a.csv` from the attributes in which they differ. */
export function distinguishingAttributes(siblings: readonly SpanRecord[]): Map<SpanRecord, string> {
  const byName = new Map<string, SpanRecord[]>();
  for (const record of siblings)
    if (!byName.get(mergeKey(record))?.push(record)) byName.set(mergeKey(record), [record]);
  const texts = new Map<SpanRecord, string>();
  for (const records of byName.values()) {
    const keys = records.length > 1 ? differingKeys(records.map(({ attributes }) => attributes)) : [];
    for (const record of records) {
      const own = keys.filter((key) => record.attributes[key] !== undefined);
      const pairs = own.map((key) => `${shown(key)}=${shown(record.attributes[key])}`);
      if (pairs.length > 0) texts.set(record, pairs.join(" "));
    }
  }
  return texts;
}

/** Those with the most values first. */
function differingKeys(all: readonly Attributes[]): string[] {
  const byKey = new Map<string, { values: Set<string>; count: number }>();
  for (const [key, value] of all.flatMap(Object.entries)) {
    const seen = byKey.get(key) ?? { values: new Set(), count: 0 };
    seen.values.add(String(value));
    seen.count++;
    byKey.set(key, seen);
  }
  return [...byKey]
    .filter(([key, { values, count }]) => (values.size > 1 || count < all.length) && !SHOWN_OTHERWISE.test(key))
    .sort(([, a], [, b]) => b.values.size - a.values.size)
    .slice(0, MAX_KEYS)
    .map(([key]) => key);
}

function shown(value: unknown): string {
  return cutMiddle(escapeControls(String(value)), MAX_VALUE_WIDTH);
}
