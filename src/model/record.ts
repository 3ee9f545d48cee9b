import type { Attributes } from "@opentelemetry/api";
import type { SpanFigures } from "./figures.ts";

export type Status = "ok" | "error" | "open" | "interrupted";

/** Where a span ran. Spans of one thread share one object. */
export interface Origin {
  service?: string | undefined;
  host?: string | undefined;
  pid?: number | undefined;
  /** Node's thread id: 0 is the main thread. */
  thread: number;
  /** Further resource attributes, where a file or a tracer provider gave some. */
  resource?: Attributes | undefined;
  /** The resource's. */
  schemaUrl?: string | undefined;
}

/**
 * A point in time, in two parts because one double cannot hold nanoseconds since 1970.
 * Subtract two of them with `between`.
 */
export interface Instant {
  /** Whole milliseconds since 1970. */
  epoch: number;
  /** Milliseconds since `epoch`. */
  start: number;
}

export interface Marker {
  name: string;
  /** Milliseconds since its span began. */
  offset: number;
  attributes: Attributes;
  /** Attributes that an SDK's limit had cut before it was recorded. */
  droppedAttributes?: number | undefined;
}

export function byOffset(a: Marker, b: Marker): number {
  return a.offset - b.offset;
}

/** A marker has no id. Within its span, an equal key means that two files hold the same one. */
export function markerKey({ offset, name }: Marker): string {
  return `${offset} ${name}`;
}

/** A marker that was set outside any span. */
export interface LooseMarker extends Instant {
  name: string;
  attributes: Attributes;
}

/** The semantic conventions' `error.type` for what has none. */
export const NO_TYPE = "_OTHER";

const EXCEPTION_CODE = "spanwatch.exception.code";
const EXCEPTION_CAUSES = "spanwatch.exception.causes";

export interface Failure {
  type: string;
  message: string;
  /** It ends with the stacks of the `causes`. */
  stack?: string | undefined;
  /** The error's `code` and `status`, as in `ECONNRESET` or `status 401`. */
  code?: string | undefined;
  /** A line for each error behind this one, such as `caused by SocketError: other side closed`. */
  causes?: readonly string[] | undefined;
}

/** What no report shows of a span or a link, kept so that it can be sent on unchanged. Most have none of it. */
export interface OtlpDetails {
  /** The name that another library gave the span, where the record's is derived from its attributes. */
  name?: string | undefined;
  traceState?: string | undefined;
  /** As `otlpFlags` gives them. Absent means `USUAL_FLAGS`. */
  flags?: number | undefined;
  /** The status was set to OK, and not left unset. */
  ok?: boolean | undefined;
  /** What an SDK's limits had cut before the span was recorded. */
  droppedAttributes?: number | undefined;
  droppedEvents?: number | undefined;
  droppedLinks?: number | undefined;
}

export const REMOTE_FLAG = 0x200;
/** Sampled, and with a parent that is known not to be remote. */
export const USUAL_FLAGS = 0x101;

/** OTLP's `flags`: the W3C trace flags, and whether a span's parent or a link's target is in another process. */
export function otlpFlags(traceFlags: number, isRemote: boolean | undefined): number {
  return (traceFlags & 0xff) | 0x100 | (isRemote ? REMOTE_FLAG : 0);
}

export interface SpanLink {
  traceId: string;
  spanId: string;
  otlp?: OtlpDetails | undefined;
  attributes?: Attributes | undefined;
}

/** The weight of each expected child block, by its name. */
export type Plan = Readonly<Record<string, number>>;

/** One span, whether it was timed here or read from a file. Durations are milliseconds; what was not measured is absent. */
export interface SpanRecord extends Instant, SpanFigures {
  /** Lower-case hex: 32 digits for a trace, 16 for a span. */
  readonly traceId: string;
  readonly spanId: string;
  readonly parentId: string | undefined;
  name: string;
  /** The name given to `Ctx.group`. It keeps equal names apart. */
  group?: string | undefined;
  /** The instrumentation scope of a span that another library made. */
  scope?: { name: string; version?: string | undefined; schemaUrl?: string | undefined } | undefined;
  origin: Origin;
  /** Up to its last recorded activity, while the span is open or if it was interrupted. */
  duration: number;
  /** Known where it was measured with every child in view, some of which may be gone. Otherwise the tree derives it. */
  self?: number | undefined;
  /** Whether it overlapped a sibling. Known or derived as `self` is. */
  concurrent?: boolean | undefined;
  /** The block behind the longest unbroken part of `contended`, if that was a stall: 50 ms or more. */
  stalledBy?: string | undefined;
  status: Status;
  failure?: Failure | undefined;
  /** The API's `SpanKind`, which is one less than OTLP's. Absent means internal. */
  kind?: number | undefined;
  links?: readonly SpanLink[] | undefined;
  /** Without the figures and `spanwatch.interrupted`, which are fields. May be shared: never change it in place. */
  attributes: Attributes;
  /** In time order. */
  markers: readonly Marker[];
  /** Markers that this record had no room for. */
  droppedMarkers?: number | undefined;
  /** Markers that the SDK's event limit kept out of the exported span. */
  unexportedMarkers?: number | undefined;
  otlp?: OtlpDetails | undefined;
  plan?: Plan | undefined;
  progress?: { done: number; total: number } | undefined;
}

/** Stands for a block's name where work that belongs to no block held the thread. */
export const OUTSIDE_BLOCKS = "(outside blocks)";

export const NO_ATTRIBUTES: Attributes = Object.freeze({});
export const NO_MARKERS: readonly Marker[] = Object.freeze([]);

/** The attributes of the `exception` event that records a failure. */
export function exceptionAttributes({ type, message, stack, code, causes }: Failure): Attributes {
  const attributes: Attributes = { "exception.type": type, "exception.message": message };
  if (stack !== undefined) attributes["exception.stacktrace"] = stack;
  if (code !== undefined) attributes[EXCEPTION_CODE] = code;
  if (causes !== undefined) attributes[EXCEPTION_CAUSES] = [...causes];
  return attributes;
}

/** The code and the causes in an `exception` event that `exceptionAttributes` wrote. */
export function exceptionDetails(attributes: Attributes): Pick<Failure, "code" | "causes"> {
  const { [EXCEPTION_CODE]: code, [EXCEPTION_CAUSES]: causes } = attributes;
  return {
    ...(typeof code === "string" && { code }),
    ...(Array.isArray(causes) && { causes: causes.map(String) }),
  };
}

/** One error without its causes, as Node prints it: `Error [E_TAKEN]: duplicate key`. */
export function describeError({ type, message, code }: Failure): string {
  // A system error's message has its code already.
  const hasCode = code === undefined || (/^\D/.test(code) && message.includes(code));
  const heading = [type === NO_TYPE ? "" : type, hasCode ? "" : `[${code}]`].join(" ").trim();
  return [heading, message].filter((part) => part !== "").join(": ");
}

/** The milliseconds from one instant to another. */
export function between(from: Instant, to: Instant): number {
  return to.epoch - from.epoch + (to.start - from.start);
}

/** A block's name as reports show it: `app.db/query` in a group. */
export function qualifiedName({ name, group }: { name: string; group?: string | undefined }): string {
  return group === undefined ? name : `${group}/${name}`;
}
