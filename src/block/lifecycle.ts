import type { Attributes } from "@opentelemetry/api";
import { monotonicNow } from "../cpu/clock.ts";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { NO_ATTRIBUTES, type Status } from "../model/record.ts";
import { cleanAttributes, textOf } from "./attributes.ts";
import type { Block, Session } from "./block.ts";
import { releaseHooks } from "./context/hooks.ts";
import { leaveEnded } from "./context/scope.ts";
import { failureOf, retainedFailure } from "./failure.ts";
import { readFigures, stopMeasuring } from "./measure.ts";
import { BLOCKS, observers } from "./observers.ts";
import { addOpenBlock, removeOpenBlock } from "./open-list.ts";
import { copyText } from "./retained-text.ts";
import { addSpanEvent, endSpan, failSpan } from "./span/span.ts";
import { thisThread } from "./thread.ts";

// What happens to a block once it has begun. Each step goes to its record, its span and its session.

export const evictions = { unended: 0 };

/** Puts a block that has begun into its session's tree. Returns how many blocks are open now. */
export function recordBlock(block: Block, treeParent: Block | undefined): number {
  block.isRecorded = true;
  if (treeParent?.status === "open") block.attachTo(treeParent);
  const openCount = addOpenBlock(block);
  block.session.started(block, treeParent);
  if (isObserved(block)) for (const observer of observers.list) observer.opened?.(block);
  return openCount;
}

/** Brings an open block's times and figures up to this moment, which it returns. */
export function refreshBlock(block: Block): number {
  const monotonic = monotonicNow();
  const now = block.localTrace.timeline.now(monotonic);
  block.advance(now);
  if (block.isMeasuring) readFigures(block, monotonic);
  return now;
}

export function setAttributes(block: Block, attributes: Attributes): void {
  const clean = cleanAttributes(attributes);
  block.attributes = block.attributes === NO_ATTRIBUTES ? clean : { ...block.attributes, ...clean };
  block.span?.setAttributes(clean);
}

export function addMarker(block: Block, name: string, attributes: Attributes | undefined): void {
  const now = refreshBlock(block);
  const marker = { name: copyText(textOf(name)), offset: block.duration, attributes: cleanAttributes(attributes) };
  block.extras().addMarker(marker);
  addSpanEvent(block, marker.name, marker.attributes, now);
  block.session.marked(block, marker);
}

/** A marker with no open block to go on becomes a line of its own in the local report. */
export function addLooseMarker(session: Session, name: string, attributes: unknown): void {
  const now = session.timeline.now();
  const { epoch, shift } = session.timeline.anchor(now);
  session.markedLoosely({
    name: copyText(textOf(name)),
    epoch,
    start: now + shift,
    attributes: cleanAttributes(attributes),
  });
}

/** The first failure stands: later ones are most often its consequences. */
export function failBlock(block: Block, error: unknown): void {
  if (block.status !== "open" || block.failure !== undefined) return;
  const failure = failureOf(error);
  block.extras().failure = retainedFailure(failure);
  setAttributes(block, { [ATTRIBUTE.errorType]: failure.type });
  failSpan(block, failure, block.localTrace.timeline.now());
}

export function interruptBlock(block: Block): void {
  if (block.status !== "open") return;
  const onInterrupt = block.extra?.onInterrupt;
  if (onInterrupt === undefined) endBlock(block, "interrupted");
  else onInterrupt();
}

/** `at` is a past time on the block's timeline, for an end that is noticed late. */
export function endBlock(block: Block, how?: "disposed" | "interrupted", at?: number): void {
  const { session, localTrace } = block;
  const timeLimit = block.extra?.timeLimit;
  if (block.status === "open") timeLimit?.stop(localTrace.timeline.now() - block.startedAt);
  // Checked after the limit, since a listener on the signal may have ended the block.
  if (block.status !== "open") return;
  if (block.expectsLateChildren && !block.isAdopted) session.catchUp();
  const monotonic = monotonicNow();
  const now = at ?? localTrace.timeline.now(monotonic);
  if (block.isMeasuring) stopMeasuring(block, monotonic);
  block.finish(now, statusOf(block, how));
  removeOpenBlock(block);
  if (isObserved(block)) for (const observer of observers.list) observer.ending?.(block);
  const { extra } = block;
  if (extra?.outer !== undefined) {
    leaveEnded(block, extra.outer, how === "disposed");
    releaseHooks();
  }
  if (extra?.isEvicted && !block.isAdopted) evictions.unended--;
  try {
    extra?.onEnd?.();
    if (!block.isAdopted) endSpan(block, now);
  } catch (error) {
    session.warn(`Ending a span threw: ${textOf(error)}`);
  }
  if (block.isRecorded) session.ended(block);
}

function statusOf(block: Block, how: string | undefined): Exclude<Status, "open"> {
  if (how === "interrupted") return how;
  return block.failure === undefined ? "ok" : "error";
}

function isObserved(block: Block): boolean {
  return (observers.interest & BLOCKS) !== 0 && block.isRecorded && block.origin === thisThread();
}
