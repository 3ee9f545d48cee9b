import { lengthOf, STALL_MS, type Stall, Stalls } from "./stalls.ts";

/** Running totals of the thread: the CPU and wall time of all accounts' slices, and the time that it slept. */
export const totals = { cpu: 0, busy: 0, idle: 0 };

export const stalls = new Stalls<Account>();

const ROUNDING_MS = 0.001;

/**
 * One block's share of the thread. It is *held* while the block or a descendant runs, and gains whatever the totals
 * gain meanwhile, so that charging a slice costs the same at any depth.
 */
export class Account {
  parent: Account | undefined;
  /** From `open` to `close`. Outside that time, its work is charged to its nearest ancestor that is measuring. */
  isMeasuring = false;
  isHeld = false;
  /** Whether the async hook follows the block after it has yielded. */
  followsAwaits = false;
  /** The block gave up the thread before it ended. */
  hasYielded = false;
  openedAt = Number.NaN;
  /** The number of the last event loop task in which its own code ran. */
  lastTask = 0;
  /** The CPU of its own slices so far. */
  ownCpu = 0;
  /** Reads of its sockets that are not charged to anyone yet. */
  pendingReads: Set<{ chargeOwner(now: number): void }> | undefined;
  /** The longest stall that it has waited through. */
  stall: Stall<Account> | undefined;

  // The figures, as of the last `updateFigures`.
  cpu: number | undefined;
  selfCpu: number | undefined;
  busy: number | undefined;
  maxSlice: number | undefined;
  contended: number | undefined;

  /** While it is held, the total at the start of the hold is subtracted from it. */
  #cpu = 0;
  #busy = 0;
  #busyAtHold = 0;
  #maxSlice = 0;
  #idleAtOpen = 0;
  /** When the present hold or pause began. */
  #since = 0;

  /** The account that its slices count for. */
  get chargedTo(): Account | undefined {
    return this;
  }

  /** It measures from its first hold on. */
  open(followsAwaits: boolean): void {
    this.isMeasuring = true;
    this.followsAwaits = followsAwaits;
  }

  close(): void {
    this.isMeasuring = false;
  }

  hold(now: number): void {
    if (Number.isNaN(this.openedAt)) {
      this.openedAt = now;
      this.#idleAtOpen = totals.idle;
    } else if (now - this.#since >= STALL_MS) {
      this.#findStall(this.#since, now);
    }
    this.isHeld = true;
    this.#since = now;
    this.#busyAtHold = totals.busy;
    this.#cpu -= totals.cpu;
  }

  release(): void {
    const slice = totals.busy - this.#busyAtHold;
    this.isHeld = false;
    this.#cpu += totals.cpu;
    this.#busy += slice;
    if (slice > this.#maxSlice) this.#maxSlice = slice;
    if (slice >= STALL_MS / 2) stalls.addInner(this, this.#since, this.#since + slice);
    this.#since += slice;
  }

  /** The totals must be up to date. */
  updateFigures(now: number): void {
    if (this.hasYielded && !this.followsAwaits) {
      this.cpu = this.selfCpu = this.busy = this.maxSlice = this.contended = undefined;
      return;
    }
    const slice = this.isHeld ? totals.busy - this.#busyAtHold : 0;
    const busy = this.#busy + slice;
    // They are summed in different orders, and rounding must not put a part above its whole.
    const cpu = Math.max(0, Math.min(this.#cpu + (this.isHeld ? totals.cpu : 0), busy));
    const contended = this.#contended(now);
    this.cpu = cpu;
    this.selfCpu = Math.min(this.ownCpu, cpu);
    this.busy = busy;
    this.maxSlice = Math.max(this.#maxSlice, slice);
    this.contended = contended;
    if (contended >= STALL_MS) this.#findStall(this.#since + slice, now);
  }

  /** Moves what another account has gathered to this one and its ancestors. The totals must be up to date. */
  takeOver(other: Account, now: number): void {
    const wasHeld = other.isHeld;
    if (wasHeld) other.release();
    // Work from before this block opened cannot have been for it.
    const share = Math.min(1, this.#contended(now) / other.#busy) || 0;
    const cpu = other.#cpu * share;
    const busy = other.#busy * share;
    this.ownCpu += cpu;
    for (let account: Account | undefined = this; account !== undefined; account = nearestMeasuring(account.parent)) {
      account.#cpu += cpu;
      account.#busy += busy;
      account.#maxSlice = Math.max(account.#maxSlice, Math.min(other.#maxSlice, busy));
      if (account.stall?.holder === other) account.stall = undefined;
    }
    other.#cpu = other.#busy = other.#maxSlice = 0;
    if (wasHeld) other.hold(now);
  }

  /** The time in which the thread was neither asleep nor held by this account. */
  #contended(now: number): number {
    const busy = this.#busy + (this.isHeld ? totals.busy - this.#busyAtHold : 0);
    const rest = now - this.openedAt - busy - (totals.idle - this.#idleAtOpen);
    return rest > ROUNDING_MS ? rest : 0;
  }

  #findStall(since: number, now: number): void {
    const stall = stalls.longest(since, now);
    if (stall === undefined || stall.holder?.chargedTo === this) return;
    if (this.stall === undefined || lengthOf(stall) > lengthOf(this.stall)) this.stall = stall;
  }
}

/** Work that outlives its block is charged to the nearest ancestor that is still measuring. */
export function nearestMeasuring(account: Account | undefined): Account | undefined {
  let candidate = account;
  while (candidate !== undefined && !candidate.isMeasuring) candidate = candidate.parent;
  return candidate;
}
