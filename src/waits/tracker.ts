import { AsyncResource } from "node:async_hooks";
import { types } from "node:util";
import { SpanKind } from "@opentelemetry/api";
import type { Block } from "../block/block.ts";
import { blockOf, createSlot } from "../block/observers.ts";
import type { Account } from "../cpu/account.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { isChildProcess } from "../model/attribute-names.ts";
import { isLifetime } from "../model/tree/call-path.ts";
import { EventLoop } from "./event-loop.ts";
import { Locator } from "./locator.ts";
import { Operation, Operations, PROMISE, TICK } from "./operations.ts";
import { CLIENT_PARSER, IMMEDIATE, type Resource, Sources } from "./sources.ts";
import type { Hook } from "./stacks.ts";
import { Task } from "./task.ts";
import { ThreadPool } from "./thread-pool.ts";
import { Waiter, type Wakeup } from "./waiter.ts";

// A wait begins when a block with no open child gives up the thread, and ends when a later task resumes it.

/** Who takes the results. */
export interface WaitListener {
  covers(block: Block): boolean;
  /** It has waits that were not taken yet. */
  changed(waiter: Waiter): void;
  ending(waiter: Waiter): void;
}

/** A shorter gap between two callbacks of a block is only the step from one to the next. */
const LEAST_GAP_MS = 0.05;
/** The promises that a task has settled are remembered for this long. A reaction follows its promise closely. */
const MAX_SETTLED = 1024;
/** Nothing waits for these by themselves: they are connections, or belong to one. */
const UNTRACKED_TYPES = new Set([
  ...["Microtask", "Immediate", "SIGNALWRAP", "HTTPINCOMINGMESSAGE"],
  ...["TCPWRAP", "PIPEWRAP", "TLSWRAP", "TTYWRAP", "WRITEWRAP", "SHUTDOWNWRAP"],
]);

const slot = createSlot<Waiter>();

/** Follows the blocks of this thread through their waits. */
export class WaitTracker {
  readonly #listener: WaitListener;
  readonly #sources = new Sources();
  readonly #eventLoop = new EventLoop();
  #threadPool = new ThreadPool();
  readonly #locator = new Locator();
  #openCount = 0;
  #task = new Task(0, { cause: "other" }, 0, 0);
  /** The running block, unless it runs only a background callback. */
  #active: Waiter | undefined;
  /** A block that has just ended, whose promise is about to settle. */
  #ended: Waiter | undefined;
  /** What the running callback was waiting for. */
  #operation: Operation | undefined;
  /** The running tick, if it has a stack. */
  #tick: Operation | undefined;
  /** The promise of the running microtask, if that is no reaction. */
  #resolving: object | undefined;
  /** Pairs of a promise and the block that settled it. */
  readonly #settled: object[] = [];

  constructor(listener: WaitListener) {
    this.#listener = listener;
  }

