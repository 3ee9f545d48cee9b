import { threadIdentifier } from "../../layout/lanes.ts";
import { noOmissions } from "../../model/omissions.ts";
import { between, type Origin, type SpanRecord, type Status } from "../../model/record.ts";
import type { Summary } from "../../model/summary.ts";
import { Aggregator, type Ancestry } from "../../model/tree/aggregator.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import type { PathNode } from "../../model/tree/path-tree.ts";
import { type SpanNode, walk } from "../../model/tree/tree.ts";
import type { Growth } from "./growing-tree.ts";

/** The merged tree at one moment. */
export interface MergedTree {
  readonly roots: CallPath[];
  pathOf(node: SpanNode): CallPath | undefined;
}

const ANCESTRY: Ancestry<SpanNode> = { parentOf: (node) => node.parent, recordOf: (node) => node.record };

/** The figures of a whole run, updated as its blocks start and end. */
export class Totals {
  readonly counts: Record<Status | "blocks", number> = { blocks: 0, ok: 0, error: 0, open: 0, interrupted: 0 };
  readonly omitted = noOmissions();
  /** In order of first appearance. `undefined` stands for the blocks that name none. */
  readonly services: (string | undefined)[] = [];
  /** From the start of the first root to the last end. */
  duration = 0;
  /** The sum over the blocks that measured it. */
  cpu: number | undefined;
  /** How many of the blocks with the status `ok` have a CPU time. */
  okWithCpu = 0;
  readonly #threadOf = threadIdentifier();
  readonly #threads = new Set<Origin>();
  readonly #aggregator = new Aggregator();
  readonly #rows = new Map<SpanNode | undefined, PathNode>([[undefined, this.#aggregator.paths.top]]);
  readonly #open = new Set<SpanNode>();
  #first: SpanRecord | undefined;

  get threads(): number {
    return this.#threads.size;
  }

  get hasSeveralServices(): boolean {
    return this.services.length > 1;
  }

  update({ added, wasOpen }: Growth): void {
    this.#first ??= added[0]?.record;
    this.counts.open -= wasOpen.length;
    for (const node of wasOpen) this.#count(node);
    walk(added, undefined, (node) => {
      this.#place(node);
      this.#count(node);
    });
  }

  summary(): Summary {
    return this.#aggregator.summary.read();
  }

  paths(mergesThreads: boolean): MergedTree {
    const open = Array.from(this.#open, (node) => {
      const { record, self, concurrent } = node;
      return { record, self, concurrent, row: this.#rowOf(node), sinceRoot: 0 };
    });
    const { roots, pathOf } = this.#aggregator.view({ open, mergesThreads });
    return { roots, pathOf: (node) => (this.#rows.has(node) ? pathOf(this.#rowOf(node)) : undefined) };
  }

  #rowOf(node: SpanNode | undefined): PathNode {
    return (this.#rows.get(node) as PathNode).current;
  }

  #place(node: SpanNode): void {
    const { record } = node;
    const above = this.#rowOf(node.parent);
    // A request is renamed after its route as it ends, so an open block has a row to itself.
    const key = record.status === "open" ? node : undefined;
    const known = key === undefined ? above.child(record) : undefined;
    this.#rows.set(node, known ?? this.#aggregator.place(above, node, ANCESTRY, key));
    if (key !== undefined) this.#open.add(node);
    this.counts.blocks++;
    this.#threads.add(this.#threadOf(record.origin));
    if (!this.services.includes(record.origin.service)) this.services.push(record.origin.service);
  }

  #count(node: SpanNode): void {
    const { record } = node;
    const { status, selfCpu } = record;
    this.counts[status]++;
    this.duration = Math.max(this.duration, between(this.#first ?? record, record) + record.duration);
    if (status === "open") return;
    if (status === "ok" && record.cpu !== undefined) this.okWithCpu++;
    if (selfCpu !== undefined) this.cpu = (this.cpu ?? 0) + selfCpu;
    this.omitted.markers += record.droppedMarkers ?? 0;
    this.omitted.unexportedMarkers += record.unexportedMarkers ?? 0;
    if (this.#open.delete(node) && this.#rowOf(node).key === node)
      this.#aggregator.paths.rename(this.#rowOf(node), record);
    // The viewer places a merged marker by its offset in its block, so the time since the root is left at zero.
    this.#aggregator.add(this.#rowOf(node), record, node.self, node.concurrent, 0);
  }
}
