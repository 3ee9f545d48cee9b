import { onDrag, onPinch, pointOf } from "./drag.ts";
import type { FlameView } from "./flame-view.ts";
import { MARGIN } from "./viewport.ts";

const PIXELS_PER_LINE = 16;
const PIXELS_PER_DOUBLING = 120;

export function listenToPointers(view: FlameView): void {
  const { canvas } = view.surface;
  canvas.addEventListener("pointermove", (event) => view.pointAt(event.buttons === 0 ? pointOf(event) : undefined));
  canvas.addEventListener("pointerleave", () => view.pointAt(undefined));
  canvas.addEventListener("dblclick", () => view.fitSelection());

  onDrag(canvas, (start) => {
    const { width, height, chartHeight } = view.viewport;
    const isOnScrollBar = chartHeight > height && start.x > width - MARGIN;
    return {
      move(to, from) {
        if (isOnScrollBar) view.pan(0, ((to.y - from.y) * chartHeight) / height);
        else view.pan(from.x - to.x, from.y - to.y);
      },
      click: () => view.select(view.barAt(start)),
    };
  });

  onPinch(canvas, (factor, to, from) => {
    view.zoom(factor, from.x);
    view.pan(from.x - to.x, from.y - to.y);
  });

  const onWheel = (event: WheelEvent) => {
    event.preventDefault();
    const scale = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : PIXELS_PER_LINE;
    const [right, down] = [event.deltaX * scale, event.deltaY * scale];
    const { height, chartHeight } = view.viewport;
    const hasNothingToScroll = chartHeight <= height && Math.abs(down) > Math.abs(right);
    // A pinch on a touchpad arrives as a wheel with the control key.
    const isZoom = event.ctrlKey || event.metaKey || (hasNothingToScroll && !event.shiftKey);
    if (isZoom) view.zoom(2 ** (-down / PIXELS_PER_DOUBLING), event.offsetX);
    else if (event.shiftKey) view.pan(right + down, 0);
    else view.pan(right, down);
  };
  canvas.addEventListener("wheel", onWheel, { passive: false });
}
