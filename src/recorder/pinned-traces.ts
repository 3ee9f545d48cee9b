import type { Block } from "../block/block.ts";
import type { LocalTrace } from "../block/local-trace.ts";
import { isWithinGroup } from "../model/summary.ts";

// A busy server fills the recorder's ring within seconds, long before anyone asks about a slow or failed request. The
// ring skips the blocks of a *pinned* trace where it would overwrite them, so pinning copies nothing.

/** For each root name, and each reason to pin. */
const TRACES_PER_NAME = 3;
/** Later names share their rankings. */
const MAX_NAMES = 1000;
const MAX_OPEN_TRACES = 500;

/** The traces with the highest ranks of one kind, such as the slowest of a route. */
class Ranking {
  readonly capacity: number;
  /** The lowest rank first. */
  entries: { trace: LocalTrace; rank: number }[] = [];
  /** The highest rank that was evicted. Without it, every trace would take the place that the budget had just freed. */
  threshold = Number.NEGATIVE_INFINITY;

  constructor(capacity = TRACES_PER_NAME) {
    this.capacity = capacity;
  }

  get blocks(): number {
    return this.entries.reduce((sum, { trace }) => sum + trace.pinnedBlocks, 0);
  }
}

interface NameRankings {
  readonly group: string | undefined;
  readonly slowest: Ranking;
  readonly failed: Ranking;
  /** Apart, so that errors which a route routinely handles cannot displace its real failures. */
  readonly failedInside: Ranking;
}

/** Chooses the traces that outlast the ring. Together they have fewer than half of its blocks. */
export class PinnedTraces {
  readonly #byName = new Map<unknown, NameRankings>();
  /** A slow request may outlast a turn of the ring, and must still be whole when it ends. */
  readonly #open = new Ranking(MAX_OPEN_TRACES);
  #rankings = [this.#open];
  #budget = 0;
  #blocks = 0;
  #failures = 0;

  /** For after the ring has dropped what no longer fits. */
  resize(ringSize: number): void {
    this.#budget = Math.max(0, Math.ceil(ringSize / 2) - 1);
    for (const ranking of this.#rankings) this.#remove(ranking, ({ isPartial }) => isPartial);
    this.#evictOverBudget();
  }

  /** `name` is any value that the roots of one name share. */
  rootEnded(root: Block, name: unknown): void {
    const { localTrace: trace } = root;
    trace.isOpen = false;
    if (trace.pins > 0) this.#remove(this.#open, (other) => other === trace);
    const { slowest, failed, failedInside } = this.#byName.get(name) ?? this.#addName(name, root.group);
    if (root.duration > slowest.threshold) this.#offer(slowest, trace, root.duration);
    if (trace.hasFailed) this.#offer(root.status === "error" ? failed : failedInside, trace, ++this.#failures);
  }

  /** Whether the ring must skip a block of this trace. */
  holds(trace: LocalTrace): boolean {
    if (trace.pins === 0) {
      if (!trace.isOpen) return false;
      this.#offer(this.#open, trace, trace.rootSerial);
    } else if (trace.pinnedBlocks !== trace.ended) {
      // A trace can grow after it was pinned, also once its root has ended.
      this.#charge(trace, trace.ended);
      this.#evictOverBudget();
    }
    return trace.pins > 0;
  }

  /** Forgets the roots of a group and its descendants, or with no group all. */
  reset(ancestor: string | undefined): void {
    for (const [name, { group, ...rankings }] of this.#byName) {
      if (!isWithinGroup(group, ancestor)) continue;
      this.#byName.delete(name);
      for (const ranking of Object.values(rankings)) this.#remove(ranking, () => true);
    }
    const remaining = [...this.#byName.values()].flatMap((name) => [name.slowest, name.failed, name.failedInside]);
    this.#rankings = [this.#open, ...remaining];
  }

  #addName(name: unknown, group: string | undefined): NameRankings {
    const isPastLimit = this.#byName.size >= MAX_NAMES;
    const shared = isPastLimit ? this.#byName.get(undefined) : undefined;
    if (shared !== undefined) return shared;
    const [slowest, failed, failedInside] = [new Ranking(), new Ranking(), new Ranking()];
    const rankings = { group: isPastLimit ? undefined : group, slowest, failed, failedInside };
    this.#byName.set(isPastLimit ? undefined : name, rankings);
    this.#rankings.push(slowest, failed, failedInside);
    return rankings;
  }

  #offer(ranking: Ranking, trace: LocalTrace, rank: number): void {
    if (trace.isPartial || trace.ended > this.#budget || rank <= ranking.threshold) return;
    const { entries } = ranking;
    entries.splice(entries.findLastIndex((entry) => entry.rank < rank) + 1, 0, { trace, rank });
    trace.pins++;
    this.#charge(trace, trace.ended);
    if (entries.length > ranking.capacity) this.#evictLowest(ranking);
    this.#evictOverBudget();
  }

  /** Evicts from the ranking with the most blocks, so that a route with large traces cannot displace the others. */
  #evictOverBudget(): void {
    while (this.#blocks > this.#budget) {
      let [largest, most] = [this.#open, 0];
      for (const ranking of this.#rankings) {
        const { blocks } = ranking;
        if (blocks > most) [largest, most] = [ranking, blocks];
      }
      this.#evictLowest(largest);
    }
  }

  #evictLowest(ranking: Ranking): void {
    const { trace, rank } = ranking.entries.shift() as Ranking["entries"][number];
    ranking.threshold = rank;
    this.#unpin(trace);
  }

  #remove(ranking: Ranking, isChosen: (trace: LocalTrace) => boolean): void {
    for (const { trace } of ranking.entries) if (isChosen(trace)) this.#unpin(trace);
    ranking.entries = ranking.entries.filter(({ trace }) => !isChosen(trace));
  }

  #unpin(trace: LocalTrace): void {
    if (--trace.pins === 0) this.#charge(trace, 0);
  }

  #charge(trace: LocalTrace, blocks: number): void {
    this.#blocks += blocks - trace.pinnedBlocks;
    trace.pinnedBlocks = blocks;
  }
}
