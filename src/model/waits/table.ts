import { type Frame, placeOf } from "../profile/samples.ts";
import type { Origin } from "../record.ts";

export const WAIT_CAUSES = [
  "socket",
  "timer",
  "fs",
  "dns",
  "crypto",
  "zlib",
  "child",
  "worker",
  "block",
  "other",
] as const;

/** What ended a wait. `block` is another block, such as the one that gave a connection back to its pool. */
export type WaitCause = (typeof WAIT_CAUSES)[number];

/** What was waited for, and where. */
export interface WaitSite {
  readonly cause: WaitCause;
  /** A socket's `host:port`, or for `block` the name of the block that released the waiting one. */
  readonly peer?: string | undefined;
  /** The wait was in the queue of libuv's thread pool, which was full of jobs of this kind, such as `scrypt`. */
  readonly queuedBehind?: string | undefined;
  /** The program's function that waited. Its `line` is that of the `await` or the call, not the function's first. */
  readonly frame?: Frame | undefined;
}

export interface WaitTime {
  readonly site: WaitSite;
  count: number;
  /** Of `count`, the waits for an operation that the block started only after its previous wait had ended. */
  serial: number;
  time: number;
}

/** Waits lie in a block's self time, and overlap neither each other nor the time in which the block ran. */
export interface Waits {
  readonly rows: readonly WaitTime[];
  /** The time for which the block could have gone on, but other work held the thread. It is in no row. */
  readonly threadTime: number;
}

/** One block's waits since they were last reported. A block that is open for long has several of these. */
export interface BlockWaits extends Waits {
  readonly spanId: string;
  readonly origin: Origin;
}

/** Peers come without end, as in a crawler. Past this many sites, a table keeps only the cause of a new one. */
const MAX_SITES = 200;

/** The summed waits of any number of blocks. */
export class WaitTable implements Waits {
  /** The sum of the rows' times. */
  time = 0;
  threadTime = 0;
  readonly #rows = new Map<string, WaitTime>();

  /** The longest first. */
  get rows(): WaitTime[] {
    return [...this.#rows.values()].sort((a, b) => b.time - a.time);
  }

  add({ rows, threadTime }: Waits): void {
    this.threadTime += threadTime;
    for (const { site, count, serial, time } of rows) {
      const row = this.#rowOf(site);
      row.count += count;
      row.serial += serial;
      row.time += time;
      this.time += time;
    }
  }

  /** Makes the sum if there is none yet. */
  addTo(sum = new WaitTable()): WaitTable {
    sum.add(this);
    return sum;
  }

  #rowOf(wanted: WaitSite): WaitTime {
    const hasRoom = this.#rows.size < MAX_SITES || this.#rows.has(siteKey(wanted));
    const site = hasRoom ? wanted : { cause: wanted.cause };
    const key = siteKey(site);
    let row = this.#rows.get(key);
    if (row === undefined) {
      row = { site, count: 0, serial: 0, time: 0 };
      this.#rows.set(key, row);
    }
    return row;
  }
}

export function addWaits(path: { waits: WaitTable | undefined }, waits: Waits): void {
  path.waits ??= new WaitTable();
  path.waits.add(waits);
}

/** `loadItems src/orders.ts:12`, or nothing where the line is unknown. */
export function describePlace({ frame }: WaitSite): string {
  return frame === undefined ? "" : `${frame.name} ${placeOf(frame)}`.trim();
}

/** `socket db:5432`, `block GET /orders` or `fs queued behind scrypt`. */
export function describeCause({ cause, peer, queuedBehind }: WaitSite): string {
  return [cause, peer, queuedBehind && `queued behind ${queuedBehind}`].filter(Boolean).join(" ");
}

const keys = new WeakMap<WaitSite, string>();

function siteKey(site: WaitSite): string {
  let key = keys.get(site);
  if (key === undefined) {
    const { cause, peer, queuedBehind, frame } = site;
    key = JSON.stringify([cause, peer, queuedBehind, frame?.name, frame?.file, frame?.line]);
    keys.set(site, key);
  }
  return key;
}
