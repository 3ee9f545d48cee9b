import { JsonTraceSerializer } from "@opentelemetry/otlp-transformer";
import { estimateBytes, type OutgoingSpan, toReadableSpan } from "./outgoing-span.ts";

/** OTLP/JSON documents of about `maxBytes` each. There is always at least one. */
export function* otlpDocuments(spans: Iterable<OutgoingSpan>, maxBytes: number): Iterable<string> {
  let batch: OutgoingSpan[] = [];
  let bytes = 0;
  for (const span of spans) {
    if (bytes >= maxBytes) {
      yield documentOf(batch);
      [batch, bytes] = [[], 0];
    }
    batch.push(span);
    bytes += estimateBytes(span);
  }
  yield documentOf(batch);
}

function documentOf(spans: readonly OutgoingSpan[]): string {
  const bytes = JsonTraceSerializer.serializeRequest(spans.map((span) => toReadableSpan(span)));
  // The serializer writes every whole number as a bare integer. The format encodes those as strings, and one that is too
  // large to be exact was a double. No string can match, since its quotes would be escaped.
  return new TextDecoder().decode(bytes).replace(/\{"intValue":([^}]+)\}/g, (_, digits: string) => {
    return Number.isSafeInteger(Number(digits)) ? `{"intValue":"${digits}"}` : `{"doubleValue":${digits}}`;
  });
}
