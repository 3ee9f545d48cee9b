export interface Point {
  x: number;
  y: number;
}

interface Gesture {
  move(to: Point, from: Point): void;
  /** The pointer came up where it went down. */
  click(): void;
}

/** A press that moves no further than this is a click, not a drag. */
const CLICK_TOLERANCE_PX = 3;

export function pointOf({ offsetX, offsetY }: MouseEvent): Point {
  return { x: offsetX, y: offsetY };
}

/** Calls `begin` for each press. The gesture that it returns gets that press's moves, or its click. */
export function onDrag(element: HTMLElement, begin: (start: Point) => Gesture): void {
  element.addEventListener("pointerdown", (down) => {
    if (down.button !== 0 || !down.isPrimary) return;
    const pressed = new AbortController();
    const listen = (type: "pointermove" | "pointerup" | "pointercancel", listener: (event: PointerEvent) => void) =>
      element.addEventListener(type, (event) => event.isPrimary && listener(event), { signal: pressed.signal });
    let last = pointOf(down);
    let isDrag = false;
    const gesture = begin(last);
    element.setPointerCapture(down.pointerId);
    listen("pointermove", (event) => {
      const point = pointOf(event);
      isDrag ||= Math.hypot(point.x - last.x, point.y - last.y) > CLICK_TOLERANCE_PX;
      if (!isDrag) return;
      gesture.move(point, last);
      last = point;
    });
    listen("pointerup", () => {
      pressed.abort();
      if (!isDrag) gesture.click();
    });
    listen("pointercancel", () => pressed.abort());
    // A second finger makes it a pinch.
    element.addEventListener("pointerdown", () => pressed.abort(), { signal: pressed.signal });
  });
}

/** Reports each move of two fingers: by what factor they spread, and where the point between them is and was. */
export function onPinch(element: HTMLElement, move: (factor: number, to: Point, from: Point) => void): void {
  const fingers = new Map<number, Point>();
  const measure = () => {
    const [a, b] = [...fingers.values()] as [Point, Point];
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, distance: Math.max(1, Math.hypot(a.x - b.x, a.y - b.y)) };
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.isPrimary) fingers.clear();
    fingers.set(event.pointerId, pointOf(event));
  });
  element.addEventListener("pointermove", (event) => {
    if (!fingers.has(event.pointerId)) return;
    const from = fingers.size === 2 ? measure() : undefined;
    fingers.set(event.pointerId, pointOf(event));
    if (from === undefined) return;
    const to = measure();
    move(to.distance / from.distance, to, from);
  });
  for (const type of ["pointerup", "pointercancel"] as const) {
    element.addEventListener(type, ({ pointerId }) => fingers.delete(pointerId));
  }
}
