import { formatCount } from "../../model/count.ts";
import { escapeControls } from "../../model/escape.ts";
import type { Origin } from "../../model/record.ts";
import type { SpanTree } from "../../model/tree/span-tree.ts";
import type { PathIndex } from "../path-index.ts";

/** A finding needs this much time at stake, and this share of its root. A hold of the thread this long is a stall. */
export const LEAST_MS = 50;
const LEAST_SHARE = 0.1;
const MAX_QUOTED_LENGTH = 80;

/** What each kind of finding is looked for in. */
export interface Evidence {
  readonly spans: SpanTree;
  readonly paths: PathIndex;
  /** 1 for a span on its root's critical path. */
  readonly isCritical: Uint8Array;
  /** A span's name, and a duration, as a sentence gives them. */
  name(span: number): string;
  duration(ms: number): string;
}

/** One place where time was lost. Most never become a finding, so the sentence is made only on request. */
export interface Occurrence {
  /** The span to look at. */
  readonly span: number;
  readonly time: number;
  /** Without a full stop. */
  describe(): string;
}

export function isEnoughAtStake(time: number, rootDuration: number): boolean {
  return time >= LEAST_MS && time >= rootDuration * LEAST_SHARE;
}

/**
 * Of the occurrences of each call path in each root, keeps those that are enough together, and groups them by path.
 * With `mayOverlap`, only those on the critical path add up, since the others passed at the same time.
 */
export function enoughByPath<T extends Omit<Occurrence, "describe">>(
  { spans, paths, isCritical }: Evidence,
  occurrences: Iterable<T>,
  { mayOverlap }: { mayOverlap: boolean },
): T[][] {
  const kept: T[] = [];
  for (const group of groupBy(occurrences, ({ span }) => spans.rootOf(span) * paths.size + paths.pathOf(span))) {
    const worst = worstOf(group);
    const additive = mayOverlap ? group.filter(({ span }) => isCritical[span] === 1) : group;
    const counted = totalOf(additive) > worst.time ? additive : [worst];
    if (!isEnoughAtStake(totalOf(counted), spans.durationOf(spans.rootOf(worst.span)))) continue;
    for (const occurrence of counted) kept.push(occurrence);
  }
  return groupBy(kept, ({ span }) => paths.pathOf(span));
}

/** Each call path's occurrences as one, which has the time of them all and describes the worst. */
export function mergeByPath(
  evidence: Evidence,
  occurrences: Iterable<Occurrence>,
  options: { mayOverlap: boolean },
): Occurrence[] {
  return enoughByPath(evidence, occurrences, options).map((group) => {
    const worst = worstOf(group);
    if (group.length === 1) return worst;
    const time = totalOf(group);
    const others = () => `the worst of ${formatCount(group.length)} cases, with ${evidence.duration(time)} at stake`;
    return { span: worst.span, time, describe: () => `${worst.describe()} (${others()})` };
  });
}

export function totalOf(occurrences: readonly { time: number }[]): number {
  return occurrences.reduce((sum, { time }) => sum + time, 0);
}

export function worstOf<T extends { time: number }>(occurrences: readonly T[]): T {
  return occurrences.reduce((worst, next) => (next.time > worst.time ? next : worst));
}

export function groupBy<T>(items: Iterable<T>, keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}

/** Equal for the spans of one thread. Two files about a thread each bring an origin of their own. */
export function threadKey({ service, host, pid, thread }: Origin): string {
  return `${thread} ${pid} ${host} ${service}`;
}

export function isSameThread(a: Origin, b: Origin): boolean {
  return a === b || threadKey(a) === threadKey(b);
}

/** Users' text in a sentence: on one line, and with its middle cut if it is long. */
export function excerpt(text: string): string {
  if (text.length <= MAX_QUOTED_LENGTH) return escapeControls(text);
  const head = text.slice(0, MAX_QUOTED_LENGTH / 2).replace(/\p{Surrogate}$/u, "");
  const tail = text.slice(1 - MAX_QUOTED_LENGTH / 2).replace(/^\p{Surrogate}/u, "");
  return escapeControls(`${head}…${tail}`);
}

/** `a, b and c`, or with `more`, `a, b, c and 4 more`. */
export function listOf(items: readonly string[], more = 0): string {
  const all = more > 0 ? [...items, `${formatCount(more)} more`] : items;
  return all.length < 2 ? all.join("") : `${all.slice(0, -1).join(", ")} and ${all.at(-1)}`;
}
