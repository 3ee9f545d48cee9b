import { isLifetime } from "../model/tree/call-path.ts";
import type { SpanTree } from "../model/tree/span-tree.ts";

/** Chooses whole traces. A trace must pass all that are given. */
export interface Selection {
  /** Keeps this many traces: those with the longest roots. */
  slowest?: number | undefined;
  /** Keeps the traces in which a span failed. */
  errors?: boolean | undefined;
  /** Keeps the traces that had not ended by this time, in milliseconds since 1970. */
  since?: number | undefined;
}

interface Trace {
  /** A trace has several roots where some of its spans are missing. */
  readonly roots: number[];
  duration: number;
  end: number;
  hasFailed: boolean;
  isLifetime: boolean;
}

export function selectsTraces({ slowest, errors, since }: Selection): boolean {
  return slowest !== undefined || errors === true || since !== undefined;
}

export function selectTraces(spans: SpanTree, selection: Selection): SpanTree {
  if (!selectsTraces(selection) || spans.size === 0) return spans;
  const { slowest, errors = false, since = Number.NEGATIVE_INFINITY } = selection;
  let traces = tracesOf(spans).filter(({ hasFailed, end }) => (hasFailed || !errors) && end >= since);
  if (slowest !== undefined) {
    // The block around a server's whole process outlasts all its requests, and is not what is asked for.
    const rank = (a: Trace, b: Trace) => Number(a.isLifetime) - Number(b.isLifetime) || b.duration - a.duration;
    traces = traces.sort(rank).slice(0, slowest);
  }
  const roots = new Set(traces.flatMap((trace) => trace.roots));
  return spans.filter((span) => roots.has(spans.rootOf(span)));
}

function tracesOf(spans: SpanTree): Trace[] {
  const traces = new Map<string, Trace>();
  const { epoch, start } = spans.at(0);
  for (let root = 0, span = 0; root < spans.size; root = span) {
    const record = spans.at(root);
    const { traceId } = record;
    const trace = traces.get(traceId) ?? { roots: [], duration: 0, end: 0, hasFailed: false, isLifetime: false };
    traces.set(traceId, trace);
    trace.roots.push(root);
    trace.duration = Math.max(trace.duration, record.duration);
    trace.isLifetime ||= isLifetime(record);
    for (; spans.contains(root, span); span++) {
      trace.end = Math.max(trace.end, epoch + start + spans.endOf(span));
      trace.hasFailed ||= spans.at(span).status === "error";
    }
  }
  return [...traces.values()];
}
