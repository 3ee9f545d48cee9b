import type { FlameLayout, FrameSource } from "../layout/flame-layout.ts";
import type { Breakdown } from "../model/breakdown.ts";
import type { SpanRecord } from "../model/record.ts";
import { nodesUnder } from "../model/tree/tree.ts";
import type { BarStyle } from "./chart/bar-style.ts";
import { addressOfBlock } from "./chart/bars.ts";
import { FlameView, type Position } from "./chart/flame-view.ts";
import { listenToPointers } from "./chart/pointers.ts";
import { type Choices, DEFAULT_CHOICES, type FlameName, VIEWS, type ViewName } from "./choices.ts";
import { causesOf } from "./data/causes.ts";
import { Memo } from "./data/memo.ts";
import type { Functions } from "./data/profile.ts";
import { Scene } from "./data/scene.ts";
import { Store } from "./data/store.ts";
import { hasSeveralTraces, Traces } from "./data/traces.ts";
import { Highlights } from "./highlights.ts";
import { Throttle, TICK_MS } from "./throttle.ts";

const CHART_LABEL = "Flame chart. Shift and the arrow keys select a bar.";

/** The state of the page. It recomputes only what a change touches, and at most once in a frame. */
export class App {
  store = new Store({ title: "" });
  /** The chosen run. */
  run = new Scene(this.store, "all");
  /** What the views show: the run, or one trace of it. */
  scene = this.run;
  choices = DEFAULT_CHOICES;
  readonly highlights = new Highlights(this);
  readonly traces = new Traces();
  /** What ran in the selected block or call path, if there is a profile, and its flame graph in the details. */
  selectedFunctions: Functions | undefined;
  /** What its self time divides into, if there are samples or waits. */
  selectedCauses: Breakdown | undefined;
  readonly selectedCalls = this.#newFlame("calls", "Flame graph of the selection's functions.");

