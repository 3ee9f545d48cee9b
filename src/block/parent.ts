import { type Context, type Span, trace } from "@opentelemetry/api";
import type { BlockOptions, Carrier } from "./api.ts";
import type { Block, Session } from "./block.ts";
import { BLOCK_KEY, EMPTY_CONTEXT, SPAN_KEY, spanIn } from "./context/keys.ts";
import { blockOfSpan } from "./context/store.ts";
import { BlockHandle } from "./handle.ts";
import { spanContextOf, withCarriedValues } from "./span/carrier.ts";
import { carrierSourceOf } from "./span/carrier-sources.ts";

/** The parent in a session's tree: the context's block of that session, or a later span that the session has adopted. */
export function treeParentIn(context: Context, session: Session): Block | undefined {
  if (context === EMPTY_CONTEXT) return undefined;
  const block = context.getValue(session.key) as Block | undefined;
  const span = spanIn(context);
  const own = block?.isRecorded ? block : undefined;
  if (span === undefined || span === block?.span) return own;
  const adopted = blockOfSpan(span, session.key);
  return adopted?.isRecorded && adopted.serial > (own?.serial ?? 0) ? adopted : own;
}

/** The context with the `parent` option in place of its own span and blocks. Baggage and its other values stay. */
export function withParent(context: Context, parent: BlockOptions["parent"], session: Session): Context {
  if (parent instanceof BlockHandle) {
    const { block } = parent;
    return replaceParent(context, session, block.span, block, block);
  }
  const carrier = parent as Carrier | null;
  const remote = carrier === null ? undefined : spanContextOf(carrier);
  if (remote === undefined && carrier?.traceparent !== undefined) {
    session.warn("A carrier's traceparent is not in the W3C form, so its block starts a new trace.");
  }
  const carried = carrier === null ? context : withCarriedValues(context, carrier);
  const span = remote && trace.wrapSpanContext(remote);
  return replaceParent(carried, session, span, carrierSourceOf(remote?.spanId), undefined);
}

function replaceParent(context: Context, session: Session, span?: Span, inTree?: Block, onThread?: Block): Context {
  const withSpan = withValue(context, SPAN_KEY, span);
  const withBlock = withValue(withSpan, session.key, inTree?.session === session ? inTree : undefined);
  return withValue(withBlock, BLOCK_KEY, onThread);
}

function withValue(context: Context, key: symbol, value: unknown): Context {
  if (context.getValue(key) === value) return context;
  return value === undefined ? context.deleteValue(key) : context.setValue(key, value);
}
