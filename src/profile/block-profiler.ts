import { isMainThread } from "node:worker_threads";
import type { Block, Session } from "../block/block.ts";
import { setAttributes } from "../block/lifecycle.ts";
import { blockOf, observe } from "../block/observers.ts";
import { thisThread } from "../block/thread.ts";
import { ATTRIBUTE, HOT_BLOCK_MS } from "../model/attribute-names.ts";
import { FunctionTable, placeOf, type Sample, SPANWATCH } from "../model/profile/samples.ts";
import type { SpanRecord } from "../model/record.ts";
import type { Sink } from "../model/sink.ts";
import { atExit } from "../shutdown/at-exit.ts";
import { addTime, type StackTimes } from "./join.ts";
import { type Holder, Sampler } from "./sampler.ts";

/** What the profiler needs of its `Ctx`. */
export interface ProfileHost extends Session {
  sampled(samples: readonly Sample[]): void;
  /** The log of `spanwatch run`, which has the blocks of every `Ctx` on the real clock. */
  readonly runLog: Sink | undefined;
}

type BlockTest = (record: Block) => boolean;

const DEFAULT_INTERVAL_MS = 1;
const HOT_FUNCTIONS = 3;
/** Of one block. A program that generates code has new functions without end. */
const MAX_FUNCTIONS = 10_000;

const isInRunLog: BlockTest = (record) => record.localTrace.timeline.isReal;

/** Tells one `Ctx` which functions ran in its blocks. */
export class BlockProfiler implements Sink {
  readonly #host: ProfileHost;
  readonly #sampler: Sampler | undefined;
  /** This `Ctx`'s blocks, since the thread's accounts are those of every `Ctx`. An open one has its functions so far. */
  readonly #blocks = new WeakMap<SpanRecord, FunctionTable | undefined>();
  readonly #isOwn: BlockTest = (record) => this.#blocks.has(record);
  readonly #listener = (times: StackTimes<Holder>) => this.#take(times);
  readonly #leaveExit: () => void;
  readonly #stopObserving = observe({ ending: (block) => this.#nameHotFunctions(block) });

  constructor(host: ProfileHost, { interval = DEFAULT_INTERVAL_MS }: { interval?: number | undefined }) {
    this.#host = host;
    this.#sampler = Sampler.listen(this.#listener, interval);
    if (this.isSampling && host.cpu !== "async") {
      host.warn(`With cpu: "${host.cpu}", the profile shows some or all of the blocks' functions outside any block.`);
    }
    this.#leaveExit = atExit(() => {
      this.collect();
      this.collectInLoops(false);
    });
  }

  get isSampling(): boolean {
    return this.#sampler?.isRunning === true;
  }

  start(record: SpanRecord): void {
    this.#blocks.set(record, undefined);
  }

  end(record: SpanRecord): void {
    // A pool may terminate its worker as soon as a task is done.
    if (!isMainThread && (record as Block).isRoot) this.#sampler?.collectIfCheap();
    // A synchronous loop of blocks lets no timer fire.
    this.#sampler?.collectIfDue();
  }

  close(): void {
    this.#leaveExit();
    this.#stopObserving();
    this.#sampler?.leave(this.#listener);
  }

  /** Brings the `Ctx` up to this moment. */
  collect(): void {
    this.#sampler?.collect();
  }

  /** Whether to collect even while the program never yields, so that a kill loses little of a log. It takes a thread. */
  collectInLoops(isWanted: boolean): void {
    this.#sampler?.setLogging(this.#listener, isWanted);
  }

  #nameHotFunctions(block: Block): void {
    if (block.session !== this.#host || block.isAdopted || (block.busy ?? 0) < HOT_BLOCK_MS) return;
    const texts = this.#hotFunctions(block);
    if (texts !== undefined) setAttributes(block, { [ATTRIBUTE.hotFunctions]: texts });
  }

  /** Texts such as `parse src/csv.ts:41 63%` for a block that is ending, if it held the thread long enough itself. */
  #hotFunctions(record: Block): string[] | undefined {
    if (!this.#sampler?.collectsLosslessly) return undefined;
    const uncollected = this.#sampler.uncollectedTime((holder) => this.#blockOf(holder, this.#isOwn) === record);
    if ((this.#blocks.get(record)?.time ?? 0) + uncollected < HOT_BLOCK_MS) return undefined;
    this.collect();
    const functions = this.#blocks.get(record);
    const texts = functions
      ?.list()
      .filter(({ frame }) => frame.name !== SPANWATCH.name)
      .slice(0, HOT_FUNCTIONS)
      .map(({ frame, self }) => ({ frame, share: Math.round((100 * self) / functions.time) }))
      .filter(({ share }) => share > 0)
      .map(({ frame, share }) => [frame.name, placeOf(frame), `${share}%`].filter(Boolean).join(" "));
    return texts?.length ? texts : undefined;
  }

  #take(byAccount: StackTimes<Holder>): void {
    if (byAccount.size === 0) return;
    const byBlock = this.#byBlock(byAccount, this.#isOwn);
    for (const [record, stacks] of byBlock) {
      const functions = new FunctionTable();
      for (const [stack, time] of stacks) functions.add(stack, time);
      this.#host.ranFunctions(record, functions);
      if (record === undefined) continue;
      const earlier = this.#blocks.get(record);
      if (earlier === undefined) this.#blocks.set(record, functions);
      else earlier.absorb(functions, MAX_FUNCTIONS);
    }
    this.#host.sampled(samplesOf(byBlock));
    this.#host.runLog?.samples?.(samplesOf(this.#byBlock(byAccount, isInRunLog, this.#sampler?.threadBlock)));
  }

  #byBlock(byAccount: StackTimes<Holder>, counts: BlockTest, outermost?: Block): StackTimes<Block | undefined> {
    const byBlock: StackTimes<Block | undefined> = new Map();
    for (const [holder, stacks] of byAccount) {
      const record = this.#blockOf(holder, counts) ?? outermost;
      for (const [stack, time] of stacks) addTime(byBlock, record, stack, time);
    }
    return byBlock;
  }

  /** The nearest account that is a block which counts, or a span that this `Ctx` follows. */
  #blockOf(holder: Holder, counts: BlockTest): Block | undefined {
    for (let block = blockOf(holder); block !== undefined; block = block.parent) {
      if (block.isRecorded && counts(block)) return block;
    }
    return undefined;
  }
}

function samplesOf(byBlock: StackTimes<Block | undefined>): Sample[] {
  const origin = thisThread();
  return [...byBlock].flatMap(([record, stacks]) =>
    [...stacks].map(([stack, time]) => ({ spanId: record?.spanId, origin, stack, time })),
  );
}
