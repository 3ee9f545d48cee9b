import type { App } from "./app.ts";
import type { Direction } from "./chart/relatives.ts";
import { VIEWS } from "./choices.ts";
import { focusFirstRow, focusResults } from "./focus.ts";

const PAN_PIXELS = 100;

interface Binding {
  /** As `KeyboardEvent.key` has them. */
  keys: string[];
  /** The keys as the help shows them, and what they do. */
  help?: [keys: string, effect: string];
  run(app: App, event: KeyboardEvent): void;
}

function focusedFlame({ flame, selectedCalls }: App) {
  return document.activeElement === selectedCalls.surface.canvas ? selectedCalls : flame;
}

function move(direction: Direction, keys: string[], right: number, down: number): Binding {
  return {
    keys,
    run(app, { shiftKey }) {
      if (shiftKey) focusedFlame(app)?.selectRelative(direction);
      else focusedFlame(app)?.pan(right * PAN_PIXELS, down * PAN_PIXELS);
    },
  };
}

function stepRun(app: App, step: number): void {
  const { list: runs, index: runIndex = 0 } = app.run.runs;
  if (runs.length > 1) app.choose({ run: (runIndex + step + runs.length) % runs.length });
}

function focusSearch(): void {
  document.querySelector<HTMLInputElement>("input[type=search]")?.select();
}

export function toggleThreads(app: App): void {
  app.choose({ threads: app.choices.threads === "apart" ? "flattened" : "apart" });
}

export function toggleCriticalPath(app: App): void {
  app.choose({ view: "time", showsCriticalPath: !app.showsCriticalPath });
}

/** Shows the selected block's trace alone, or all traces again. */
export function toggleTrace(app: App): void {
  const source = app.flame?.selected?.frame.source;
  if (app.scene !== app.run) app.showAllTraces();
  else if (source !== undefined && "record" in source) app.choose({ trace: source.record.traceId });
}

/** In a chart, selects the next match. In a table, focuses the first. */
export function stepThroughMatches(app: App, step: 1 | -1): void {
  const flame = app.layOut();
  if (flame === undefined) focusFirstRow();
  else flame.selectHighlighted(step);
  app.redraw();
}

function showView(app: App, { key }: KeyboardEvent): void {
  const view = app.views.find((view) => view === VIEWS[Number(key) - 1]);
  if (view === undefined) return;
  app.choose({ view });
  focusResults();
}

function clear(app: App): void {
  if (app.choices.query !== "" || app.choices.finding !== undefined) app.choose({ query: "" });
  else if (app.flame?.selected !== undefined) app.flame.select(undefined);
  else app.showAllTraces();
  focusResults();
}

export const BINDINGS: readonly Binding[] = [
  {
    keys: VIEWS.map((_, index) => `${index + 1}`),
    help: ["1 2 3 4 5", "Time order, heaviest first, summary, functions, traces"],
    run: showView,
  },
  { keys: ["+", "="], help: ["+ -", "Zoom in, zoom out"], run: (app) => focusedFlame(app)?.zoom(2) },
  { keys: ["-", "_"], run: (app) => focusedFlame(app)?.zoom(0.5) },
  { keys: ["0"], help: ["0", "Fit everything"], run: (app) => focusedFlame(app)?.fit() },
  { keys: ["f"], help: ["F", "Fit the selected block"], run: (app) => focusedFlame(app)?.fitSelection() },
  { keys: ["o"], help: ["O", "Only the selected block's trace, or all again"], run: toggleTrace },
  { ...move("up", ["w", "arrowup"], 0, -1), help: ["W A S D", "Pan, as the arrow keys do"] },
  {
    ...move("left", ["a", "arrowleft"], -1, 0),
    help: ["Shift+arrow", "Select the parent, the first child or a sibling"],
  },
  move("down", ["s", "arrowdown"], 0, 1),
  move("right", ["d", "arrowright"], 1, 0),
  { keys: ["/"], help: ["/ Ctrl+F", "Search names, attributes, markers, errors, ids and functions"], run: focusSearch },
  {
    keys: ["enter"],
    help: ["Enter Shift+Enter", "Next match, previous match"],
    run: (app, { shiftKey }) => stepThroughMatches(app, shiftKey ? -1 : 1),
  },
  { keys: ["c"], help: ["C", "Highlight the critical path"], run: toggleCriticalPath },
  { keys: ["t"], help: ["T", "Threads apart or flattened"], run: toggleThreads },
  { keys: ["n"], help: ["N P", "Next run, previous run"], run: (app) => stepRun(app, 1) },
  { keys: ["p"], run: (app) => stepRun(app, -1) },
  { keys: ["escape"], help: ["Esc", "Clear the search, then the selection, then the trace"], run: clear },
  { keys: ["?"], help: ["?", "This help"], run: () => document.getElementById("help")?.togglePopover() },
];

export function listenToKeys(app: App): void {
  addEventListener("keydown", (event) => {
    const hasModifier = event.ctrlKey || event.metaKey;
    const pressed = event.key.toLowerCase();
    const key = hasModifier ? (pressed === "f" ? "/" : "") : pressed;
    if (event.altKey || event.isComposing || (!hasModifier && isForBrowser(key, event, app))) return;
    const binding = BINDINGS.find(({ keys }) => keys.includes(key));
    if (binding === undefined) return;
    event.preventDefault();
    binding.run(app, event);
  });
}

/** Typing, pressing a button, closing the help and scrolling a table or the details are left to the browser. */
function isForBrowser(key: string, { target, shiftKey }: KeyboardEvent, app: App): boolean {
  if (key === "escape") return document.querySelector(":popover-open") !== null;
  if (target instanceof HTMLInputElement) return key !== "enter";
  if (key === "enter") return target instanceof HTMLButtonElement;
  if (!key.startsWith("arrow")) return false;
  const isInScroller = target instanceof Element && target.matches("aside, aside :not(canvas), .finding *");
  return app.flame === undefined || target instanceof HTMLSelectElement || (isInScroller && !shiftKey);
}
