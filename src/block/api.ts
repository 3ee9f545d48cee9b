/// <reference lib="esnext.disposable" preserve="true" />

import type { Attributes, AttributeValue, Link, Span, SpanKind } from "@opentelemetry/api";
import type { DurationFormat, Unit } from "../model/duration.ts";
import type { Plan, Status } from "../model/record.ts";

/** A named stretch of a program: one span, and one node of the tree. Times are milliseconds unless a unit is given. */
export interface Block {
  readonly name: string;
  readonly running: boolean;
  /** The OpenTelemetry span. With no SDK it records nothing, and what is set on it directly is not in local reports. */
  readonly span: Span;
  /** Aborts when the block's `timeout` passes. */
  readonly signal: AbortSignal;
  /** The time so far, and the duration once the block has ended. */
  elapsed(unit?: Unit): number;
  /** @throws {StillRunningError} while the block is open. */
  duration(unit?: Unit): number;
  /** The CPU used so far by the block and its descendants, or `undefined` where it is not measured. */
  cpu(unit?: Unit): number | undefined;
  /** Notes a point in time, as a span event. */
  marker(name: string, attributes?: Attributes): void;
  setAttribute(key: string, value: AttributeValue): this;
  setAttributes(attributes: Attributes): this;
  /** Marks the block as failed, without throwing and without ending it. */
  fail(error: unknown): void;
  /** Says how far the block's work has come. */
  progress(done: number, total: number): void;
  /** Ends the block. A second call does nothing. */
  end(): void;
  [Symbol.dispose](): void;
}

/** A block's place in its trace, as W3C headers. It can be cloned to a worker or sent to another process. */
export interface Carrier {
  /** Absent if no block or span was current. */
  traceparent?: string | undefined;
  tracestate?: string | undefined;
  baggage?: string | undefined;
  /** It was made under OpenTelemetry's `suppressTracing`. In this spelling, no HTTP header that Node reads can set it. */
  suppressTracing?: "true" | undefined;
}

export interface TimeoutInfo {
  name: string;
  limit: number;
  /** The arguments of the wrapped call; none for a block. */
  args: unknown[];
}

export interface BlockOptions<Fallback = unknown> {
  attributes?: Attributes | undefined;
  kind?: SpanKind | undefined;
  links?: Link[] | undefined;
  /** In place of the current block. `null` starts a new root. */
  parent?: Block | Carrier | null | undefined;
  /** `false`: the block never becomes current, so it gains no children by itself and has no CPU time. */
  active?: boolean | undefined;
  /** Whether and how a line is printed when this block ends, whatever `logLine` listeners would do. */
  log?: LogOption | undefined;
  /** Milliseconds after which `block.signal` aborts and an async call rejects with a `TimeoutError`. */
  timeout?: number | undefined;
  /** Gives the result of an async call that has timed out, in place of the rejection. */
  onTimeout?: ((info: TimeoutInfo) => Fallback) | undefined;
  /** The child blocks to expect, each with its share of the work. */
  plan?: Plan | undefined;
}

/** What was timed: a wrapped or decorated function, a block, or an HTTP request or another library's span. */
export type Source = "wrapper" | "block" | "span";

/** What `Ctx.onEnd` tells its listeners. Times are milliseconds. */
export interface BlockEnd {
  name: string;
  group: string | undefined;
  duration: number;
  self: number;
  cpu: number | undefined;
  status: Exclude<Status, "open">;
  /** The message of the error that failed it. */
  error: string | undefined;
  source: Source;
  attributes: Attributes;
}

/** Where text goes: a function such as `console.log`, or a logger such as pino's or winston's. */
export type Printer = ((text: string) => unknown) | { info(text: string): unknown };

export interface LogLineOptions extends DurationFormat {
  printer?: Printer | undefined;
  /** Default `"{name} took {duration}"`. `{self}`, `{cpu}` and `{status}` are filled in too. */
  template?: string | ((end: BlockEnd) => string) | undefined;
}

export type LogOption = boolean | Printer | LogLineOptions;

export type CpuMode = "async" | "sync" | "off";
