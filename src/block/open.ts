import type { Context } from "@opentelemetry/api";
import { monotonicNow } from "../cpu/clock.ts";
import { switchTo, thread } from "../cpu/ledger.ts";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import type { BlockOptions } from "./api.ts";
import { Block, nearestCurrent, nearestOpen } from "./block.ts";
import { checkAfterCallback, releaseHooks, retainHooks } from "./context/hooks.ts";
import { scopes } from "./context/scope.ts";
import { activeContext, blockIn, enterContext } from "./context/store.ts";
import { type BlockHandle, handleOf } from "./handle.ts";
import { failBlock, recordBlock, setAttributes } from "./lifecycle.ts";
import { startMeasuring } from "./measure.ts";
import { evictOverLimit, MAX_OPEN } from "./open-blocks.ts";
import { addOpenBlock } from "./open-list.ts";
import { treeParentIn, withParent } from "./parent.ts";
import { recordedLink } from "./span/otlp-details.ts";
import { startSpanOf } from "./span/start.ts";
import { type BlockSpec, NO_OPTIONS } from "./spec.ts";
import { thisThread } from "./thread.ts";
import { TimeLimit } from "./time-limit.ts";

/**
 * How long a new block stays current by itself: not at all, until the running callback returns, or as `using` needs,
 * until the function that opened it ends it. Only the last has to watch for an `await`, which takes stack traces.
 */
export type Scope = "none" | "callback" | "function";

/** Opens a block. If it can become current, the thread's time is its own from here on. */
export function openBlock(spec: BlockSpec, scope: Scope): Block {
  const { session, options } = spec;
  if (scope === "function" && session.enabled) usingGuard();
  const outer = activeContext();
  const given = spec.context ?? outer;
  const context = options.parent === undefined ? given : withParent(given, options.parent, session);
  const treeParent = session.enabled ? treeParentIn(context, session) : undefined;
  const timeline = treeParent?.localTrace.timeline ?? session.timeline;
  const monotonic = monotonicNow();

  const block = new Block(session, spec.name, spec.group, spec.source, thisThread());
  block.parent = nearestOpen(blockIn(context));
  block.attributes = spec.attributes;
  block.begin(treeParent, timeline, timeline.now(monotonic));
  if (context !== outer)
    block.extras().enclosing = nearestCurrent(outer.getValue(session.key) as Block, session) ?? null;
  if (options !== NO_OPTIONS) applyOptions(block, options);

  if (session.enabled) {
    const isSampled = startSpanOf(block, options, context);
    if ((isSampled || session.recordsAll) && recordBlock(block, treeParent) > MAX_OPEN) evictOverLimit();
  }
  if (scope === "function" && !block.isRecorded && isInUse(block) && addOpenBlock(block) > MAX_OPEN) evictOverLimit();
  block.inherit(context);
  if (!canBeCurrent(block, options)) return block;

  const isMeasured = block.isRecorded && session.cpu !== "off";
  const wereHooksOff = isMeasured && startMeasuring(block);
  if (scope !== "none") enter(block, outer, scope);
  // The first opening of a process takes a millisecond or more, which a block that only sleeps must not show.
  if (isMeasured) switchTo(block, wereHooksOff ? monotonicNow() : monotonic);
  return block;
}

export function startBlock(spec: BlockSpec, scope: Scope): BlockHandle {
  return handleOf(openBlock(spec, scope));
}

export function canBeCurrent(block: Block, options: BlockOptions): boolean {
  return options.active !== false && isInUse(block);
}

/** With timing disabled, a block matters only so that its signal can be found. */
function isInUse(block: Block): boolean {
  return block.session.enabled || block.extra?.timeLimit !== undefined;
}

function applyOptions(block: Block, { kind, plan, links, log, timeout }: BlockOptions): void {
  if (kind !== undefined) block.extras().kind = kind;
  if (plan !== undefined) block.extras().plan = { ...plan };
  if (links !== undefined) block.extras().links = links.map(recordedLink);
  if (log !== undefined) block.extras().log = log;
  if (timeout === undefined || timeout === Number.POSITIVE_INFINITY) return;
  block.extras().timeLimit = new TimeLimit(block.name, timeout, (error) => {
    if (block.status === "open") setAttributes(block, { [ATTRIBUTE.timedOut]: true });
    failBlock(block, error);
  });
}

function enter(block: Block, outer: Context, scope: Scope): void {
  const entry = { block, outer, depth: thread.interrupted.length };
  enterContext(block);
  retainHooks();
  if (entry.depth === 0) checkAfterCallback();
  if (scope === "callback") {
    scopes.ofCallbacks.push(entry);
    // The hooks outlast the callback anyway.
    releaseHooks();
  } else {
    block.extras().outer = outer;
    usingGuard().add(entry);
  }
}

type UsingGuard = typeof import("./using/guard.ts");

let loadedGuard: UsingGuard | undefined;

/** It takes milliseconds to load, so call this before a block's clock starts. */
export function usingGuard(): UsingGuard {
  loadedGuard ??= require("./using/guard.ts") as UsingGuard;
  return loadedGuard;
}
