import { formatCount } from "../../model/count.ts";
import { escapeControls } from "../../model/escape.ts";
import type { Origin, SpanRecord } from "../../model/record.ts";
import type { SpanTree } from "../../model/tree/span-tree.ts";
import type { PathIndex } from "../path-index.ts";
import type { PathTotal } from "../path-totals.ts";

/** A finding needs this much time at stake, and this share of its roots. A hold of the thread this long is a stall. */
export const LEAST_MS = 50;
const LEAST_SHARE = 0.1;
const MAX_QUOTED_LENGTH = 80;
/** The API's `SpanKind`. */
export const [SERVER, CLIENT, CONSUMER] = [1, 2, 4];
const PRODUCER = 3;

/** What each kind of finding is looked for in. */
export interface Evidence {
  readonly spans: SpanTree;
  readonly paths: PathIndex;
  readonly totals: ReadonlyMap<number, PathTotal>;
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
  /** Every span that it is about, where that is more than `span`. */
  spans?(): readonly number[];
  /** Without a full stop. */
  describe(): string;
}

export function isEnoughAtStake(time: number, rootDuration: number): boolean {
  return time >= LEAST_MS && time >= rootDuration * LEAST_SHARE;
}

/**
 * Groups occurrences by call path, and keeps those that have enough at stake: all of a path's, if their sum is enough
 * for all of its roots, and otherwise the ones that are enough for their own root.
 * With `mayOverlap`, only those on a root's critical path add up, since the others passed at the same time.
 */
export function enoughByPath<T extends Omit<Occurrence, "describe">>(
  { spans, paths, totals, isCritical }: Evidence,
  occurrences: Iterable<T>,
  { mayOverlap }: { mayOverlap: boolean },
): T[][] {
  const additivePart = (inRoot: T[]) => {
    const worst = worstOf(inRoot);
    const additive = mayOverlap ? inRoot.filter(({ span }) => isCritical[span] === 1) : inRoot;
    return totalOf(additive) > worst.time ? additive : [worst];
  };
  const isEnoughForRoot = (inRoot: T[]) =>
    isEnoughAtStake(totalOf(inRoot), spans.durationOf(spans.rootOf((inRoot[0] as T).span)));
  const kept = groupBy(occurrences, ({ span }) => paths.pathOf(span)).map((onPath) => {
    const roots = totals.get(paths.pathOf(spans.rootOf((onPath[0] as T).span))) as PathTotal;
    const byRoot = groupBy(onPath, ({ span }) => spans.rootOf(span)).map(additivePart);
    const all = byRoot.flat();
    return isEnoughAtStake(totalOf(all), roots.duration) ? all : byRoot.filter(isEnoughForRoot).flat();
  });
  return kept.filter(({ length }) => length > 0);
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
    const spans = () => group.flatMap(spansOf);
    return { span: worst.span, time, spans, describe: () => `${worst.describe()} (${others()})` };
  });
}

export function spansOf(occurrence: Occurrence): readonly number[] {
  return occurrence.spans?.() ?? [occurrence.span];
}

export function spansOnPath({ spans, paths }: Evidence, path: number): number[] {
  const found: number[] = [];
  for (let span = 0; span < spans.size; span++) if (paths.pathOf(span) === path) found.push(span);
  return found;
}

/** A call to another process, which is a wait even where no CPU figure shows that. */
export function isOutgoing({ kind, attributes }: SpanRecord): boolean {
  return kind === CLIENT || kind === PRODUCER || "db.system" in attributes || "db.system.name" in attributes;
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
