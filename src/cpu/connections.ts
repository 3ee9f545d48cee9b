import { Account, nearestMeasuring } from "./account.ts";
import { outside, Sharing, type StreamHandle, tasks } from "./sharing.ts";

// Node runs a socket's callbacks in the context of its *owner*, the block that opened it, though a pooled connection
// reads replies for any block. So the CPU of a read is *pending* until the data resumes a block, before any other I/O or
// timer. On a shared connection that block is the *requester*, and is charged. Otherwise the owner is.

class PendingCpu extends Account {
  payer: Account | undefined;

  override get chargedTo(): Account | undefined {
    return this.payer;
  }
}

class Connection {
  readonly sharing = new Sharing();
  bytesRead = 0;
  /** As the callbacks' context has it, so it may have ended. */
  owner: Account | undefined;
  #pending: PendingCpu | undefined;
  #listedIn: Account | undefined;

  get pending(): PendingCpu {
    if (this.#pending !== undefined) return this.#pending;
    const owner = this.sharing.isShared ? undefined : nearestMeasuring(this.owner);
    if (owner !== undefined) {
      owner.pendingReads ??= new Set();
      owner.pendingReads.add(this);
    }
    this.#listedIn = owner;
    this.#pending = new PendingCpu();
    this.#pending.payer = owner;
    this.#pending.open(true);
    return this.#pending;
  }

  /** The account to charge for a reply that resumes this one. */
  payerFor(resumed: Account | undefined): Account | undefined {
    const owner = nearestMeasuring(this.owner);
    if (owner === undefined || resumed === owner) return resumed;
    return this.sharing.check(resumed ?? outside) ? resumed : owner;
  }

  chargeOwner(now: number): void {
    this.charge(this.#listedIn, now);
  }

  charge(payer: Account | undefined, now: number): void {
    const pending = this.#pending;
    if (pending === undefined) return;
    const account = nearestMeasuring(payer);
    account?.takeOver(pending, now);
    // A requester that was charged as it ended keeps its name on the work, though its parent gets what little is left.
    if (payer === undefined || pending.payer !== payer) pending.payer = account;
    // The callback that it stands for may go on.
    if (turn.connection === this) return;
    this.#listedIn?.pendingReads?.delete(this);
    this.#pending = this.#listedIn = undefined;
  }
}

const connections = new WeakMap<StreamHandle, Connection>();

/** The connection that has just read data, until its work is charged or the event loop moves on. */
export const turn = {
  connection: undefined as Connection | undefined,
  /** Until the read's own callbacks are over. */
  handle: undefined as StreamHandle | undefined,
  readAt: 0,
  task: 0,
  hasWritten: false,
  hasResumed: false,
  resumed: undefined as Account | undefined,
  payer: undefined as Account | undefined,
  /** Until then only the owner was resumed, perhaps by a promise of the driver's own. */
  isDecided: false,
};

/** The account to charge for a stream's callback, which runs in the context of `owner`. */
export function beginRead(handle: StreamHandle, owner: Account | undefined, now: number): Account | undefined {
  let connection = connections.get(handle);
  if (connection === undefined) {
    connection = new Connection();
    connections.set(handle, connection);
  }
  const { bytesRead } = handle;
  if (!(bytesRead > connection.bytesRead)) {
    // The stream has ended or closed, which is no reply.
    connection.chargeOwner(now);
    return owner;
  }
  connection.bytesRead = bytesRead;
  connection.owner = owner;
  connection.sharing.beforeRead(handle, nearestMeasuring(owner));
  turn.connection = connection;
  turn.handle = handle;
  turn.readAt = now;
  turn.task = tasks.count;
  return connection.pending;
}

/** The account to charge for a tick that follows a read. Streams emit their data from ticks. */
export function accountOfTick(account: Account | undefined): Account | undefined {
  const { connection } = turn;
  return connection !== undefined && !turn.isDecided && account === connection.owner ? connection.pending : account;
}

/** A promise reaction or a bound callback begins in this account, after a read. */
export function onResume(connection: Connection, account: Account | undefined): void {
  if (turn.isDecided) return;
  endRead(connection);
  turn.hasResumed = true;
  turn.resumed = openBeforeRead(account);
  turn.payer = connection.payerFor(turn.resumed);
  turn.isDecided = account !== connection.owner || account?.isMeasuring === true;
}

/** A block that ends right after a read has waited for it, though its last callback is in its caller's context. */
export function onClose(connection: Connection, account: Account, now: number): void {
  if (!(account.openedAt < turn.readAt)) return;
  endRead(connection);
  if (!turn.hasResumed) turn.resumed = account;
  if (!(turn.isDecided && account.isHeld)) turn.payer = connection.payerFor(account);
  turn.hasResumed = turn.isDecided = true;
  connection.charge(turn.payer, now);
}

export function endTurn(connection: Connection, now: number): void {
  endRead(connection);
  const { hasResumed, payer } = turn;
  connection.sharing.afterTurn(turn.hasWritten, hasResumed ? (turn.resumed ?? outside) : undefined, turn.task);
  turn.connection = turn.resumed = turn.payer = undefined;
  turn.hasResumed = turn.isDecided = false;
  if (hasResumed) connection.charge(payer, now);
}

function endRead(connection: Connection): void {
  if (turn.handle === undefined) return;
  turn.hasWritten = connection.sharing.afterRead(turn.handle);
  turn.handle = undefined;
}

/** A block that the data has only just opened, as a server's is, did not request it. */
function openBeforeRead(account: Account | undefined): Account | undefined {
  let candidate = nearestMeasuring(account);
  while (candidate !== undefined && !(candidate.openedAt < turn.readAt)) candidate = nearestMeasuring(candidate.parent);
  return candidate;
}
