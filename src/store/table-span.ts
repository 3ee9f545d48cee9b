import { FIGURES } from "../model/figures.ts";
import { copyDetails, copyLabel, PackedSpan } from "../model/packed-span.ts";
import { NO_MARKERS, type SpanRecord } from "../model/record.ts";
import { hasParent, hexOf, PARENT, SPAN, TRACE } from "./id-index.ts";

/** A row of the table. Its ids, which take the longest to make, become text only on request. */
export class TableSpan extends PackedSpan implements SpanRecord {
  declare readonly idWords: Int32Array;

  constructor(numbers: Float64Array, idWords: Int32Array, row: number) {
    super(numbers, row);
    this.idWords = idWords;
    this.markers = NO_MARKERS;
  }

  get traceId(): string {
    return hexOf(this.idWords, this.row, TRACE, 4);
  }

  get spanId(): string {
    return hexOf(this.idWords, this.row, SPAN, 2);
  }

  get parentId(): string | undefined {
    return hasParent(this.idWords, this.row) ? hexOf(this.idWords, this.row, PARENT, 2) : undefined;
  }
}

/** A copy as plain data, which can be spread and serialized. */
export function plainRecord(span: SpanRecord): SpanRecord {
  const { traceId, spanId, parentId, epoch, start, duration } = span;
  const record = { traceId, spanId, parentId, epoch, start, duration } as SpanRecord;
  copyLabel(span, record);
  copyDetails(span, record);
  for (const { field } of FIGURES) record[field] = span[field];
  return record;
}
