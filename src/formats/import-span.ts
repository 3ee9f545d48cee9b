import type { Attributes } from "@opentelemetry/api";
import { ATTRIBUTE, DEFAULT_SCOPE, SCOPE_VERSION_PREFIX } from "../model/attribute-names.ts";
import { SpanNamer } from "../model/naming/span-namer.ts";
import {
  byOffset,
  exceptionDetails,
  type Failure,
  type Marker,
  NO_ATTRIBUTES,
  type Origin,
  type OtlpDetails,
  type SpanLink,
  type SpanRecord,
} from "../model/record.ts";
import { isAmount, isText, take, takeFigureAttributes } from "../model/record-attributes.ts";
import { derivedIds } from "./derived-ids.ts";
import type { ReaderOutput } from "./input/reader.ts";
import { instantOfNanos, toMs } from "./nanoseconds.ts";

/** A span as OpenTelemetry knows it, which is what OTLP, Jaeger and Zipkin all spell. Times are nanoseconds. */
export interface ImportedSpan {
  traceId: string | undefined;
  spanId: string | undefined;
  parentId: string | undefined;
  name: string;
  start: bigint;
  end: bigint | undefined;
  /** The API's `SpanKind`. */
  kind: number;
  /** The status message of a span that failed. */
  error: string | undefined;
  /** The importer takes out those that become fields. */
  attributes: Attributes;
  events: { name: string; time: bigint; attributes: Attributes; droppedAttributes?: number | undefined }[];
  droppedEvents: number;
  links: SpanLink[];
  scope: { name: string; version: string; schemaUrl?: string | undefined };
  otlp?: OtlpDetails | undefined;
}

/** The names of the API's `SpanKind`, by number. */
export const KINDS = ["internal", "server", "client", "producer", "consumer"];

export function kindNamed(name: string | undefined): number {
  return Math.max(0, KINDS.indexOf(name ?? ""));
}

/** Takes the scope out of the tags that Jaeger and Zipkin keep it in. */
export function takeScope(tags: Attributes): ImportedSpan["scope"] {
  const text = (key: string) => take(tags, `otel.scope.${key}`, isText) ?? take(tags, `otel.library.${key}`, isText);
  return { name: text("name") ?? "", version: text("version") ?? "" };
}

/** Turns spans into records. For a span that spanwatch exported, it gives back the block. */
export class SpanImporter {
  readonly #output: ReaderOutput;
  readonly #origins = new Map<string, Origin>();
  readonly #workers = new Map<Origin, Map<number, Origin>>();
  readonly #namer = new SpanNamer();

  constructor(output: ReaderOutput) {
    this.#output = output;
  }

  /** The main thread of a resource. Equal resources get one object. */
  originOf(resource: Attributes, schemaUrl?: string): Origin {
    const key = JSON.stringify([resource, schemaUrl]);
    const origin = this.#origins.get(key) ?? {
      service: take(resource, "service.name", isText),
      host: take(resource, "host.name", isText),
      pid: take(resource, "process.pid", isAmount),
      thread: 0,
      resource,
      schemaUrl,
    };
    this.#origins.set(key, origin);
    return origin;
  }

  add(span: ImportedSpan, process: Origin): void {
    const { start, end, attributes, scope, links } = span;
    const { traceId, spanId } = this.#idsOf(span, process);
    const isBlock = scope.version.startsWith(SCOPE_VERSION_PREFIX);
    const name = isBlock ? span.name : this.#namer.nameOf(span.name, span.kind, attributes);
    const markers = span.events
      .map(({ name, time, attributes, droppedAttributes }): Marker => {
        const marker = { name, offset: toMs(time - start), attributes };
        return droppedAttributes === undefined ? marker : { ...marker, droppedAttributes };
      })
      .sort(byOffset);
    const failure = span.error === undefined ? undefined : failureOf(span.error, markers, isBlock);
    const isInterrupted = take(attributes, ATTRIBUTE.interrupted, isTrue);
    if (end === undefined) this.#output.warn("a span has no end time, and is shown as open");
    else if (end < start) this.#output.warn("a span ends before it starts, and is shown with no length");

    const instant = instantOfNanos(start);
    const record: SpanRecord = {
      traceId,
      spanId,
      parentId: span.parentId,
      name,
      group: isBlock && scope.name !== DEFAULT_SCOPE ? scope.name : undefined,
      scope: isBlock
        ? undefined
        : { name: scope.name, version: scope.version || undefined, schemaUrl: scope.schemaUrl },
      // In other runtimes a thread is one of a pool, and no reason to keep equal calls apart.
      origin: this.#threadOf(process, (isBlock && take(attributes, ATTRIBUTE.thread, isAmount)) || 0),
      epoch: instant.epoch,
      start: instant.start,
      duration: end === undefined || end < start ? 0 : toMs(end - start),
      status: end === undefined ? "open" : isInterrupted ? "interrupted" : span.error === undefined ? "ok" : "error",
      failure,
      kind: span.kind || undefined,
      links: links.length > 0 ? links : undefined,
      attributes,
      markers,
      otlp: name === span.name ? span.otlp : { ...span.otlp, name: span.name },
      unexportedMarkers: span.droppedEvents || undefined,
    };
    if (!isEmpty(attributes)) record.stalledBy = takeFigureAttributes(attributes, record);
    if (isEmpty(attributes)) record.attributes = NO_ATTRIBUTES;
    this.#output.span(record);
  }

  #idsOf(span: ImportedSpan, process: Origin) {
    const { traceId, spanId } = span;
    if (traceId !== undefined && spanId !== undefined) return { traceId, spanId };
    this.#output.warn("made up the ids that a span lacks");
    const withoutBigints = (_: string, value: unknown) => (typeof value === "bigint" ? String(value) : value);
    const derived = derivedIds(JSON.stringify([span, process], withoutBigints));
    // Spans that have only their own ids can find their parents only within one trace.
    if (spanId !== undefined) return { traceId: derivedIds("").traceId, spanId };
    return { traceId: traceId ?? derived.traceId, spanId: derived.spanId };
  }

  #threadOf(process: Origin, thread: number): Origin {
    if (thread === 0) return process;
    const workers = this.#workers.get(process) ?? new Map<number, Origin>();
    const origin = workers.get(thread) ?? { ...process, thread };
    this.#workers.set(process, workers.set(thread, origin));
    return origin;
  }
}

/** A block's last exception event is its failure and no marker, so it is taken out. */
function failureOf(statusMessage: string, markers: Marker[], isBlock: boolean): Failure | undefined {
  const at = markers.findLastIndex(({ name }) => name === "exception");
  const exception = markers[at]?.attributes;
  if (exception === undefined) return statusMessage === "" ? undefined : { type: "", message: statusMessage };
  if (isBlock) markers.splice(at, 1);
  const [type = "", message = "", stack] = ["type", "message", "stacktrace"].map((key) => {
    const value = exception[`exception.${key}`];
    return isText(value) ? value : undefined;
  });
  return { type, message: statusMessage || message, stack, ...exceptionDetails(exception) };
}

const isEmpty = (attributes: Attributes) => Object.keys(attributes).length === 0;
const isTrue = (value: unknown): value is true => value === true;
