const MIN_SPAN_MS = 1e-5;
/** Past this zoom, doubles cannot place a pixel. */
const MAX_ZOOM = 1e11;
/** Pixels left free at both ends of the axis. */
export const MARGIN = 12;

/** The part of a chart that is on screen. An `x` is in CSS pixels from the canvas's left; a `time` is on the axis. */
export class Viewport {
  from = 0;
  span = 1;
  scrollTop = 0;
  width = 1;
  height = 1;
  /** The size of the whole chart. */
  extent = 1;
  chartHeight = 0;

  get to(): number {
    return this.from + this.span;
  }

  get pixelsPerMs(): number {
    return Math.max(1, this.width - 2 * MARGIN) / this.span;
  }

  get isWhole(): boolean {
    return this.span >= this.extent;
  }

  xAt(time: number): number {
    return MARGIN + (time - this.from) * this.pixelsPerMs;
  }

  timeAt(x: number): number {
    return this.from + (x - MARGIN) / this.pixelsPerMs;
  }

  /** A viewport that showed the whole chart goes on doing so. */
  setChartSize(extent: number, height: number): void {
    const { isWhole } = this;
    this.extent = Math.max(extent, MIN_SPAN_MS);
    this.chartHeight = height;
    this.show(this.from, isWhole ? this.extent : this.span);
    this.panBy(0, 0);
  }

  show(from: number, span: number): void {
    this.span = this.#allowed(span);
    this.from = clamp(from, 0, this.extent - this.span);
  }

  showWhole(): void {
    this.show(0, this.extent);
  }

  /** What is at `x` stays there. */
  zoom(factor: number, x = this.width / 2): void {
    const pivot = this.timeAt(x);
    const span = this.#allowed(this.span / factor);
    this.show(pivot - ((pivot - this.from) * span) / this.span, span);
  }

  /** Centres an interval that is not wholly in view or, if it is longer than the view, moves the view inside it. */
  cover(start: number, end: number): void {
    const { from, to, span } = this;
    if (end - start >= span) this.show(clamp(from, start, end - span), span);
    else if (start < from || end > to) this.show((start + end - span) / 2, span);
  }

  panBy(right: number, down: number): void {
    this.show(this.from + right / this.pixelsPerMs, this.span);
    this.scrollTop = Math.round(clamp(this.scrollTop + down, 0, this.chartHeight - this.height));
  }

  #allowed(span: number): number {
    return clamp(span, Math.max(MIN_SPAN_MS, this.extent / MAX_ZOOM), this.extent);
  }
}

/** `least` wins if they cross. */
function clamp(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(value, most));
}
