import { formatBytes } from "../../model/bytes.ts";
import { isLifetime } from "../../model/tree/call-path.ts";
import { NONE } from "../../model/tree/hierarchy.ts";
import type { SpanTree } from "../../model/tree/span-tree.ts";
import {
  type Evidence,
  groupBy,
  isEnoughAtStake,
  isSameThread,
  LEAST_MS,
  listOf,
  type Occurrence,
  threadKey,
} from "./evidence.ts";

const NAMED_PATHS = 3;
/** Of all the bytes of the thread. */
const LEAST_NAMED_SHARE = 0.05;

/**
 * With the setting `allocations`: threads that the garbage collector paused for long. A pause falls in whichever block
 * happens to run, so the finding is about the blocks that allocated most.
 */
export function findGarbage(evidence: Evidence): Occurrence[] {
  const { spans } = evidence;
  const measured: number[] = [];
  for (let span = 0; span < spans.size; span++) if (spans.at(span).gcPause !== undefined) measured.push(span);
  const threads = groupBy(measured, (span) => threadKey(spans.at(span).origin));
  return threads.flatMap((thread) => findInThread(evidence, thread) ?? []);
}

function findInThread({ spans, paths, name, duration }: Evidence, thread: number[]): Occurrence | undefined {
  const pauseOf = (span: number) => spans.at(span).gcPause ?? 0;
  const outermost = thread.filter((span) => {
    const parent = parentInThread(spans, span);
    return parent === NONE || isLifetime(spans.at(parent));
  });
  const paused = leastPause(spans, outermost);
  const delays = groupBy(outermost, (span) => paths.pathOf(span))
    .map((onPath) => ({ delay: sumOf(onPath, pauseOf), whole: sumOf(onPath, (span) => spans.durationOf(span)) }))
    .filter(({ delay, whole }) => isEnoughAtStake(delay, whole));
  if (paused < LEAST_MS || delays.length === 0) return undefined;

  const ownBytes = ownBytesOf(spans, thread);
  const bytesOf = (span: number) => ownBytes.get(span) ?? 0;
  const total = sumOf(thread, bytesOf);
  const allocators = groupBy(thread, (span) => paths.pathOf(span))
    .map((onPath) => ({ onPath, bytes: sumOf(onPath, bytesOf) }))
    .sort((a, b) => b.bytes - a.bytes)
    .filter(({ bytes }, rank) => rank === 0 || (rank < NAMED_PATHS && bytes >= total * LEAST_NAMED_SHARE));
  const worst = allocators[0]?.onPath ?? thread;
  const isExact = outermost.length === 1 || outermost.some((span) => isLifetime(spans.at(span)));
  const describe = () => {
    const named = allocators.map(({ onPath, bytes }) => `${name(onPath[0] as number)} ${formatBytes(bytes)}`);
    return (
      `The garbage collector paused the thread for ${isExact ? "" : "at least "}${duration(paused)}. ` +
      `Of the ${formatBytes(total)} that blocks allocated, the most came from ${listOf(named)}`
    );
  };
  // One pause delays every request that is open.
  const requests = outermost.filter((span) => !isLifetime(spans.at(span)));
  const span = worst.reduce((most, next) => (bytesOf(next) > bytesOf(most) ? next : most));
  return { span, time: Math.max(paused, sumOf(requests, pauseOf)), spans: () => worst, describe };
}

/** Blocks that overlap may have seen the same pauses, so this is the largest sum over blocks that do not. */
function leastPause(spans: SpanTree, blocks: readonly number[]): number {
  const [first = 0] = blocks;
  const moments = blocks.flatMap((span) => {
    const start = spans.between(first, span);
    return [
      { span, at: start, isEnd: false },
      { span, at: start + spans.durationOf(span), isEnd: true },
    ];
  });
  const bestAtStart = new Map<number, number>();
  let best = 0;
  for (const { span, isEnd } of moments.sort((a, b) => a.at - b.at)) {
    if (isEnd) best = Math.max(best, (bestAtStart.get(span) ?? 0) + (spans.at(span).gcPause ?? 0));
    else bestAtStart.set(span, best);
  }
  return best;
}

/** What each block allocated outside its children. */
function ownBytesOf(spans: SpanTree, thread: readonly number[]): Map<number, number> {
  const bytes = new Map(thread.map((span) => [span, spans.at(span).allocated ?? 0]));
  // A request is a root, but what it allocates also counts for the process that served it.
  const lifetime = thread.find((span) => isLifetime(spans.at(span))) ?? NONE;
  for (const span of thread) {
    const above = parentInThread(spans, span);
    const parent = above === NONE && span !== lifetime ? lifetime : above;
    if (parent !== NONE) bytes.set(parent, Math.max(0, (bytes.get(parent) ?? 0) - (spans.at(span).allocated ?? 0)));
  }
  return bytes;
}

/** `NONE` if the parent was not measured with it. */
function parentInThread(spans: SpanTree, span: number): number {
  const parent = spans.parentOf(span);
  if (parent === NONE) return NONE;
  const { gcPause, origin } = spans.at(parent);
  return gcPause !== undefined && isSameThread(origin, spans.at(span).origin) ? parent : NONE;
}

function sumOf(spans: readonly number[], figureOf: (span: number) => number): number {
  return spans.reduce((sum, span) => sum + figureOf(span), 0);
}
