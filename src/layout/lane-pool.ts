import { FirstFit } from "./first-fit.ts";

/** Pools nest no deeper, or a long chain of spans that each outlive the last would take a lane for each. */
const MAX_LEVEL = 8;

/** Hands out lanes first-fit. A lane can have pools nested under it, and is free only when all of their lanes are. */
export class LanePool<Lane> {
  readonly above: Slot<Lane> | undefined;
  readonly level: number;
  readonly freeSlots = new FirstFit();
  readonly #slots: Slot<Lane>[] = [];

  constructor(above?: Slot<Lane>) {
    this.above = above;
    this.level = above === undefined ? 0 : above.pool.level + 1;
  }

  /** The first lane that is free at `time`. */
  take(time: number, create: (slot: Slot<Lane>) => Lane): Lane {
    const index = this.freeSlots.firstFreeAt(time);
    this.#slots[index] ??= new Slot(this, index, create);
    return this.#slots[index].lane;
  }

  /** Each lane, followed by those nested under it. */
  list(): Lane[] {
    return this.#slots.flatMap(({ lane, below }) => [
      lane,
      ...below.toReversed().flatMap((pool) => pool?.list() ?? []),
    ]);
  }
}

/** A lane's place in its pool. */
export class Slot<Lane> {
  readonly pool: LanePool<Lane>;
  readonly index: number;
  readonly lane: Lane;
  /** By the depth of the parents in this lane. */
  readonly below: (LanePool<Lane> | undefined)[] = [];
  /** When the lane itself comes free. Infinite while it has an open span. */
  freeFrom = 0;
  // Over this lane and those nested under it.
  #openLanes = 0;
  #latestEnd = 0;

  constructor(pool: LanePool<Lane>, index: number, create: (slot: Slot<Lane>) => Lane) {
    this.pool = pool;
    this.index = index;
    this.lane = create(this);
  }

  /** The pool for the children of this lane's spans at one depth. */
  poolBelow(depth: number): LanePool<Lane> {
    if (this.pool.level === MAX_LEVEL) return this.pool;
    this.below[depth] ??= new LanePool(this);
    return this.below[depth];
  }

  reserveUntil(time: number): void {
    const opened = Number(time === Infinity) - Number(this.freeFrom === Infinity);
    this.freeFrom = time;
    for (let slot: Slot<Lane> | undefined = this; slot !== undefined; slot = slot.pool.above) {
      slot.#openLanes += opened;
      if (time !== Infinity) slot.#latestEnd = Math.max(slot.#latestEnd, time);
      slot.pool.freeSlots.takeUntil(slot.index, slot.#openLanes > 0 ? Infinity : slot.#latestEnd);
    }
  }
}