  opened(block: Block): void {
    if (!this.#listener.covers(block)) return;
    const now = monotonicNow();
    const parent = waiterOf(block.parent);
    if (parent !== undefined) {
      this.#resume(parent, now);
      parent.openChildren++;
    }
    const waiter = new Waiter(block, parent, this.#locator.placesOf(block.name, parent), now);
    this.#beginTurn(waiter, now);
    if (isOutgoing(block)) waiter.opening = this.#locator.sampleOpening(waiter);
    slot.set(block, waiter);
    // While no block was open, callbacks have come unseen.
    if (this.#openCount++ === 0) {
      this.#threadPool = new ThreadPool();
      this.#eventLoop.restart(now);
    }
  }

  ending(block: Block): void {
    const waiter = slot.get(block);
    if (waiter === undefined) return;
    const now = monotonicNow();
    const { parent, lastBackground } = waiter;
    // A block that only listens to a socket is never resumed, and a process ends in no callback at all.
    if (lastBackground !== undefined && lastBackground !== this.#task) this.#addWait(waiter, lastBackground, undefined);
    // A process ends when nothing keeps it alive, whichever callback happened to be the last.
    const isCoincidence = isLifetime(block) && this.#task.source.isUnreferenced;
    if ((waiter.hasRun || isOutgoing(block)) && !isCoincidence) this.#resume(waiter, now);
    this.#locator.flush();
    slot.set(block, undefined);
    this.#openCount--;
    if (this.#active === waiter) this.#active = undefined;
    this.#ended = waiter;
    waiter.parent = undefined;
    if (parent !== undefined && --parent.openChildren === 0) parent.pause(now);
    this.#listener.ending(waiter);
  }

  switched(account: Account | undefined, now: number): void {
    const waiter = waiterOf(blockOf(account));
    this.#activate(waiter?.taskId === this.#task.id ? waiter : undefined, now);
  }

  callbackStart(resource: object, block: Block | undefined): void {
    const operation = Operations.get(resource);
    const isPromise = operation === undefined ? types.isPromise(resource) : operation.type === PROMISE;
    const isTick = !isPromise && "args" in resource;
    this.#tick = isTick && operation?.stack !== undefined ? operation : undefined;
    this.#resolving = isPromise && operation === undefined ? resource : undefined;
    // A promise that a background callback made is that callback's own work, and nothing that a block awaited.
    if (isTick || (isPromise && operation === undefined && this.#task.isUnclaimed)) return;
    this.#operation?.finish();
    this.#operation = operation;
    this.#ended = undefined;
    const waiter = waiterOf(block);
    if (!(isPromise || resource instanceof AsyncResource || operation?.type === CLIENT_PARSER)) {
      this.#beginTask(resource, operation, waiter);
    } else if (waiter !== undefined && waiter.taskId !== this.#task.id) {
      this.#resumeAndRun(waiter, monotonicNow());
    }
  }

  callbackEnd(): void {
    if (this.#task.isUnclaimed) this.#task.addWork(monotonicNow());
  }

  /** `awaited` is given for the promise of an `await` or a `then`. */
  promiseCreated(promise: object, awaited: object | undefined, hook: Hook): void {
    const waiter = this.#active;
    if (waiter === undefined) return;
    const operation = awaited === undefined ? undefined : new Operation(PROMISE);
    this.#locator.started(waiter, operation, hook);
    if (operation === undefined) return;
    operation.awaited = awaited;
    operation.resolves = this.#resolving;
    Operations.set(promise, operation);
  }

  promiseSettled(promise: object, hook: Hook): void {
    const settler = this.#ended ?? this.#active;
    if (settler === undefined) return;
    if (this.#settled.push(promise, settler) >= 4 * MAX_SETTLED) this.#settled.splice(0, 2 * MAX_SETTLED);
    this.#locator.settling(settler, hook);
  }

  resourceCreated(type: string, resource: Resource, hook: Hook): void {
    this.#sources.created(type, resource);
    if (UNTRACKED_TYPES.has(type) || resource instanceof AsyncResource) return;
    if (this.#openCount === 0 || (type === TICK && this.#active === undefined)) return;
    this.#threadPool.created(type, resource, monotonicNow);
    const operation = new Operation(type);
    operation.tick = this.#tick;
    if (resource._idleTimeout !== undefined) operation.dueAt = monotonicNow() + resource._idleTimeout;
    if (this.#active !== undefined) this.#locator.started(this.#active, operation, hook);
    Operations.set(resource, operation);
  }

  #beginTask(resource: Resource, operation: Operation | undefined, waiter: Waiter | undefined): void {
    const now = monotonicNow();
    this.#activate(undefined, now);
    this.#locator.flush();
    this.#settled.length = 0;
    if (operation !== undefined) operation.step = resource.oncomplete?.name ?? "";
    const source = this.#sources.of(resource, operation?.type);
    const readySince = this.#eventLoop.readySince(now);
    const readyAt = Math.min(now, Math.max(readySince, operation?.dueAt ?? 0));
    const queued = this.#threadPool.finished(resource, readySince);
    this.#task = new Task(this.#task.id + 1, source, now, readyAt, queued, waiter);
    if (waiter === undefined) return;
    if (!source.isBackground) this.#resumeAndRun(waiter, now);
    else if (this.#task.isOwnConnection) waiter.lastBackground = this.#task;
  }

  #resumeAndRun(waiter: Waiter, now: number): void {
    this.#resume(waiter, now);
    this.#activate(waiter, now);
  }

  /** Ends the block's wait, if this task has not done so yet. */
  #resume(waiter: Waiter, now: number): void {
    const task = this.#task;
    if (waiter.taskId === task.id) return;
    if (task.isUnclaimed) task.claim(waiter, now);
    this.#addWait(waiter, task, this.#operation);
    if (waiter.openChildren === 0) this.#addThreadTime(waiter, now);
    this.#beginTurn(waiter, now);
  }

  #beginTurn(waiter: Waiter, now: number): void {
    waiter.taskId = this.#task.id;
    waiter.turn = this.#locator.beginTurn(waiter, now);
    waiter.lastBackground = undefined;
    waiter.pause(now);
  }

  #addWait(waiter: Waiter, task: Wakeup, operation: Operation | undefined): void {
    if (waiter.openChildren > 0 || waiter.pausedAt >= task.startedAt) return;
    const releaser = this.#releaserOf(waiter, operation);
    if (task.source === IMMEDIATE && releaser === undefined) return;
    // The block's own work comes off the time after `readyAt` first, where the last of it was done.
    const workBefore = Math.max(0, waiter.backgroundWork - (monotonicNow() - task.readyAt));
    const from = Math.min(waiter.pausedAt + workBefore, task.startedAt);
    const to = Math.max(from, task.readyAt);
    const parts = releaser
      ? [{ cause: "block", peer: releaser.name, time: to - from } as const]
      : task.partsOf(from, to);
    this.#locator.add(waiter, parts, waiter.opening ?? operation);
    waiter.pausedAt = to;
    waiter.backgroundWork -= workBefore;
    this.#listener.changed(waiter);
  }

  /** An ancestor does not count: a driver's own promises run in the context that opened its connection. */
  #releaserOf(waiter: Waiter, operation: Operation | undefined): Waiter | undefined {
    const index = operation?.awaited === undefined ? -1 : this.#settled.lastIndexOf(operation.awaited);
    const settler = index < 0 ? undefined : (this.#settled[index + 1] as Waiter);
    for (let own: Waiter | undefined = waiter; own !== undefined && settler !== undefined; own = own.parent) {
      if (own === settler) return undefined;
    }
    return settler;
  }

  #activate(waiter: Waiter | undefined, now: number): void {
    if (waiter === this.#active) return;
    this.#active?.pause(now);
    this.#active = waiter;
    if (waiter === undefined) return;
    if (waiter.hasRun && waiter.openChildren === 0) this.#addThreadTime(waiter, now);
    waiter.hasRun = true;
    waiter.opening = undefined;
  }

  #addThreadTime(waiter: Waiter, now: number): void {
    const time = now - waiter.pausedAt - waiter.backgroundWork;
    if (time < LEAST_GAP_MS) return;
    waiter.threadTime += time;
    this.#listener.changed(waiter);
  }
}

/** That of the nearest open block that is followed. */
function waiterOf(block: Block | undefined): Waiter | undefined {
  for (let each = block; each !== undefined; each = each.parent) {
    const waiter = slot.get(each);
    if (waiter !== undefined) return waiter;
  }
  return undefined;
}

/** Such a block may never run, and is then one wait. Of any other that never runs, nothing is known. */
function isOutgoing(block: Block): boolean {
  return block.kind === SpanKind.CLIENT || isChildProcess(block);
}
