import { readFileSync } from "node:fs";
import { validateHeaderName, validateHeaderValue } from "node:http";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { LONGEST_TIMER_MS } from "../../model/duration.ts";
import { warnOnce } from "../../warn.ts";
import {
  choiceIn,
  isTrue,
  otlpVariable,
  readOtlpVariable,
  type Variable,
  variable,
  wholeNumberIn,
} from "../environment.ts";
import { type OtlpOptions, PROTOCOLS } from "../options.ts";
import type { Endpoint } from "./transport/client.ts";
import { percentDecode } from "./transport/problems.ts";

const GRPC_EXPORTER = "@opentelemetry/exporter-trace-otlp-grpc";

/**
 * Options win over the `OTEL_EXPORTER_OTLP_*` variables. `optionName` is what the user knows `options.url` as, such as
 * `--endpoint`. A bad URL, certificate or `options.headers` throws an error that names its setting.
 */
export function resolveEndpoint(options: OtlpOptions, optionName: string): Endpoint {
  const protocol = options.protocol ?? protocolFromVariables(options.url);
  const urlSetting = options.url === undefined ? otlpVariable("ENDPOINT") : { name: optionName, value: options.url };
  const timeoutMs = options.timeout ?? readOtlpVariable("TIMEOUT", (setting) => wholeNumberIn(setting, 0)) ?? 10_000;
  const compression =
    options.compression ?? readOtlpVariable("COMPRESSION", (setting) => choiceIn(setting, ["gzip", "none"]));
  return {
    url: protocol === "grpc" ? grpcUrl(urlSetting) : httpUrl(urlSetting, options.url !== undefined),
    source: urlSetting?.name ?? "the default",
    protocol,
    ...(protocol === "grpc" && { grpcExporterPath: findGrpcExporter() }),
    headers: {
      ...parseHeaders(variable("OTEL_EXPORTER_OTLP_HEADERS")),
      ...parseHeaders(variable("OTEL_EXPORTER_OTLP_TRACES_HEADERS")),
      ...checkHeaders(options.headers ?? {}),
    },
    // In the variable, 0 means no limit.
    timeoutMs: Math.min(timeoutMs || LONGEST_TIMER_MS, LONGEST_TIMER_MS),
    gzip: compression === "gzip",
    tls: {
      ca: readPem(otlpVariable("CERTIFICATE")),
      cert: readPem(otlpVariable("CLIENT_CERTIFICATE")),
      key: readPem(otlpVariable("CLIENT_KEY")),
    },
  };
}

function protocolFromVariables(urlInCode: string | undefined): OtlpOptions["protocol"] {
  const protocol = readOtlpVariable("PROTOCOL", (setting) => choiceIn(setting, PROTOCOLS));
  // That variable describes the port in the other variables. A URL in code means HTTP.
  return protocol === "grpc" && urlInCode !== undefined ? undefined : protocol;
}

function httpUrl(setting: Variable | undefined, isFromCode: boolean): string {
  if (setting === undefined) return "http://localhost:4318/v1/traces";
  const url = parseUrl(setting);
  const isBase = isFromCode ? url.pathname === "/" : setting.name === "OTEL_EXPORTER_OTLP_ENDPOINT";
  if (isBase) url.pathname = `${url.pathname.replace(/\/$/, "")}/v1/traces`;
  return url.href;
}

/** For gRPC, OpenTelemetry also allows a bare `host:port`. */
function grpcUrl(setting: Variable | undefined): string {
  if (setting === undefined) return "http://localhost:4317";
  const { name, value } = setting;
  if (value.includes("://")) return parseUrl(setting).origin;
  return parseUrl({ name, value: `${isTrue(otlpVariable("INSECURE")) ? "http" : "https"}://${value}` }).origin;
}

function parseUrl({ name, value }: Variable): URL {
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw new TypeError(`${name} must be a URL that starts with http:// or https://`);
}

/** Beside spanwatch, else beside the program, which is where it is if spanwatch was bundled or installed globally. */
function findGrpcExporter(): string {
  const ownFile = typeof __filename === "string" ? [__filename] : [];
  for (const file of [...ownFile, ...process.argv.slice(1, 2), "package.json"]) {
    try {
      return createRequire(resolve(file)).resolve(GRPC_EXPORTER);
    } catch {
      // Not there, so try the next place.
    }
  }
  throw new Error(`The grpc protocol needs one more package: npm install ${GRPC_EXPORTER}`);
}

// Messages name a header by its position, since a malformed one may be half of a secret.

function parseHeaders(setting: Variable | undefined): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const [index, entry] of (setting?.value.split(",") ?? []).entries()) {
    if (entry.trim() === "") continue;
    const [, name = "", encoded = ""] = /^\s*(.*?)\s*=(.*)$/s.exec(entry) ?? [];
    const value = percentDecode(encoded.trim());
    if (isValidHeader(name, value)) headers[name.toLowerCase()] = value;
    else warnOnce(`Header ${index + 1} in ${setting?.name} is ignored: it is not a name=value that HTTP allows.`);
  }
  return headers;
}

function checkHeaders(headers: Record<string, string>): Record<string, string> {
  const entries = Object.entries(headers);
  const bad = entries.findIndex(([name, value]) => !isValidHeader(name, value));
  if (bad >= 0)
    throw new TypeError(`Header ${bad + 1} in the headers option has a name or value that HTTP does not allow`);
  return Object.fromEntries(entries.map(([name, value]) => [name.toLowerCase(), String(value)]));
}

function isValidHeader(name: string, value: string): boolean {
  try {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    return true;
  } catch {
    return false;
  }
}

function readPem(setting: Variable | undefined): string | undefined {
  if (setting === undefined) return undefined;
  try {
    return readFileSync(setting.value, "utf8");
  } catch (cause) {
    throw new Error(`Cannot read the file that ${setting.name} names (${(cause as NodeJS.ErrnoException).code})`);
  }
}
