import { barRows } from "./bars.ts";
import type { Chart } from "./chart.ts";
import { onDrag } from "./drag.ts";
import { Strips } from "./strips.ts";
import { Surface } from "./surface.ts";
import { MARGIN, type Viewport } from "./viewport.ts";

const PADDING = 4;
const MAX_LINE_HEIGHT = 6;
/** By emphasis. Lines this thin would vanish if they were dimmed as much as the bars are. */
const OPACITIES = [0.45, 0.65, 1];

/** An overview of the whole chart, with the part that is on screen. Dragging selects a time range, or moves it. */
export class Minimap {
  readonly surface: Surface;
  readonly #strips = new Strips(OPACITIES);
  #painted: { image: HTMLCanvasElement; lines: number; extent: number } | undefined;

  constructor(viewport: () => Viewport, redraw: () => void) {
    this.surface = new Surface("minimap", () => {
      this.invalidate();
      redraw();
    });
    onDrag(this.surface.canvas, (start) => {
      const view = viewport();
      const timeAt = (x: number) => Math.max(0, ((x - MARGIN) / this.#columns) * view.extent);
      const { from, span } = view;
      const grabbed = timeAt(start.x);
      const isMoving = !view.isWhole && grabbed >= from && grabbed <= view.to;
      return {
        move({ x }) {
          if (isMoving) view.show(from + timeAt(x) - grabbed, span);
          else view.show(Math.min(grabbed, timeAt(x)), Math.abs(timeAt(x) - grabbed));
          redraw();
        },
        click() {
          view.show(grabbed - span / 2, span);
          redraw();
        },
      };
    });
  }

  get #columns(): number {
    return Math.max(1, Math.round(this.surface.width) - 2 * MARGIN);
  }

  invalidate(): void {
    this.#painted = undefined;
  }

  paint(chart: Chart, { from, to, extent, isWhole }: Viewport): void {
    const { surface } = this;
    const columns = this.#columns;
    const room = Math.max(1, surface.height - 2 * PADDING);
    if (this.#painted?.extent !== extent) this.#painted = this.#paintStrips(chart, extent, room);
    const { image, lines } = this.#painted;
    surface.begin();
    const height = lines * Math.min(MAX_LINE_HEIGHT, Math.floor(room / lines));
    surface.context.drawImage(image, 0, 0, columns, lines, MARGIN, PADDING, columns, height);
    if (isWhole) return;
    const [left, right] = [MARGIN + (from / extent) * columns, MARGIN + (to / extent) * columns];
    surface.fill(surface.theme.page, 0, 0, left, surface.height, 0.65);
    surface.fill(surface.theme.page, right, 0, surface.width, surface.height, 0.65);
    surface.context.strokeStyle = surface.theme.accent;
    surface.context.lineWidth = 1.5;
    surface.context.strokeRect(left, 1, right - left, surface.height - 2);
  }

  #paintStrips(chart: Chart, extent: number, room: number) {
    const rows = barRows(chart);
    const lines = Math.max(1, Math.min(rows.length, room));
    const projection = { from: 0, columnsPerMs: (this.#columns - 1) / extent, now: 0 };
    this.#strips.clear(this.#columns, lines);
    for (const [index, row] of rows.entries()) {
      this.#strips.paint(row, Math.floor((index * lines) / rows.length), projection, Number.POSITIVE_INFINITY);
    }
    return { image: this.#strips.image(), lines, extent };
  }
}
