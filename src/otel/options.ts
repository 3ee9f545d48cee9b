import type { Attributes } from "@opentelemetry/api";
import type { Sampler, SpanProcessor } from "@opentelemetry/sdk-trace-base";
import type { Ctx } from "../ctx/facade.ts";
import { BOOLEAN, checkOptions, isObject, isWholeBetween, mustBe, type OptionSchema } from "../model/options.ts";

export const PROTOCOLS = ["http/json", "http/protobuf", "grpc"] as const;

export interface OtlpOptions {
  /** Where to send spans. Over HTTP, a URL with no path gets `/v1/traces`. */
  url?: string | undefined;
  /**
   * In place of `OTEL_EXPORTER_OTLP_PROTOCOL`. With neither it is JSON, and protobuf if the collector refuses that.
   * `"grpc"` needs the package `@opentelemetry/exporter-trace-otlp-grpc`.
   */
  protocol?: "http/json" | "http/protobuf" | "grpc" | undefined;
  /** Added to those of `OTEL_EXPORTER_OTLP_HEADERS`. Their values are never printed. */
  headers?: Record<string, string> | undefined;
  /** The milliseconds that one request may take. Default 10,000. */
  timeout?: number | undefined;
  /** Default `"none"`. */
  compression?: "gzip" | "none" | undefined;
}

export interface SetupOptions {
  /** In place of `OTEL_SERVICE_NAME`. */
  serviceName?: string | undefined;
  /** Added to those of `OTEL_RESOURCE_ATTRIBUTES`. */
  resourceAttributes?: Attributes | undefined;
  /**
   * Where spans go. `true` follows the `OTEL_*` variables, else `http://localhost:4318`. Left out, spans are exported
   * only if those variables ask for it.
   */
  otlp?: boolean | string | URL | OtlpOptions | undefined;
  /** The milliseconds for which an exit or a flush waits on a collector that accepts nothing. Default 1,000. */
  exitTimeout?: number | undefined;
  /** How many spans may wait for the collector. Default 100,000. */
  maxQueueSize?: number | undefined;
  /** Flushes on SIGINT and SIGTERM, as `SPANWATCH_SIGNALS` does. Ctrl-C then cannot end code that never yields. */
  signals?: boolean | undefined;
  /** In place of `OTEL_TRACES_SAMPLER`. */
  sampler?: Sampler | undefined;
  /** They see each span before it is exported, and are flushed and shut down with the rest. */
  spanProcessors?: readonly SpanProcessor[] | undefined;
}

export interface RecorderOptions {
  /** Whose records the spans join. Default: `Ctx` itself. */
  ctx?: Ctx | undefined;
  /** Prints the tree under each of the provider's root spans, as that span ends. */
  print?: boolean | undefined;
}

const isText = (value: unknown) => typeof value === "string" && value !== "";
const isRecord = (value: unknown) => isObject(value) && !Array.isArray(value);
const hasMethods =
  (...names: string[]) =>
  (value: unknown) =>
    isObject(value) && names.every((name) => typeof Reflect.get(value, name) === "function");
const MILLISECONDS = mustBe("a number of milliseconds above 0", (value) => typeof value === "number" && value > 0);

const SETUP_OPTIONS: OptionSchema<SetupOptions> = {
  noun: "option",
  usage: "setup() takes an object such as { otlp: true }",
  rules: {
    serviceName: mustBe("a name", isText),
    resourceAttributes: mustBe("an object", isRecord),
    otlp: mustBe(
      "true, false, a URL or { url, headers }",
      (value) => typeof value === "boolean" || isText(value) || isRecord(value),
    ),
    exitTimeout: MILLISECONDS,
    maxQueueSize: mustBe("a whole number above 0", (value) => isWholeBetween(1, Number.MAX_VALUE, value)),
    signals: BOOLEAN,
    sampler: mustBe("an OpenTelemetry sampler", hasMethods("shouldSample")),
    spanProcessors: mustBe(
      "a list of OpenTelemetry span processors",
      (value) => Array.isArray(value) && value.every(hasMethods("onStart", "onEnd")),
    ),
  },
};

const OTLP_OPTIONS: OptionSchema<OtlpOptions> = {
  noun: "option",
  usage: "The otlp option is an object such as { url }",
  prefix: "otlp.",
  rules: {
    url: mustBe("a URL as a string", isText),
    protocol: mustBe('"http/json", "http/protobuf" or "grpc"', (value) => PROTOCOLS.some((name) => name === value)),
    // The message leaves out the value, which may be a secret.
    headers: (value, subject) =>
      isRecord(value) ? undefined : new TypeError(`${subject} must be an object of names and values.`),
    timeout: MILLISECONDS,
    compression: mustBe('"gzip" or "none"', (value) => value === "gzip" || value === "none"),
  },
};

const RECORDER_OPTIONS: OptionSchema<RecorderOptions> = {
  noun: "option",
  usage: "Options are an object such as { ctx }",
  rules: {
    ctx: mustBe("Ctx or a result of createCtx", (value) => typeof value === "function"),
    print: BOOLEAN,
  },
};

export function checkRecorderOptions(options: RecorderOptions): void {
  checkOptions(options, RECORDER_OPTIONS);
}

export function checkSetupOptions(options: SetupOptions): void {
  checkOptions(options, SETUP_OPTIONS);
  if (typeof options.otlp === "object" && !(options.otlp instanceof URL)) checkOptions(options.otlp, OTLP_OPTIONS);
}
