import { createHook } from "node:async_hooks";
import { clearInterval, setInterval } from "node:timers";
import { promiseHooks } from "node:v8";
import type { Block, Session } from "../block/block.ts";
import { setAttributes } from "../block/lifecycle.ts";
import { observe } from "../block/observers.ts";
import { guarded } from "../guard.ts";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { formatCount } from "../model/count.ts";
import type { Sink } from "../model/sink.ts";
import { type BlockWaits, describeCause, describePlace, type WaitTable } from "../model/waits/table.ts";
import { atExit } from "../shutdown/at-exit.ts";
import { PROMISE } from "./operations.ts";
import { WaitTracker } from "./tracker.ts";
import type { Waiter } from "./waiter.ts";

/** With `runLog`, the log of `spanwatch run`, the blocks of every `Ctx` are measured. */
type WaitSession = Session & { readonly runLog: Sink | undefined };

/** As much as a kill can lose. */
const PERIOD_MS = 500;
const MAX_BATCH = 1000;
/** A block gets the attribute once it has waited for this long. */
const ATTRIBUTE_MS = 100;
const ATTRIBUTE_ROWS = 3;

const sessions = new Set<WaitSession>();
/** The open blocks with waits that have not been reported. */
const changed = new Set<Waiter>();
const batches = new Map<Session, BlockWaits[]>();
let stopTracking: (() => void) | undefined;

/** Tells a `Ctx` what its blocks wait for. One tracker serves every `Ctx` of the thread. */
export function measureWaits(session: WaitSession): Sink {
  sessions.add(session);
  stopTracking ??= startTracking();
  return {
    collect,
    close() {
      collect();
      sessions.delete(session);
      if (sessions.size > 0) return;
      stopTracking?.();
      stopTracking = undefined;
    },
  };
}

/** Reports every wait that has ended. */
function collect(): void {
  for (const waiter of changed) report(waiter);
  for (const session of batches.keys()) flush(session);
}

function report(waiter: Waiter): void {
  changed.delete(waiter);
  const waits = waiter.take();
  if (waits === undefined) return;
  const { session, spanId, origin } = waiter.block;
  session.waited(waiter.block, waits);
  const batch = batches.get(session) ?? [];
  batches.set(session, batch);
  // The main thread forgets a worker's block as that ends, so its waits must arrive first.
  if (batch.push({ spanId, origin, ...waits }) >= MAX_BATCH || origin.thread !== 0) flush(session);
}

function flush(session: Session): void {
  session.publishWaits(batches.get(session) ?? []);
  batches.delete(session);
}

function covers({ localTrace, session }: Block): boolean {
  if (!localTrace.timeline.isReal || session.cpu !== "async") return false;
  for (const each of sessions) if (each === session || each.runLog !== undefined) return true;
  return false;
}

function ending(waiter: Waiter): void {
  const total = waiter.totalOver(ATTRIBUTE_MS);
  if (total !== undefined) setAttributes(waiter.block, { [ATTRIBUTE.waits]: attributeOf(total) });
  report(waiter);
}

/** Texts such as `loadItems src/orders.ts:12 socket db:5432 ×40 91%`. The shares are of all the block's waiting. */
function attributeOf(waits: WaitTable): string[] {
  return waits.rows
    .slice(0, ATTRIBUTE_ROWS)
    .map((row) => ({ ...row, share: Math.round((100 * row.time) / (waits.time + waits.threadTime)) }))
    .filter(({ share }) => share > 0)
    .map(({ site, count, share }) =>
      [describePlace(site), describeCause(site), count > 1 && `×${formatCount(count)}`, `${share}%`]
        .filter(Boolean)
        .join(" "),
    );
}

/** Returns the function that stops it. */
function startTracking(): () => void {
  const tracker = new WaitTracker({ covers, changed: (waiter) => changed.add(waiter), ending });
  const guard = <Args extends unknown[]>(hook: (...args: Args) => void) => guarded("Measuring waits", hook);
  const onResource = guard((_id: number, type: string, _trigger: number, resource: object) => {
    if (type !== PROMISE) tracker.resourceCreated(type, resource, onResource);
  });
  const onPromise = guard((promise: object, parent: object | undefined) => {
    tracker.promiseCreated(promise, parent, onPromise);
  });
  const onSettled = guard((promise: object) => {
    tracker.promiseSettled(promise, onSettled);
  });
  // Where Node knows the option, the async hook is not called for promises.
  const callbacks = { init: onResource, trackPromises: false };
  const asyncHook = createHook(callbacks).enable();
  const stopPromiseHooks = promiseHooks.createHook({ init: onPromise, settled: onSettled });
  const stopObserving = observe({
    opened: guard(tracker.opened.bind(tracker)),
    ending: guard(tracker.ending.bind(tracker)),
    switched: guard(tracker.switched.bind(tracker)),
    callbackStart: guard(tracker.callbackStart.bind(tracker)),
    callbackEnd: guard(tracker.callbackEnd.bind(tracker)),
  });
  const timer = setInterval(guard(collect), PERIOD_MS).unref();
  const leaveExit = atExit(collect);
  return () => {
    clearInterval(timer);
    leaveExit();
    asyncHook.disable();
    stopPromiseHooks();
    stopObserving();
  };
}
