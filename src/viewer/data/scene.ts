import { criticalSegments } from "../../analysis/critical-path.ts";
import { type Analysis, analyze } from "../../analysis/explanation.ts";
import { type FlameLayout, TimeOrder } from "../../layout/flame-layout.ts";
import type { ThreadMode } from "../../layout/lanes.ts";
import { heaviestFirstLayout } from "../../layout/merged-layout.ts";
import type { Interval } from "../../model/intervals.ts";
import { addSample } from "../../model/profile/samples.ts";
import type { LooseMarker, SpanRecord } from "../../model/record.ts";
import { recordingOfSpans } from "../../model/recording.ts";
import type { Stats } from "../../model/stats.ts";
import { type CallPath, isLifetime } from "../../model/tree/call-path.ts";
import { spanTreeOfNodes } from "../../model/tree/span-tree.ts";
import { nodesUnder, type SpanNode, walk } from "../../model/tree/tree.ts";
import { addWaits, type WaitTime } from "../../model/waits/table.ts";
import { GrowingTree } from "./growing-tree.ts";
import { Memo } from "./memo.ts";
import type { Functions, Profile, ProfilePart } from "./profile.ts";
import { type RunChoice, Runs } from "./runs.ts";
import type { Store } from "./store.ts";
import { type MergedTree, Totals } from "./totals.ts";

export type SummaryRow = [name: string, stats: Stats];

/** Where a scene's blocks come from: the store, or one trace of another scene. */
export type SceneSource = Pick<
  Store,
  "profile" | "looseMarkers" | "evictedBlocks" | "isRunning" | "now" | "takeAll" | "takeAdded"
>;

/** The chosen run, as the views need it. While the program runs, `update` adds to it only what has changed. */
export class Scene {
  readonly runs: Runs;
  readonly totals = new Totals();
  readonly profile: Profile;
  readonly roots: SpanNode[] = [];
  readonly looseMarkers: LooseMarker[] = [];
  /** The program was running when the scene was made. */
  readonly isLive: boolean;
  /** Changes with each update. */
  version = 0;

