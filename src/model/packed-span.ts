import { FIGURES, type Figures, storeFigures } from "./figures.ts";
import type { SpanRecord } from "./record.ts";

/** What many spans have in common. */
export type Label = Pick<SpanRecord, "name" | "group" | "scope" | "kind" | "origin" | "status">;
/** What most spans have none of. */
export type Details = Pick<
  SpanRecord,
  | "attributes"
  | "markers"
  | "failure"
  | "links"
  | "otlp"
  | "plan"
  | "progress"
  | "stalledBy"
  | "droppedMarkers"
  | "unexportedMarkers"
>;

export const [EPOCH, START, DURATION] = [0, 1, 2];
const FIRST_FIGURE = 3;
/** How many numbers a span takes. */
export const ROW_WIDTH = FIRST_FIGURE + FIGURES.length;

export function columnOf(field: keyof Figures): number {
  return FIRST_FIGURE + FIGURES.findIndex((figure) => figure.field === field);
}

/** Writes a span's times and figures to a row. */
export function packSpan(span: SpanRecord, numbers: Float64Array, row: number): void {
  const offset = row * ROW_WIDTH;
  numbers[offset + EPOCH] = span.epoch;
  numbers[offset + START] = span.start;
  numbers[offset + DURATION] = span.duration;
  storeFigures(span, numbers, offset + FIRST_FIGURE);
}

export function copyLabel(from: Label, to: Label): void {
  to.name = from.name;
  to.group = from.group;
  to.scope = from.scope;
  to.kind = from.kind;
  to.origin = from.origin;
  to.status = from.status;
}

export function copyDetails(from: Details, to: Details): void {
  to.attributes = from.attributes;
  to.markers = from.markers;
  to.failure = from.failure;
  to.links = from.links;
  to.otlp = from.otlp;
  to.plan = from.plan;
  to.progress = from.progress;
  to.stalledBy = from.stalledBy;
  to.droppedMarkers = from.droppedMarkers;
  to.unexportedMarkers = from.unexportedMarkers;
}

/**
 * A stored span, in the recorder's ring or in the table of a file. Its numbers are a row of a typed array, which the
 * garbage collector does not have to visit. They are getters, so a spread does not copy them. A subclass fills in the
 * other fields with `copyLabel` and `copyDetails`.
 */
export class PackedSpan {
  declare name: SpanRecord["name"];
  declare origin: SpanRecord["origin"];
  declare status: SpanRecord["status"];
  declare attributes: SpanRecord["attributes"];
  declare markers: SpanRecord["markers"];
  declare group?: SpanRecord["group"];
  declare scope?: SpanRecord["scope"];
  declare kind?: SpanRecord["kind"];
  declare links?: SpanRecord["links"];
  declare otlp?: SpanRecord["otlp"];
  declare plan?: SpanRecord["plan"];
  declare protected readonly numbers: Float64Array;
  declare protected readonly row: number;

  constructor(numbers: Float64Array, row: number) {
    this.numbers = numbers;
    this.row = row;
  }

  static {
    for (const [index, { field }] of FIGURES.entries()) {
      Object.defineProperty(PackedSpan.prototype, field, {
        get(this: PackedSpan) {
          const value = this.numbers[this.row * ROW_WIDTH + FIRST_FIGURE + index];
          return Number.isNaN(value) ? undefined : value;
        },
      });
    }
  }

  /** The same as `packSpan`, without a getter's call for each number. */
  copyRowTo(numbers: Float64Array, row: number): void {
    for (let column = 0; column < ROW_WIDTH; column++) {
      numbers[row * ROW_WIDTH + column] = this.numbers[this.row * ROW_WIDTH + column] as number;
    }
  }

  get epoch(): number {
    return this.numbers[this.row * ROW_WIDTH + EPOCH] as number;
  }

  get start(): number {
    return this.numbers[this.row * ROW_WIDTH + START] as number;
  }

  get duration(): number {
    return this.numbers[this.row * ROW_WIDTH + DURATION] as number;
  }
}
