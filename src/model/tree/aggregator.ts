import { between, type SpanRecord } from "../record.ts";
import { isWithinGroup, SummaryTable } from "../summary.ts";
import { CallPath } from "./call-path.ts";
import { nameOf, openAncestors, type PathNode, PathTree } from "./path-tree.ts";
import { walk } from "./tree.ts";

/** A span that has not been added yet, with the row that it is placed in. */
export interface OpenSpan {
  readonly row: PathNode;
  readonly record: SpanRecord;
  readonly self: number;
  readonly concurrent: boolean;
  readonly sinceRoot: number;
}

export interface ViewOptions {
  open?: Iterable<OpenSpan>;
  /** Hides the rows outside this group. Their children take their place. */
  group?: string | undefined;
  mergesThreads?: boolean;
}

export interface PathView {
  readonly roots: CallPath[];
  /** Where a row of the aggregator went. */
  pathOf(row: PathNode): CallPath | undefined;
}

/** How to go up from a span, whatever stands for it. */
export interface Ancestry<Span> {
  parentOf(span: Span): Span | undefined;
  recordOf(span: Span): SpanRecord;
}

/**
 * Adds up spans by call path and by name, one at a time. A span is placed in a row as it starts, after its parent, and
 * added to that row once. The recorder does so as blocks run, the viewer as lines arrive, and the rest from a tree.
 */
export class Aggregator {
  readonly paths: PathTree;
  readonly summary: SummaryTable;

  /** Past a limit, new paths or names share a row `(other)`. */
  constructor({ maxPaths, maxNames }: { maxPaths?: number; maxNames?: number } = {}) {
    this.paths = new PathTree(maxPaths);
    this.summary = new SummaryTable(maxNames);
  }

  /** Places a span by its recorded times. With a `key`, it has a row to itself until `paths.rename`. */
  place<Span>(above: PathNode, span: Span, { parentOf, recordOf }: Ancestry<Span>, key?: unknown): PathNode {
    const [record, parent] = [recordOf(span), parentOf(span)];
    const offset = between(recordOf(parent ?? span), record);
    const wasOpen = (ancestor: Span) => wasOpenAtStartOf(recordOf(ancestor), record);
    const openLevels = above.isOverflow ? undefined : openAncestors(parent, parentOf, wasOpen);
    return this.paths.place(above, record, offset, openLevels, key);
  }

  /** `sinceRoot` is how long after its root the span began. The summary is only of spans that have ended. */
  add(row: PathNode, record: SpanRecord, self: number, concurrent: boolean, sinceRoot: number): void {
    row.path.add(record, self, concurrent, sinceRoot);
    if (record.status === "open") return;
    if (row.stats === undefined || row.isOverflow) row.stats = this.summary.statsFor(record);
    row.stats.add(record, self);
  }

  /** A copy of the call paths, regrouped. It takes time in proportion to the paths and the open spans. */
  view({ open = [], group, mergesThreads = false }: ViewOptions): PathView {
    const openByRow = new Map<PathNode, OpenSpan[]>();
    for (const span of open) if (!openByRow.get(span.row.current)?.push(span)) openByRow.set(span.row.current, [span]);
    const view = new PathTree();
    const copies = new Map<PathNode, PathNode>();
    walk(this.paths.top.children, view.top, (row, inherited) => {
      const above = inherited.current;
      const { name, thread, offset, service } = row.path;
      const path = new CallPath(name, row.path.group, mergesThreads ? 0 : thread, offset, service);
      path.absorb(row.path);
      for (const span of openByRow.get(row) ?? []) path.add(span.record, span.self, span.concurrent, span.sinceRoot);
      if (path.count === 0 || !isWithinGroup(path.group, group)) return above;
      if (row.isOverflow && row.parent?.isOverflow) {
        // Their wall and CPU time are part of the row's already.
        above.path.absorb(Object.assign(path, { total: 0, cpu: undefined }));
        return above;
      }
      // `openLevels` counts hidden ancestors too, so it says nothing of a group's own.
      const copy = view.place(above, nameOf(path), offset, group === undefined ? row.openLevels : undefined);
      copy.path.absorb(path);
      if (row.steps !== undefined && group === undefined) copy.steps ??= new Map();
      copies.set(row, copy);
      return copy;
    });
    return { roots: view.roots(), pathOf: (row) => copies.get(row.current)?.current.path };
  }
}

function wasOpenAtStartOf(span: SpanRecord, other: SpanRecord): boolean {
  const offset = between(span, other);
  // On a coarse clock, a child of no length can begin at the very end of its parent.
  return span.status === "open" || offset < span.duration || offset + other.duration <= span.duration;
}
