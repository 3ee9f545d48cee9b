import { type Attributes, type AttributeValue, type Span, TraceFlags } from "@opentelemetry/api";
import { monotonicNow } from "../cpu/clock.ts";
import { toUnit, type Unit } from "../model/duration.ts";
import type { Block as PublicBlock } from "./api.ts";
import { textOf } from "./attributes.ts";
import type { Block } from "./block.ts";
import { StillRunningError } from "./errors.ts";
import { addLooseMarker, addMarker, endBlock, failBlock, refreshBlock, setAttributes } from "./lifecycle.ts";
import { readFigures } from "./measure.ts";
import { unrecordedSpan } from "./span/unrecorded.ts";

/** One for each block, so that listeners left on it go when the block does. */
const idleSignals = new WeakMap<BlockHandle, AbortSignal>();

/** What an application gets of a block. Its `duration`, `cpu` and `progress` are methods, and the record's are data. */
export class BlockHandle implements PublicBlock {
  readonly #block: Block;

  constructor(block: Block) {
    this.#block = block;
  }

  get block(): Block {
    return this.#block;
  }

  get name(): string {
    return this.#block.name;
  }

  get running(): boolean {
    return this.#block.status === "open";
  }

  get span(): Span {
    const block = this.#block;
    if (block.span !== undefined) return block.span;
    return unrecordedSpan(block, { traceId: block.traceId, spanId: block.spanId, traceFlags: TraceFlags.SAMPLED });
  }

  get signal(): AbortSignal {
    const timeLimit = this.#block.extra?.timeLimit;
    if (timeLimit !== undefined) return timeLimit.signal;
    const signal = idleSignals.get(this) ?? new AbortController().signal;
    idleSignals.set(this, signal);
    return signal;
  }

  elapsed(unit: Unit = "ms"): number {
    const block = this.#block;
    if (this.running) block.advance(block.localTrace.timeline.now());
    return toUnit(block.duration, unit);
  }

  duration(unit: Unit = "ms"): number {
    if (this.running) throw new StillRunningError(this.name);
    return toUnit(this.#block.duration, unit);
  }

  cpu(unit: Unit = "ms"): number | undefined {
    const block = this.#block;
    if (block.isMeasuring) readFigures(block, monotonicNow());
    const cpu = toUnit(block.cpu ?? 0, unit);
    return block.cpu === undefined ? undefined : cpu;
  }

  marker(name: string, attributes?: Attributes): void {
    const block = this.#block;
    if (!block.isRecorded) return;
    if (this.running) addMarker(block, name, attributes);
    else addLooseMarker(block.session, name, attributes);
  }

  setAttribute(key: string, value: AttributeValue): this {
    return this.setAttributes({ [textOf(key)]: value });
  }

  setAttributes(attributes: Attributes): this {
    if (this.running) setAttributes(this.#block, attributes);
    return this;
  }

  fail(error: unknown): void {
    failBlock(this.#block, error);
  }

  progress(done: number, total: number): void {
    const block = this.#block;
    if (!block.isRecorded || !this.running) return;
    if (!(done >= 0 && total >= 0 && Number.isFinite(done) && Number.isFinite(total))) {
      block.session.warn(
        `progress() in block ${JSON.stringify(this.name)} needs two numbers, neither of them negative.`,
      );
      return;
    }
    refreshBlock(block);
    block.extras().progress = { done, total };
    block.session.progressed(block);
  }

  end(): void {
    endBlock(this.#block);
  }

  [Symbol.dispose](): void {
    endBlock(this.#block, "disposed");
  }
}

/** Always the same one for a block. */
export function handleOf(block: Block): BlockHandle {
  block.handle ??= new BlockHandle(block);
  return block.handle as BlockHandle;
}
