import { between, type Failure, type SpanRecord } from "../../model/record.ts";
import { nodesUnder, type SpanNode, walk } from "../../model/tree/tree.ts";
import { Memo } from "./memo.ts";
import { Scene } from "./scene.ts";
import type { Store } from "./store.ts";

/** One row of the list of traces. */
export interface Trace {
  /** Its earliest root. It has several where a parent is missing from the file. */
  readonly root: SpanRecord;
  /** From the root's start to the last end of any block. */
  duration: number;
  blocks: number;
  errors: number;
  /** The outermost one. */
  failure: Failure | undefined;
}

/** The traces of a run, and a scene of one of them alone. Each result is cached. */
export class Traces {
  readonly #list = new Memo<Trace[]>();
  readonly #nodes = new Memo<SpanNode[]>();
  readonly #scene = new Memo<Scene>();

  /** In start order. */
  list(run: Scene): readonly Trace[] {
    return this.#list.get([run], run.version, () => tracesOf(run.roots));
  }

  /** Absent if the run has no such trace. */
  sceneOf(traceId: string, run: Scene, store: Store): Scene | undefined {
    const ownRoots = () => run.roots.filter(({ record }) => record.traceId === traceId);
    const nodes = this.#nodes.get([run, traceId], run.version, () => nodesUnder(ownRoots()));
    if (nodes.length === 0) return undefined;
    const isRunning = run.isLive && nodes.some(({ record }) => record.status === "open");
    // A trace that has ended stays as it is while the program goes on, unless a late block or sample joins it.
    const version = isRunning ? run.version : run.profile.version;
    return this.#scene.get([run, traceId, nodes.length, isRunning], version, () => {
      const source = {
        isRunning,
        profile: run.profile.restrictedTo(nodes),
        looseMarkers: [],
        evictedBlocks: 0,
        now: () => store.now(),
        takeAll: () => nodes.map(({ record }) => record),
        takeAdded: () => undefined,
      };
      return new Scene(source, "all");
    });
  }
}

export function hasSeveralTraces({ roots }: Scene): boolean {
  return roots.some(({ record }) => record.traceId !== roots[0]?.record.traceId);
}

function tracesOf(roots: readonly SpanNode[]): Trace[] {
  const traces = new Map<string, Trace>();
  walk(roots, undefined, ({ record }) => {
    const trace = traces.get(record.traceId) ?? { root: record, duration: 0, blocks: 0, errors: 0, failure: undefined };
    traces.set(record.traceId, trace);
    trace.duration = Math.max(trace.duration, between(trace.root, record) + record.duration);
    trace.blocks++;
    if (record.status === "error") trace.errors++;
    trace.failure ??= record.failure;
  });
  return [...traces.values()];
}
