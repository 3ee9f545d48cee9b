const RESULTS = "canvas.chart, main.table";

/** The selector of what gets the focus after the next render. */
let requested: string | undefined;

/** Moves the focus to the chart or the table, so that Enter steps through the matches and the arrow keys scroll. */
export function focusResults(): void {
  requested = RESULTS;
}

export function focusFirstRow(): void {
  requested = "main.table tbody button";
}

/** Runs a render. If that removes the focused element, the focus stays in the same part of the page. */
export function keepingFocus(render: () => void): void {
  const before = document.activeElement;
  const fallback = before?.closest("aside") ? "aside" : RESULTS;
  render();
  const selector = requested ?? (before?.isConnected === false ? fallback : undefined);
  requested = undefined;
  if (selector === undefined) return;
  (document.querySelector<HTMLElement>(selector) ?? document.querySelector<HTMLElement>(RESULTS))?.focus();
}

/** A button that is clicked would keep the focus, and the next Enter would press it again. */
export function releaseFocusOnClick(redraw: () => void): void {
  addEventListener("click", ({ target, detail }) => {
    const isByKeyboard = detail === 0;
    if (isByKeyboard || !(target as Element).closest("button:not([popovertarget], aside button)")) return;
    focusResults();
    redraw();
  });
}
