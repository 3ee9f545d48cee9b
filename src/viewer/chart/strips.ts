import type { Frame } from "../../layout/flame-layout.ts";
import { type BarRow, endOf, firstIndex } from "./chart.ts";
import { EMPHASIS, FILLS, isFailure } from "./palette.ts";

/** From the axis to the columns of a strip, with the time up to which open blocks have grown. */
export interface Projection {
  from: number;
  columnsPerMs: number;
  now: number;
}

const pixelsOf = (opacity: number) => {
  const channels = (fill: string) => [1, 3, 5].map((at) => Number.parseInt(fill.slice(at, at + 2), 16));
  return new Uint32Array(Uint8ClampedArray.from(FILLS.flatMap((fill) => [...channels(fill), opacity * 255])).buffer);
};
const STRIPE = pixelsOf(0.72);
/** Where frames share a column the widest shows, unless another is highlighted or went wrong. */
const EMPHASIS_WEIGHT = 2e4;
const FAILURE_WEIGHTS = Float32Array.from(FILLS, (fill) => (isFailure(fill) ? 1e4 : 0));

/**
 * Rows of narrow frames as an image, one pixel high for each. Stretching that costs the same for ten frames as for a
 * million, where a call to the canvas for each would not.
 */
export class Strips {
  readonly #context = document.createElement("canvas").getContext("2d") as CanvasRenderingContext2D;
  #image = new ImageData(1, 1);
  #pixels = new Uint32Array(this.#image.data.buffer);
  #weights = new Float32Array(1);
  readonly #pixelsByEmphasis: Uint32Array[];

  constructor(opacities: readonly number[]) {
    this.#pixelsByEmphasis = opacities.map(pixelsOf);
  }

  clear(columns: number, lines: number): void {
    if (columns !== this.#image.width || lines > this.#image.height) {
      this.#image = new ImageData(columns, Math.max(1, lines));
      this.#pixels = new Uint32Array(this.#image.data.buffer);
      this.#weights = new Float32Array(this.#pixels.length);
      Object.assign(this.#context.canvas, { width: columns, height: this.#image.height });
    }
    this.#pixels.fill(0);
    this.#weights.fill(-1);
  }

  /** Paints the visible frames of a row on a line, but returns the indices of those of `wide` columns or more. */
  paint(row: BarRow, line: number, { from, columnsPerMs, now }: Projection, wide: number): number[] {
    const { frames, starts, ends, fills, emphases } = row;
    const [pixels, weights, columns] = [this.#pixels, this.#weights, this.#image.width];
    const leftOut: number[] = [];
    // Only the last frame of a row can still be growing.
    const last = frames.length - 1;
    const lastEnd = endOf(frames[last] as Frame, now);
    for (let index = firstIndex(frames, (frame) => endOf(frame, now) >= from); index <= last; index++) {
      const left = ((starts[index] as number) - from) * columnsPerMs;
      if (left >= columns) break;
      const right = ((index === last ? lastEnd : (ends[index] as number)) - from) * columnsPerMs;
      const width = right - left;
      if (width >= wide) {
        leftOut.push(index);
        continue;
      }
      const fill = fills[index] as number;
      const emphasis = emphases[index] as number;
      const isStriped = width < 3 && emphasis === EMPHASIS.full;
      const colours = this.#pixelsByEmphasis[emphasis] as Uint32Array;
      const weight = width + (FAILURE_WEIGHTS[fill] as number) + emphasis * EMPHASIS_WEIGHT;
      const first = Math.max(0, Math.floor(left));
      // A frame with room for it ends in a gap. The others are striped, so that many do not look like one block.
      const end = Math.min(columns, Math.max(first + 1, Math.floor(right) - (width >= 3 ? 1 : 0)));
      for (let column = first; column < end; column++) {
        const at = line * columns + column;
        if (weight <= (weights[at] as number)) continue;
        weights[at] = weight;
        pixels[at] = (isStriped && column % 3 === 2 ? STRIPE : colours)[fill] as number;
      }
    }
    return leftOut;
  }

  /** What has been painted, ready to be drawn. */
  image(): HTMLCanvasElement {
    this.#context.putImageData(this.#image, 0, 0);
    return this.#context.canvas;
  }
}
