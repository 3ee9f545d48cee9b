import type { Block } from "../block/block.ts";
import { copyText } from "../block/retained-text.ts";
import type { FunctionTable } from "../model/profile/samples.ts";
import type { LooseMarker } from "../model/record.ts";
import type { Sink } from "../model/sink.ts";
import { isWithinGroup } from "../model/summary.ts";
import { Aggregator } from "../model/tree/aggregator.ts";
import { mergeKey } from "../model/tree/call-path.ts";
import { openAncestors, type PathNode } from "../model/tree/path-tree.ts";
import { walk } from "../model/tree/tree.ts";
import { OmissionCounts } from "./omission-counts.ts";
import { PinnedTraces } from "./pinned-traces.ts";
import { RetainedBlock } from "./retained-block.ts";
import { RingBuffer } from "./ring-buffer.ts";

const MAX_NAMES = 10_000;
const MAX_PATHS = 20_000;
const MAX_LOOSE_MARKERS = 1000;
/** Over all call paths together. */
const MAX_FUNCTIONS = 100_000;

const parentOf = (record: Block) => record.openedIn;
const isOpen = (record: Block) => record.status === "open";

/** Keeps exact totals of every block, and the latest blocks and the pinned traces themselves, in bounded memory. */
export class Recorder extends Aggregator implements Sink<Block> {
  readonly blocks = new RingBuffer<RetainedBlock>(0);
  readonly looseMarkers = new RingBuffer<LooseMarker>(MAX_LOOSE_MARKERS);
  readonly omissions = new OmissionCounts();
  /** With a profile: what ran outside any block. */
  outsideBlocks: FunctionTable | undefined;
  readonly #pinned = new PinnedTraces();
  #functionCount = 0;

  constructor() {
    super({ maxPaths: MAX_PATHS, maxNames: MAX_NAMES });
  }

  retain(maxBlocks: number): void {
    if (maxBlocks === this.blocks.limit) return;
    for (const block of this.blocks.resize(maxBlocks)) this.#drop(block);
    this.#pinned.resize(maxBlocks);
  }

  start(record: Block, parent: Block | undefined): void {
    let above = parent === undefined ? this.paths.top : pathNodeOf(parent);
    // A block that starts after its parent has ended is not within that parent's time.
    if (above.isOverflow && parent?.status !== "open") while (above.isOverflow) above = above.parent as PathNode;
    // Another library's span may get its real name only as it ends, so until then its totals stay apart.
    const key = record.source === "span" ? record : undefined;
    const known = key === undefined ? above.child(record) : undefined;
    // The name may be a slice of a large string. Its path has a copy already, which saves making one for each block.
    record.name = known === undefined ? copyText(record.name) : known.path.name;
    record.pathNode = known ?? this.#place(above, record, parent, key);
  }

  #place(above: PathNode, record: Block, parent: Block | undefined, key: unknown): PathNode {
    const offset = parent === undefined ? 0 : record.startedAt - parent.startedAt;
    return this.paths.place(above, record, offset, openAncestors(parent, parentOf, isOpen), key);
  }

  looseMarker(marker: LooseMarker): void {
    if (this.looseMarkers.isFull) this.omissions.in(undefined).markers++;
    this.looseMarkers.add(marker);
  }

  end(record: Block): void {
    if (record.source === "span") this.#takeFinalName(record);
    if (record.extra?.isEvicted) this.#restoreEvicted(record);
    const pathNode = pathNodeOf(record);
    this.add(pathNode, record, record.self, record.concurrent, sinceRootOf(record));
    if (pathNode.isOverflow) this.omissions.in(record.group).pastPathCap++;
    record.localTrace.ended++;
    if (record.status === "error") record.localTrace.hasFailed = true;
    if (record.isRoot) this.#pinned.rootEnded(record, pathNode.stats);
    this.#addToRing(record);
    if (record.markers.length === 0) return;
    this.omissions.in(record.group).markers += record.droppedMarkers ?? 0;
    this.omissions.in(record.group).unexportedMarkers += record.unexportedMarkers ?? 0;
  }

  evicted(record: Block): void {
    this.omissions.in(record.group).unended++;
  }

  #addToRing(record: Block): void {
    const { blocks } = this;
    let oldest = blocks.nextEvicted;
    while (oldest !== undefined && this.#pinned.holds(oldest.localTrace)) {
      oldest.wasSkipped = true;
      blocks.skip();
      oldest = blocks.nextEvicted;
    }
    if (blocks.isFull) this.#drop(oldest ?? record);
    blocks.add((oldest ?? new RetainedBlock()).copy(record));
  }

  #drop({ group, localTrace }: Block | RetainedBlock): void {
    this.omissions.in(group).blocks++;
    localTrace.isPartial = true;
  }

  #takeFinalName(record: Block): void {
    record.name = copyText(record.name);
    const pathNode = pathNodeOf(record);
    if (pathNode.key === record) record.pathNode = this.paths.rename(pathNode, record);
  }

  /** An evicted block has ended after all. A reset in between did not know of it, and may have taken its path. */
  #restoreEvicted(record: Block): void {
    const counts = this.omissions.in(record.group);
    counts.unended = Math.max(0, counts.unended - 1);
    const pathNode = pathNodeOf(record);
    if (!pathNode.isOverflow && pathNode.key !== mergeKey(record))
      record.pathNode = this.paths.place(pathNode, record, 0);
  }

  addFunctions(record: Block | undefined, functions: FunctionTable): void {
    const path = record && pathNodeOf(record).path;
    const known = path === undefined ? this.outsideBlocks : path.functions;
    const size = known?.size ?? 0;
    const sum = functions.addTo(known, size + MAX_FUNCTIONS - this.#functionCount);
    this.#functionCount += sum.size - size;
    if (path === undefined) this.outsideBlocks = sum;
    else path.functions = sum;
  }

  /** Forgets the ended blocks of a group and its descendants, or with no group everything. */
  reset(open: readonly Block[], group: string | undefined): void {
    this.summary.reset(group);
    this.omissions.reset(group);
    this.#pinned.reset(group);
    this.paths.reset((path) => isWithinGroup(path.group, group), new Set(open.map(pathNodeOf)));
    this.blocks.keep((record) => {
      const isReset = isWithinGroup(record.group, group);
      if (isReset) record.localTrace.ended--;
      return !isReset;
    });
    if (group === undefined) this.outsideBlocks = undefined;
    this.#functionCount = this.outsideBlocks?.size ?? 0;
    walk(this.paths.top.children, undefined, ({ path }) => {
      this.#functionCount += path.functions?.size ?? 0;
    });
    if (group !== undefined) return;
    for (const { localTrace } of open) Object.assign(localTrace, { ended: 0, isPartial: false });
    this.looseMarkers.keep(() => false);
  }
}

export function pathNodeOf(record: Block): PathNode {
  return (record.pathNode as PathNode).current;
}

export function sinceRootOf(record: Block): number {
  return record.startedAt - record.localTrace.rootStartedAt;
}
