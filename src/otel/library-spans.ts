import { type Context, type HrTime, trace } from "@opentelemetry/api";
import type { ReadableSpan, Span, SpanProcessor } from "@opentelemetry/sdk-trace-base";
import { MAX_OPEN } from "../block/open-blocks.ts";
import { OpenLimit } from "../block/open-limit.ts";
import { moveSdkStart, sdkStartOf } from "../block/sdk-internals.ts";
import { isBlockSpan } from "../block/span/span.ts";
import { Timeline } from "../block/timeline.ts";
import { ATTRIBUTE } from "../model/attribute-names.ts";

/**
 * Gives other libraries' spans, in the provider that `setup()` made, two things that blocks have: a start that is not
 * cut to the millisecond, and so lies within the parent, and an end when the process exits.
 */
export class LibrarySpans implements SpanProcessor {
  readonly #timeline = new Timeline();
  /** Each with its parent, oldest first. */
  readonly #open = new Map<Span, Partial<Span> | undefined>();
  /** An evicted span is still exported if its library ends it. */
  readonly #limit = new OpenLimit(MAX_OPEN);

  onStart(span: Span, parentContext: Context): void {
    if (isBlockSpan(span)) return;
    const parent = trace.getSpan(parentContext) as Partial<Span> | undefined;
    this.#open.set(span, parent);
    this.#limit.trim(this.#open);
    const start = sdkStartOf(span);
    if (start === undefined || start.wasGiven) return;
    const above = sdkStartOf(parent);
    // A block gives its span a start time, but always the present one.
    if (above !== undefined && (!above.wasGiven || isBlockSpan(parent))) {
      moveSdkStart(span, later(above.startTime, start.reading - above.reading));
    } else {
      const { epoch, shift } = this.#timeline.anchor(start.reading);
      moveSdkStart(span, later([epoch / 1000, 0], start.reading + shift));
    }
  }

  onEnd(span: ReadableSpan): void {
    if (this.#open.size > 0) this.#open.delete(span as Span);
  }

  /** For after the open blocks have been interrupted. A span ends with its parent, which it must not outlast. */
  interrupt(): void {
    for (const [span, parent] of [...this.#open]) {
      span.setAttribute(ATTRIBUTE.interrupted, true);
      span.end(parent?.attributes?.[ATTRIBUTE.interrupted] ? parent.endTime : undefined);
    }
  }

  async forceFlush(): Promise<void> {}

  async shutdown(): Promise<void> {}
}

function later([seconds, nanoseconds]: HrTime, ms: number): HrTime {
  const total = nanoseconds + Math.round(ms * 1e6);
  const carry = Math.floor(total / 1e9);
  return [seconds + carry, total - carry * 1e9];
}
