import type { Block } from "../block/block.ts";
import type { Frame } from "../model/profile/samples.ts";
import { qualifiedName } from "../model/record.ts";
import { type WaitCause, type WaitSite, type Waits, WaitTable, type WaitTime } from "../model/waits/table.ts";
import type { Operation, Turn } from "./operations.ts";
import type { Place, SampledPlaces } from "./places.ts";
import type { Source } from "./sources.ts";

/** One part of a wait. A wait for a pooled connection has two: the queue, and then the reply. */
export interface WaitPart extends Omit<WaitSite, "frame"> {
  readonly time: number;
}

/** The callback that ended a wait. */
export interface Wakeup {
  readonly source: Source;
  readonly startedAt: number;
  readonly readyAt: number;
  partsOf(from: number, to: number): WaitPart[];
}

interface Row extends WaitTime {
  /** The latest call that `count` includes. */
  call: number;
}

const NO_TURN: Turn = { signature: 0, sampled: undefined };

/** The waits of one open block. */
export class Waiter {
  readonly block: Block;
  /** The block whose self time pauses while this one is open. */
  parent: Waiter | undefined;
  readonly places: SampledPlaces;
  openChildren = 0;
  /** When it last gave up the thread, or its last open child ended. */
  pausedAt: number;
  /** Since then, its own time in background callbacks, which is no part of the wait. */
  backgroundWork = 0;
  turn: Turn = NO_TURN;
  /** The task that the turn belongs to. */
  taskId = -1;
  /** Since that turn, the latest task that read a connection of its own. */
  lastBackground: Wakeup | undefined;
  /** Stands for what it waits for if it never resumes, like the block of an outgoing request. */
  opening: Operation | undefined;
  hasRun = false;
  /** Those of its latest wait. */
  place: Place | undefined;
  cause: WaitCause | undefined;
  threadTime = 0;
  #rows: Row[] = [];
  #call = 0;
  #reported: WaitTable | undefined;

  constructor(block: Block, parent: Waiter | undefined, places: SampledPlaces, now: number) {
    this.block = block;
    this.parent = parent;
    this.places = places;
    this.pausedAt = now;
  }

  get name(): string {
    return qualifiedName(this.block);
  }

  pause(now: number): void {
    this.pausedAt = now;
    this.backgroundWork = 0;
  }

  add(parts: readonly WaitPart[], place: Place, isSerial: boolean): void {
    this.place = place;
    this.cause = parts.at(-1)?.cause;
    if (place.startsCall) this.#call++;
    for (const part of parts) {
      const row = this.#rowOf(part, place.frame);
      row.time += part.time;
      if (row.call === this.#call) continue;
      row.call = this.#call;
      row.count++;
      if (isSerial && !place.readsStream) row.serial++;
    }
  }

  /** What it has waited for since the last call, if anything. */
  take(): Waits | undefined {
    const rows = this.#rows.filter(({ count, time }) => count > 0 || time > 0);
    if (rows.length === 0 && this.threadTime === 0) return undefined;
    const waits = { rows, threadTime: this.threadTime };
    this.threadTime = 0;
    // A call that is under way has been counted.
    const current = rows.filter(({ call }) => call === this.#call && this.block.status === "open");
    this.#rows = current.map((row) => ({ ...row, count: 0, serial: 0, time: 0 }));
    if (this.block.status === "open") this.#reportedTable().add(waits);
    return waits;
  }

  /** All of its waits, if they add up to this many milliseconds. */
  totalOver(least: number): WaitTable | undefined {
    const time = this.#rows.reduce((sum, row) => sum + row.time, this.#reported?.time ?? 0);
    if (time < least) return undefined;
    const total = new WaitTable();
    total.add(this.#reportedTable());
    total.add({ rows: this.#rows, threadTime: this.threadTime });
    return total;
  }

  #reportedTable(): WaitTable {
    this.#reported ??= new WaitTable();
    return this.#reported;
  }

  #rowOf(part: WaitPart, frame: Frame | undefined): Row {
    const site = siteOf(part, frame);
    let row = this.#rows.findLast((each) => each.site === site);
    if (row === undefined) {
      row = { site, count: 0, serial: 0, time: 0, call: -1 };
      this.#rows.push(row);
    }
    return row;
  }
}

const MAX_SITES = 1000;
const UNPLACED = {};
const sites = new WeakMap<object, Map<string, WaitSite>>();

/** Equal sites are one object, so that a batch of the log has each once. */
function siteOf(part: WaitPart, frame: Frame | undefined): WaitSite {
  let atFrame = sites.get(frame ?? UNPLACED);
  if (atFrame === undefined || atFrame.size >= MAX_SITES) {
    atFrame = new Map();
    sites.set(frame ?? UNPLACED, atFrame);
  }
  const { cause, peer, queuedBehind } = part;
  const key = `${kindOf(cause, peer)} ${queuedBehind}`;
  let site = atFrame.get(key);
  if (site === undefined) {
    site = { cause, peer, queuedBehind, frame };
    atFrame.set(key, site);
  }
  return site;
}

export function kindOf(cause: WaitCause, peer: string | undefined): string {
  return peer === undefined ? cause : `${cause} ${peer}`;
}
