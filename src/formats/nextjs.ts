import type { Attributes } from "@opentelemetry/api";
import { derivedIds } from "./derived-ids.ts";
import type { SpanImporter } from "./import-span.ts";
import { type Fields, idAt, isFields, nanosAt, numberAt, objectAt, textAt } from "./json/fields.ts";
import { asAttribute } from "./otlp/values.ts";

/** The format began as Zipkin's, from which its numbered ids and its `startTime` tell it apart. */
export function isNextSpan(value: unknown): boolean {
  if (!isFields(value) || !["id", "timestamp", "duration"].every((key) => key in value)) return false;
  if ("localEndpoint" in value) return false;
  return typeof value.startTime === "number" || (typeof value.id === "number" && "traceId" in value);
}

/** Reads Next.js's `.next/trace`, in which each line is a list of spans. Times are microseconds of a monotonic clock. */
export class NextReader {
  readonly #importer: SpanImporter;
  /** The wall clock minus the monotonic one. A trace has one offset, so that its spans keep their exact distances. */
  readonly #offsets = new Map<string, bigint>();

  constructor(importer: SpanImporter) {
    this.#importer = importer;
  }

  read(spans: readonly Fields[]): void {
    const origin = this.#importer.originOf({ "service.name": "next" });
    for (const span of spans) {
      const traceId = traceIdOf(span);
      const offset = this.#offsets.get(traceId) ?? clockOffset(spans.filter((other) => traceIdOf(other) === traceId));
      this.#offsets.set(traceId, offset);
      const start = nanosAt(span, "timestamp", 1000) + offset;
      this.#importer.add(
        {
          traceId,
          spanId: spanIdAt(span, "id"),
          parentId: spanIdAt(span, "parentId"),
          name: textAt(span, "name"),
          start,
          end: start + nanosAt(span, "duration", 1000),
          kind: 0,
          error: undefined,
          attributes: attributesOf(objectAt(span, "tags")),
          events: [],
          droppedEvents: 0,
          links: [],
          scope: { name: "", version: "" },
        },
        origin,
      );
    }
  }
}

/** `startTime` is when the span's object was made, which may be long after its start. So the least offset is right. */
function clockOffset(spans: readonly Fields[]): bigint {
  const offsets = spans
    .filter(({ startTime }) => startTime != null)
    .map((span) => Math.round(numberAt(span, "startTime") * 1000 - numberAt(span, "timestamp")));
  return BigInt(offsets.reduce((least, offset) => Math.min(least, offset), offsets[0] ?? 0)) * 1000n;
}

function traceIdOf(span: Fields): string {
  return idAt(span, "traceId", 32) ?? derivedIds("").traceId;
}

function spanIdAt(span: Fields, key: string): string | undefined {
  const id = typeof span[key] === "number" ? numberAt(span, key).toString(16) : span[key];
  return idAt({ [key]: id }, key, 16);
}

function attributesOf(tags: Fields): Attributes {
  const entries = Object.entries(tags).filter(([, value]) => value != null);
  return Object.fromEntries(entries.map(([key, value]) => [key, asAttribute(value)]));
}