  readonly #store: SceneSource;
  readonly #tree = new GrowingTree();
  /** The blocks of the other runs. */
  readonly #hidden = new WeakSet<SpanNode>();
  #markersSeen = 0;
  // It is made when a view first needs it, and updated from then on.
  #timeOrder: { threads: ThreadMode; builder: TimeOrder } | undefined;
  readonly #memos = {
    timeOrder: new Memo<FlameLayout>(),
    heaviestFirst: new Memo<FlameLayout & MergedTree>(),
    summary: new Memo<SummaryRow[]>(),
    functions: new Memo<Functions>(),
    criticalPath: new Memo<Map<SpanNode, Interval[]>>(),
    analysis: new Memo<Analysis>(),
    waits: new Memo<WaitTime[]>(),
  };

  constructor(store: SceneSource, choice: RunChoice) {
    this.#store = store;
    this.runs = new Runs(choice);
    this.profile = store.profile;
    this.isLive = store.isRunning;
    this.#add(store.takeAll());
  }

  get isEmpty(): boolean {
    return this.totals.counts.blocks === 0 && this.looseMarkers.length === 0;
  }

  /**
   * Returns `false` if a new scene is needed. One is always made when the program has ended, so that a run looks the
   * same whether it was watched or opened later.
   */
  update(): boolean {
    const added = this.isLive && this.#store.isRunning ? this.#store.takeAdded() : undefined;
    this.version++;
    return added !== undefined && this.#add(added);
  }

  timeOrder(threads: ThreadMode): FlameLayout {
    return this.#memos.timeOrder.get([threads, this.version], 0, () => {
      if (this.#timeOrder?.threads !== threads) {
        const options = { threads, looseMarkers: this.looseMarkers, isGrowing: this.isLive, nestsLanes: true };
        this.#timeOrder = { threads, builder: new TimeOrder(this.roots, options) };
      }
      return this.#timeOrder.builder.layout();
    });
  }

  heaviestFirst(threads: ThreadMode): FlameLayout & MergedTree {
    return this.#memos.heaviestFirst.get([threads], this.version, () => {
      const merged = this.totals.paths(threads === "flattened");
      return { ...merged, ...heaviestFirstLayout(merged.roots) };
    });
  }

  /** The most self time first. */
  summary(): readonly SummaryRow[] {
    const compute = () => Object.entries(this.totals.summary()).sort(([, a], [, b]) => b.self - a.self);
    return this.#memos.summary.get([], this.totals.counts.blocks - this.totals.counts.open, compute);
  }

  /** The blocks on the critical paths, each with its own parts of them. */
  criticalPath(): ReadonlyMap<SpanNode, readonly Interval[]> {
    return this.#memos.criticalPath.get([], this.version, () => criticalSegments(this.roots));
  }

  /** The longest first. A process or thread is left out, since a server's is idle for most of its life. */
  waits(): readonly WaitTime[] {
    return this.#memos.waits.get([], this.profile.version, () => {
      const blocks = this.profile.hasWaits ? nodesUnder(this.roots, ({ record }) => !isLifetime(record)) : [];
      return this.profile.waitsOf(blocks).rows;
    });
  }

  /** It takes a pass over the whole run, so there is none while that goes on. */
  analysis(): Analysis | undefined {
    if (this.isLive) return undefined;
    const { roots, profile, runs } = this;
    return this.#memos.analysis.get([], 0, () => {
      const spans = spanTreeOfNodes(roots);
      const recording = recordingOfSpans(spans, ({ path }, span) => {
        const block = { record: spans.at(span) };
        for (const [stack, time] of profile.stacksOf(block) ?? []) addSample(path, stack, time);
        const waits = profile.ownWaits(block);
        if (waits !== undefined) addWaits(path, waits);
      });
      return analyze({
        ...recording,
        omitted: { ...recording.omitted, blocks: this.#store.evictedBlocks },
        outsideBlocks: profile.ofThreads((origin) => runs.showsProcess(origin), "outsideBlocks").table,
      });
    });
  }

  functions(part: ProfilePart): Functions {
    const { profile, runs } = this;
    const compute = () => profile.ofThreads((origin) => runs.showsProcess(origin), part);
    return this.#memos.functions.get([part], profile.version, compute);
  }

  /** A block, or all blocks of a call path. */
  blocksOf(source: SpanNode | CallPath, threads: ThreadMode): SpanNode[] {
    if ("record" in source) return [source];
    const { pathOf } = this.heaviestFirst(threads);
    return nodesUnder(this.roots, (node) => pathOf(node) === source);
  }

  #add(records: readonly SpanRecord[]): boolean {
    const { runs } = this;
    const growth = this.#tree.update(records, this.#store.now());
    const isRoot = ({ parent }: SpanNode) => parent === undefined;
    if (growth === undefined || !runs.update([...growth.added, ...growth.wasOpen].filter(isRoot))) return false;

    const isHidden = ({ parent, record }: SpanNode) =>
      parent === undefined ? !runs.showsProcess(record.origin) : this.#hidden.has(parent);
    walk(growth.added.filter(isHidden), undefined, (node) => void this.#hidden.add(node));
    const added = growth.added.filter((node) => !this.#hidden.has(node));
    const wasOpen = growth.wasOpen.filter((node) => !this.#hidden.has(node));
    const markers = this.#store.looseMarkers.slice(this.#markersSeen).filter((marker) => runs.showsInstant(marker));
    this.#markersSeen = this.#store.looseMarkers.length;
    for (const node of added) if (isRoot(node)) this.roots.push(node);
    for (const marker of markers) this.looseMarkers.push(marker);

    if (this.#timeOrder?.builder.update(added, markers) === false) this.#timeOrder = undefined;
    this.totals.update({ added, wasOpen });
    return true;
  }
}
