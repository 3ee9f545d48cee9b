import type { FlameLayout } from "../../layout/flame-layout.ts";
import { callLayout } from "../../layout/merged-layout.ts";
import { callTreeOf, functionsOf } from "../../model/profile/hotspots.ts";
import { unfoldedFunctionsOf } from "../../model/profile/rollup.ts";
import type { Frame, FunctionTable, FunctionTime, Sample, Stack } from "../../model/profile/samples.ts";
import type { Origin } from "../../model/record.ts";
import type { SpanNode } from "../../model/tree/tree.ts";
import { type BlockWaits, type Waits, WaitTable } from "../../model/waits/table.ts";

/** Milliseconds by call stack. */
type StackTimes = Map<Stack, number>;

export type ProfilePart = "all" | "outsideBlocks";

/** The samples that the page has been sent, summed by block and by thread, and each block's waits. */
export class Profile {
  /** Changes when samples or waits arrive. */
  version = 0;
  readonly #blocks = new Map<string, StackTimes>();
  readonly #threads = new Map<Origin, Record<ProfilePart, StackTimes>>();
  readonly #waits = new Map<string, Waits>();

  /** Whether it has no samples. */
  get isEmpty(): boolean {
    return this.#threads.size === 0;
  }

  get hasWaits(): boolean {
    return this.#waits.size > 0;
  }

  add(samples: readonly Pick<Sample, "spanId" | "origin" | "stack" | "time">[]): void {
    this.version++;
    for (const { spanId, origin, stack, time } of samples) {
      const thread = this.#threads.get(origin) ?? { all: new Map(), outsideBlocks: new Map() };
      const times = spanId === undefined ? thread.outsideBlocks : (this.#blocks.get(spanId) ?? new Map());
      this.#threads.set(origin, thread);
      if (spanId !== undefined) this.#blocks.set(spanId, times);
      addTime(times, stack, time);
      addTime(thread.all, stack, time);
    }
  }

  /** Most blocks report once, and so need no table. */
  addWaits(waits: readonly BlockWaits[]): void {
    this.version++;
    for (const added of waits) {
      const known = this.#waits.get(added.spanId);
      this.#waits.set(added.spanId, known === undefined ? added : sumOf([known, added]));
    }
  }

  /** What the block itself waited for, without its children. */
  ownWaits({ record }: Pick<SpanNode, "record">): Waits | undefined {
    return this.#waits.get(record.spanId);
  }

  waitsOf(nodes: readonly SpanNode[]): WaitTable {
    return sumOf(nodes.flatMap((node) => this.ownWaits(node) ?? []));
  }

  evict(spanId: string): void {
    this.#waits.delete(spanId);
    this.#blocks.delete(spanId);
  }

  /** The samples and waits of only these blocks. */
  restrictedTo(nodes: readonly SpanNode[]): Profile {
    const part = new Profile();
    for (const node of nodes) {
      const { spanId, origin } = node.record;
      part.add(Array.from(this.stacksOf(node) ?? [], ([stack, time]) => ({ spanId, origin, stack, time })));
      const waits = this.ownWaits(node);
      if (waits !== undefined) part.#waits.set(spanId, waits);
    }
    return part;
  }

  /** What ran while the block itself, and none below it, held the thread. */
  stacksOf({ record }: Pick<SpanNode, "record">): ReadonlyMap<Stack, number> | undefined {
    return this.#blocks.get(record.spanId);
  }

  ofBlocks(nodes: readonly SpanNode[]): Functions {
    return new Functions(nodes.flatMap((node) => this.stacksOf(node) ?? []));
  }

  ofThreads(isWanted: (origin: Origin) => boolean, part: ProfilePart): Functions {
    return new Functions([...this.#threads].flatMap(([origin, thread]) => (isWanted(origin) ? [thread[part]] : [])));
  }

  /** A test for whether a block itself ran a wanted function. It looks at each call stack only once. */
  blockTest(isWanted: (frame: Frame) => boolean): (node: SpanNode) => boolean {
    const known = new Map<Stack | undefined, boolean>([[undefined, false]]);
    const holds = (innermost: Stack) => {
      const unknown: Stack[] = [];
      for (let at: Stack | undefined = innermost; at !== undefined && !known.has(at); at = at.caller) unknown.push(at);
      for (const stack of unknown.reverse()) known.set(stack, known.get(stack.caller) || isWanted(stack.frame));
      return known.get(innermost);
    };
    return (node) => [...(this.stacksOf(node)?.keys() ?? [])].some(holds);
  }
}

/** The functions of some part of a profile. Each form is computed lazily. */
export class Functions {
  readonly time: number = 0;
  readonly #samples: Pick<Sample, "stack" | "time">[];
  #layout: FlameLayout | undefined;
  #folded: FunctionTime[] | undefined;
  #unfolded: FunctionTime[] | undefined;

  constructor(parts: readonly ReadonlyMap<Stack, number>[]) {
    const sums: StackTimes = new Map();
    for (const part of parts) for (const [stack, time] of part) addTime(sums, stack, time);
    this.#samples = Array.from(sums, ([stack, time]) => ({ stack, time }));
    for (const time of sums.values()) this.time += time;
  }

  get layout(): FlameLayout {
    this.#layout ??= callLayout(callTreeOf(this.#samples));
    return this.#layout;
  }

  get table(): FunctionTable {
    return functionsOf(this.#samples);
  }

  /** As reports have them: the calls within a dependency count for the function by which they entered it. */
  get folded(): FunctionTime[] {
    this.#folded ??= this.table.list();
    return this.#folded;
  }

  get unfolded(): FunctionTime[] {
    this.#unfolded ??= unfoldedFunctionsOf(this.#samples);
    return this.#unfolded;
  }
}

function sumOf(parts: readonly Waits[]): WaitTable {
  const table = new WaitTable();
  for (const part of parts) table.add(part);
  return table;
}

function addTime(times: StackTimes, stack: Stack, time: number): void {
  times.set(stack, (times.get(stack) ?? 0) + time);
}