  readonly #render: (app: App) => void;
  readonly #flames: Record<FlameName, FlameView> = {
    time: this.#newFlame("chart", CHART_LABEL),
    heaviest: this.#newFlame("chart", CHART_LABEL),
    functions: this.#newFlame("chart", CHART_LABEL),
  };
  readonly #memos = {
    callStyle: new Memo<BarStyle>(),
    selection: new Memo<{ functions: Functions; causes: Breakdown }>(),
  };
  readonly #throttle = new Throttle();
  /** The selection that `selectedCalls` shows. */
  #callsKey = "";
  /** From the page's address, until there is a chart to apply it to. */
  #pendingPosition: Position | undefined;
  #hasChanges = false;
  #needsNewScene = false;
  #isFrameDue = false;
  #nextFrame: number | undefined;

  constructor(render: (app: App) => void) {
    this.#render = render;
  }

  /** The views that have something to show. A profile without blocks has only its functions. */
  get views(): ViewName[] {
    const { isEmpty, profile } = this.run;
    if (isEmpty && !profile.isEmpty) return ["functions"];
    return VIEWS.filter((view) =>
      view === "functions" ? !profile.isEmpty : view !== "traces" || hasSeveralTraces(this.run),
    );
  }

  get view(): ViewName {
    const { views, choices } = this;
    return views.includes(choices.view) ? choices.view : (views[0] as ViewName);
  }

  /** Absent while a table shows. */
  get flame(): FlameView | undefined {
    const { view } = this;
    return view === "summary" || view === "traces" ? undefined : this.#flames[view];
  }

  /** What the functions view shows. One trace has no time outside blocks. */
  get functions(): Functions {
    return this.scene.functions(this.scene === this.run ? this.choices.profilePart : "all");
  }

  /** Changes when the user selects something else. */
  get selectionKey(): string {
    return `${this.view} ${this.flame?.selectionId}`;
  }

  get position(): Position {
    return this.#pendingPosition ?? this.flame?.position ?? {};
  }

  /** Only blocks in time order have one. */
  get showsCriticalPath(): boolean {
    return this.choices.showsCriticalPath && this.view === "time";
  }

  /** The store has changed, or is a new one. */
  show(store: Store): void {
    // The first store must keep the choices that came from the address.
    if (store !== this.store && this.store.status !== undefined) this.choose({ run: "latest" });
    this.#needsNewScene ||= store !== this.store;
    this.store = store;
    // Showing a backlog again and again as it arrives would only delay its end.
    this.#hasChanges = store.status !== undefined || !store.isConnected;
    this.redraw();
  }

  choose(changes: Partial<Choices>): void {
    const before = this.choices;
    const leavesTrace = changes.run !== undefined || changes.view === "traces";
    const dropsFinding = leavesTrace || "trace" in changes || "query" in changes;
    this.choices = {
      ...before,
      ...(leavesTrace && { trace: undefined }),
      ...(dropsFinding && { finding: undefined }),
      ...changes,
    };
    const hasChanged = (key: keyof Choices) => this.choices[key] !== before[key];
    if (hasChanged("profilePart")) this.#flames.functions.fit();
    if (hasChanged("run")) {
      this.#hasChanges = this.#needsNewScene = true;
      this.#throttle.reset();
    }
    if (hasChanged("run") || hasChanged("trace")) for (const flame of Object.values(this.#flames)) flame.fit();
    this.redraw();
  }

  /** Goes back to a state that the page's address holds. */
  restore(choices: Partial<Choices>, position: Position): void {
    this.choose(choices);
    this.#pendingPosition = position;
  }

  /** Goes to a block in time order, and selects it. */
  reveal(record: SpanRecord, changes?: Partial<Choices>): void {
    this.choose({ view: "time", ...changes });
    this.layOut()?.selectAddress(addressOfBlock(record));
  }

  /** Leaves the trace that is shown alone, and finds the selection among the others. */
  showAllTraces(): void {
    this.choose({ trace: undefined });
    this.layOut()?.revealSelection();
  }

  redraw(): void {
    if (this.#isFrameDue) return;
    this.#isFrameDue = true;
    requestAnimationFrame(() => this.#frame());
  }

  /** Brings the current view up to date, for a command that cannot wait for the next frame. */
  layOut(): FlameView | undefined {
    const { flame, view, run, choices } = this;
    this.scene = (choices.trace !== undefined && this.traces.sceneOf(choices.trace, run, this.store)) || run;
    flame?.show(this.#layoutOf(view), this.highlights.styleOf(view));
    return flame;
  }

  #layoutOf(view: ViewName): FlameLayout {
    const { scene, choices } = this;
    if (view === "functions") return this.functions.layout;
    return view === "time" ? scene.timeOrder(choices.threads) : scene.heaviestFirst(choices.threads);
  }

  #showProfileOf(source: FrameSource | undefined): void {
    const { scene, selectedCalls, selectionKey } = this;
    const { profile } = scene;
    const { threads } = this.choices;
    this.selectedFunctions = this.selectedCauses = undefined;
    if (source === undefined || "frame" in source || (this.run.profile.isEmpty && !profile.hasWaits)) return;

    const { functions, causes } = this.#memos.selection.get([scene, selectionKey, threads], scene.version, () => {
      const blocks = scene.blocksOf(source, threads);
      return { functions: profile.ofBlocks(nodesUnder(blocks)), causes: causesOf(blocks, profile) };
    });
    this.selectedCauses = causes;
    if (this.run.profile.isEmpty) return;
    if (selectionKey !== this.#callsKey) selectedCalls.reset();
    this.#callsKey = selectionKey;
    const { search } = this.highlights;
    const style = this.#memos.callStyle.get([functions, search], 0, () => {
      const isMatch: BarStyle["isHighlighted"] = ({ source }) =>
        "frame" in source && search?.matchesFunction(source.frame) === true;
      // A search that led to the block by its name should not dim all its functions.
      const findsAny = functions.layout.lanes[0]?.rows.some((row) => row.some(isMatch));
      return { services: [], isHighlighted: findsAny ? isMatch : undefined };
    });
    this.selectedFunctions = functions;
    selectedCalls.show(functions.layout, style);
    selectedCalls.paint(undefined);
  }

  #frame(): void {
    this.#isFrameDue = false;
    const { store } = this;
    const began = performance.now();
    const isUpdated = (this.#hasChanges || store.isRunning) && this.#throttle.wait(this.#hasChanges) <= 0;
    if (isUpdated) {
      if (this.#needsNewScene || !this.run.update()) this.run = new Scene(store, this.choices.run);
      this.#hasChanges = this.#needsNewScene = false;
    }
    const flame = this.layOut();
    if (this.#pendingPosition !== undefined && store.status !== undefined && !this.#needsNewScene) {
      flame?.restore(this.#pendingPosition);
      this.#pendingPosition = undefined;
    }
    const isGrowing = store.isRunning && this.scene.totals.counts.open > 0;
    flame?.paint(isGrowing ? store.now() : undefined);
    this.#showProfileOf(flame?.selected?.frame.source);
    this.#render(this);
    if (isUpdated) this.#throttle.updatedSince(began);
    clearTimeout(this.#nextFrame);
    if (!this.#hasChanges && !store.isRunning) return;
    this.#nextFrame = setTimeout(() => this.redraw(), this.#untilNextChange(isGrowing));
  }

  /** The page shares its machine with the program that is being timed, so it draws only when a bar has grown. */
  #untilNextChange(isGrowing: boolean): number {
    const untilUpdate = this.#throttle.wait(this.#hasChanges);
    if (!isGrowing) return untilUpdate;
    const msPerPixel = this.view === "time" ? 1 / this.#flames.time.viewport.pixelsPerMs : Infinity;
    return Math.min(msPerPixel, TICK_MS, untilUpdate);
  }

  #newFlame(className: string, label: string): FlameView {
    const flame = new FlameView(className, label, () => this.redraw());
    listenToPointers(flame);
    return flame;
  }
}
