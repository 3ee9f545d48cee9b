export type Interval = readonly [from: number, to: number];

/** The length of the union of intervals that are added in start order. A span's self time is what its children leave. */
export class Coverage {
  length = 0;
  /** Where the union ends. Nothing before 0 counts. */
  end = 0;

  add(from: number, to: number): void {
    if (to <= from || to <= this.end) return;
    this.length += to - Math.max(from, this.end);
    this.end = to;
  }
}
