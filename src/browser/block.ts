import {
  type Attributes,
  type AttributeValue,
  type Context,
  context,
  diag,
  INVALID_SPAN_CONTEXT,
  propagation,
  ROOT_CONTEXT,
  type Span,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import type { Block, BlockOptions } from "../block/api.ts";
import { Children } from "../block/children.ts";
import { StillRunningError } from "../block/errors.ts";
import { TimeLimit } from "../block/time-limit.ts";
import { ATTRIBUTE, DEFAULT_SCOPE, SCOPE_VERSION_PREFIX } from "../model/attribute-names.ts";
import { toUnit, type Unit } from "../model/duration.ts";
import { NO_TYPE } from "../model/record.ts";
import { VERSION } from "../model/version.ts";

/** What a block needs of the `Ctx` that opens it. */
export interface Scope {
  readonly group: string | undefined;
  readonly isEnabled: boolean;
}

const BLOCK_KEY = Symbol("spanwatch block");
/** The context of the block whose function is on the stack, for a page that has no context manager. */
let onStack = ROOT_CONTEXT;

export function activeContext(): Context {
  const hosted = context.active();
  return hosted === ROOT_CONTEXT ? onStack : hosted;
}

export function currentBlock(): SpanBlock | undefined {
  const block = activeContext().getValue(BLOCK_KEY) as SpanBlock | undefined;
  return block?.running ? block : undefined;
}

/** A block that is only a span, a stopwatch and a time limit. */
export class SpanBlock implements Block {
  readonly name: string;
  readonly span: Span;
  readonly timeLimit: TimeLimit | undefined;
  /** The context in which the block's function runs. */
  readonly #context: Context;
  readonly #parent: SpanBlock | undefined;
  readonly #children = new Children();
  readonly #start = performance.now();
  #duration: number | undefined;
  #hasFailed = false;
  #idleSignal: AbortSignal | undefined;

  constructor({ group, isEnabled }: Scope, name: string, options: BlockOptions) {
    const { attributes, kind, links, parent, active, timeout = Number.POSITIVE_INFINITY } = options;
    const above = parentContext(parent);
    const tracer = trace.getTracer(group ?? DEFAULT_SCOPE, SCOPE_VERSION_PREFIX + VERSION);
    const span = isEnabled ? shielded(() => tracer.startSpan(name, { attributes, kind, links }, above)) : undefined;
    this.name = name;
    this.span = span ?? trace.wrapSpanContext(trace.getSpanContext(above) ?? INVALID_SPAN_CONTEXT);
    const inside = (span === undefined ? above : trace.setSpan(above, span)).setValue(BLOCK_KEY, this);
    this.#context = active === false ? activeContext() : inside;
    this.#parent = above.getValue(BLOCK_KEY) as SpanBlock | undefined;
    if (this.#parent !== undefined) this.#parent.#children.open({ concurrent: false }, this.#parent.elapsed());
    if (timeout === Number.POSITIVE_INFINITY) return;
    this.timeLimit = new TimeLimit(name, timeout, (error) => this.setAttribute(ATTRIBUTE.timedOut, true).fail(error));
  }

  get running(): boolean {
    return this.#duration === undefined;
  }

  get signal(): AbortSignal {
    if (this.timeLimit !== undefined) return this.timeLimit.signal;
    this.#idleSignal ??= new AbortController().signal;
    return this.#idleSignal;
  }

  get status(): "ok" | "error" {
    return this.#hasFailed ? "error" : "ok";
  }

  /** The milliseconds in which no child was open. */
  get self(): number {
    const duration = this.elapsed();
    return duration - this.#children.covered(duration);
  }

  /** Calls `fn` with this block current. */
  call(fn: CallableFunction, self: unknown, args: unknown[]): unknown {
    const outer = onStack;
    onStack = this.#context;
    try {
      return context.with(this.#context, Reflect.apply, undefined, fn, self, args);
    } finally {
      onStack = outer;
    }
  }

  elapsed(unit: Unit = "ms"): number {
    return toUnit(this.#duration ?? performance.now() - this.#start, unit);
  }

  duration(unit?: Unit): number {
    if (this.running) throw new StillRunningError(this.name);
    return this.elapsed(unit);
  }

  cpu(): undefined {}

  progress(): void {}

  marker(name: string, attributes?: Attributes): void {
    if (this.running) this.span.addEvent(name, attributes);
  }

  setAttribute(key: string, value: AttributeValue): this {
    return this.setAttributes({ [key]: value });
  }

  setAttributes(attributes: Attributes): this {
    if (this.running) shielded(() => this.span.setAttributes(attributes));
    return this;
  }

  /** Of a thrown value that is no `Error`, only a string is recorded: an object may hold anything. */
  fail(error: unknown): void {
    if (!this.running || this.#hasFailed) return;
    this.#hasFailed = true;
    shielded(() => {
      const exception =
        error instanceof Error ? error : { name: NO_TYPE, message: typeof error === "string" ? error : "" };
      this.span.setStatus({ code: SpanStatusCode.ERROR, message: exception.message });
      this.span.setAttribute(ATTRIBUTE.errorType, exception.name);
      this.span.recordException(exception);
    });
  }

  end(): void {
    if (this.running) this.timeLimit?.stop(this.elapsed());
    // Checked after the limit, since a listener on the signal may have ended the block.
    if (!this.running) return;
    this.#duration = this.elapsed();
    if (this.#parent !== undefined) this.#parent.#children.close(this.#parent.elapsed());
    shielded(() => this.span.end());
  }

  declare [Symbol.dispose]: () => void;
}

// In a browser that has no `using`, compilers call the method under this registered symbol.
Object.assign(SpanBlock.prototype, { [Symbol.dispose ?? Symbol.for("Symbol.dispose")]: SpanBlock.prototype.end });

function parentContext(parent: BlockOptions["parent"]): Context {
  const active = activeContext();
  if (parent === undefined) return active;
  if (parent instanceof SpanBlock) return trace.setSpan(active, parent.span).setValue(BLOCK_KEY, parent);
  return propagation.extract(trace.deleteSpan(active).deleteValue(BLOCK_KEY), parent ?? {});
}

/** The page's sampler and span processors may throw, which must not become the application's error. */
function shielded<T>(call: () => T): T | undefined {
  try {
    return call();
  } catch (error) {
    diag.error("spanwatch: a span threw", error);
    return undefined;
  }
}
