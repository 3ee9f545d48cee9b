import type { Context, Span } from "@opentelemetry/api";
import { BLOCK_KEY } from "../../block/context/keys.ts";
import { blockOfSpan, setBlockOfSpan } from "../../block/context/store.ts";
import { stopMeasuring } from "../../block/measure.ts";
import { registered } from "../../block/otel-globals.ts";
import { setOwnAttributes } from "../../block/sdk-internals.ts";
import { isBlockSpan } from "../../block/span/span.ts";
import { monotonicNow } from "../../cpu/clock.ts";
import { Ctx, sessionOf } from "../../ctx/facade.ts";
import { writeFigureAttributes } from "../../model/record-attributes.ts";
import { CpuContextManager } from "./cpu-context-manager.ts";
import { blockForSpan, finalName, type NamedSpan } from "./host-span.ts";

/**
 * Puts the CPU attributes on each of a tracer provider's spans that is made active. It needs `CpuContextManager` as the
 * context manager, and follows the settings `enabled` and `cpu` of `Ctx`.
 */
export class CpuSpanProcessor {
  readonly #session = sessionOf(Ctx);

  onStart(span: { readonly name: string }, parentContext: Context): void {
    const session = this.#session;
    if (!session.enabled || session.cpu === "off" || isBlockSpan(span)) return;
    setBlockOfSpan(span, BLOCK_KEY, blockForSpan(span, parentContext, session));
  }

  /** The last moment at which a span takes attributes. */
  onEnding(span: Pick<Span, "setAttribute">): void {
    this.#stop(span);
    const block = blockOfSpan(span, BLOCK_KEY);
    if (block !== undefined) setOwnAttributes(span as Span, block, writeFigureAttributes);
  }

  onEnd(span: object): void {
    if (!this.#stop(span)) return;
    this.#session.warn("CpuSpanProcessor adds no attributes: this SDK does not call onEnding. Upgrade it to 2.12.");
  }

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}

  /** Returns whether the span was being measured until now. */
  #stop(span: object): boolean {
    const block = blockOfSpan(span, BLOCK_KEY);
    if (block?.status !== "open") return false;
    const { isMeasuring } = block;
    if (isMeasuring) {
      stopMeasuring(block, monotonicNow());
    } else if (Number.isNaN(block.openedAt) && !(registered()?.context instanceof CpuContextManager)) {
      this.#session.warn("CpuSpanProcessor adds no attributes unless CpuContextManager is the context manager.");
    }
    // `RecorderSpanProcessor` ends a block that it records. Any other is still named in the stalls that it caused.
    if (!block.isRecorded) {
      block.name = finalName(span as NamedSpan, this.#session);
      block.finish(0, "ok");
    }
    return isMeasuring;
  }
}
