import { isLogLine, LogLineError } from "../../log/parse-line.ts";
import { ChromeReader } from "../chrome/read.ts";
import { isLegacyCpuProfile, upgradeCpuProfile } from "../cpuprofile/legacy.ts";
import { isCpuProfile, readCpuProfile } from "../cpuprofile/read.ts";
import { SpanImporter } from "../import-span.ts";
import { excerpt, ParseError } from "../input/errors.ts";
import type { ReaderOutput } from "../input/reader.ts";
import { readJaeger } from "../jaeger.ts";
import type { LogReader } from "../log/reader.ts";
import { isNextSpan, NextReader } from "../nextjs.ts";
import { readOtlp } from "../otlp/read.ts";
import { whyNotJson, whyNotList } from "../unsupported.ts";
import { isZipkinSpan, readZipkin } from "../zipkin.ts";
import { type Fields, isFields, objectsAt } from "./fields.ts";

/** Detects the format of each JSON document by its keys, and reads it. So one file can hold several formats. */
export class JsonDialects {
  readonly #output: ReaderOutput;
  readonly #log: LogReader;
  readonly #importer: SpanImporter;
  readonly #chrome: ChromeReader;
  readonly #next: NextReader;

  constructor(output: ReaderOutput, log: LogReader) {
    this.#output = output;
    this.#log = log;
    this.#importer = new SpanImporter(output);
    this.#chrome = new ChromeReader(output);
    this.#next = new NextReader(this.#importer);
  }

  /** For a document that is no trace, such as a logger's line, it gives the reason. For a bad trace, it throws. */
  read(value: unknown): string | undefined {
    if (Array.isArray(value)) return this.#readList(value);
    if (!isFields(value)) return whyNotList(value);
    if (isLogLine(value)) this.#readLogLine(value);
    else if (isOtlp(value)) readOtlp(value, this.#importer);
    else if (isJaegerTrace(value)) readJaeger(value, this.#importer);
    else if (isNextSpan(value) && "traceId" in value) this.#next.read([value]);
    else if (isZipkinSpan(value)) readZipkin([value], this.#importer);
    else if (isCpuProfile(value)) readCpuProfile(value, this.#output);
    else if (isLegacyCpuProfile(value)) readCpuProfile(upgradeCpuProfile(value), this.#output);
    else if ("traceEvents" in value) this.#chrome.document(value);
    else if (typeof value.ph === "string") this.#chrome.event(value);
    else if (hasAny(value, "resourceMetrics", "resourceLogs")) this.#output.warn("skipped metrics or logs");
    else return this.#readEnvelope(value);
    return undefined;
  }

  finish(): void {
    this.#chrome.finish();
  }

  #readLogLine(value: Fields): void {
    try {
      this.#log.value(value);
    } catch (error) {
      throw error instanceof LogLineError ? new ParseError(error.message, { object: value }) : error;
    }
  }

  /** The first item decides whether it is a list of traces. If so, all must be. */
  #readList(items: readonly unknown[]): string | undefined {
    if (isNextSpan(items[0])) {
      this.#next.read(objectsAt({ spans: items }, "spans"));
      return undefined;
    }
    if (isZipkinSpan(items[0])) {
      readZipkin(objectsAt({ spans: items }, "spans"), this.#importer);
      return undefined;
    }
    for (const [index, item] of items.entries()) {
      const refusal = this.read(item);
      if (refusal === undefined) continue;
      if (index === 0) return refusal;
      throw new ParseError(refusal, { object: isFields(item) ? item : items });
    }
    return undefined;
  }

  /** The answer of a server's API. A logger's line is none. An empty object is OTLP's request with no spans. */
  #readEnvelope(value: Fields): string | undefined {
    if (hasAny(value, "level", "msg")) return whyNotJson(value);
    const content = value.data ?? value.result ?? value.trace;
    const error = serverError(value);
    const isEmpty = content == null || (Array.isArray(content) && content.length === 0);
    if (error !== undefined && isEmpty) return `it holds a server's error and no trace: ${error}`;
    if (typeof content !== "object" || content === null) {
      return Object.keys(value).length > 0 ? whyNotJson(value) : undefined;
    }
    const refusal = this.read(content);
    if (error !== undefined && !refusal) this.#output.warn(`the server said that this is not all: ${error}`);
    return refusal;
  }
}

function isOtlp(value: Fields): boolean {
  return hasAny(value, "resourceSpans", "resource_spans") || Array.isArray(value.batches);
}

/** Loggers use the key `spans` too, so more must fit. */
function isJaegerTrace(value: Fields): boolean {
  if (!("spans" in value)) return false;
  const first: unknown = Array.isArray(value.spans) ? (value.spans[0] ?? value) : value;
  return hasAny(value, "traceID", "processes") || (isFields(first) && hasAny(first, "spanID", "operationName"));
}

/** From Jaeger's API, its v3 API, or Tempo. */
function serverError({ errors, error, status, message }: Fields): string | undefined {
  const first: unknown = Array.isArray(errors) ? errors[0] : error;
  if (isFields(first)) return excerpt(first.msg ?? first.message);
  return status === "PARTIAL" ? excerpt(message ?? status) : undefined;
}

function hasAny(value: Fields, ...keys: string[]): boolean {
  return keys.some((key) => key in value);
}
