import type { Block } from "../block/block.ts";
import { type LocalTrace, traceIdIn } from "../block/local-trace.ts";
import { type SpanRef, spanIdOf } from "../block/span/ids.ts";
import { copyDetails, copyLabel, PackedSpan, packSpan, ROW_WIDTH } from "../model/packed-span.ts";
import type { SpanRecord } from "../model/record.ts";

const ROWS_PER_PAGE = 64;
let page: Float64Array;
let rowsUsed = ROWS_PER_PAGE;

/**
 * An ended block, as the recorder retains it. Once the recorder is full, each is overwritten by a later block, so read
 * it at once. Retaining the records themselves made the garbage collector copy every one, a third of a block's cost.
 */
export class RetainedBlock extends PackedSpan implements SpanRecord {
  serial!: number;
  localTrace!: LocalTrace;
  concurrent!: boolean;
  /** It has outlasted a turn of the ring, because its trace was pinned then. */
  wasSkipped = false;
  #spanRef!: SpanRef;
  #parentRef: SpanRef | undefined;
  // V8 overwrites a number in place only in a field that never holds anything else.
  self = Number.NaN;

  constructor() {
    if (rowsUsed === ROWS_PER_PAGE) [page, rowsUsed] = [new Float64Array(ROWS_PER_PAGE * ROW_WIDTH), 0];
    super(page, rowsUsed++);
  }

  copy(record: Block): this {
    this.serial = record.serial;
    this.localTrace = record.localTrace;
    this.concurrent = record.concurrent;
    this.wasSkipped = false;
    this.#spanRef = record.spanRef;
    this.#parentRef = record.parentRef;
    this.self = record.self;
    packSpan(record, this.numbers, this.row);
    copyLabel(record, this);
    copyDetails(record, this);
    return this;
  }

  get isRoot(): boolean {
    return this.localTrace.rootSerial === this.serial;
  }

  get traceId(): string {
    return traceIdIn(this.localTrace);
  }

  get spanId(): string {
    return spanIdOf(this.#spanRef);
  }

  get parentId(): string | undefined {
    return this.#parentRef === undefined ? undefined : spanIdOf(this.#parentRef);
  }
}
