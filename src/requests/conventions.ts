import type { Attributes } from "@opentelemetry/api";
import { OTHER_METHOD } from "../model/naming/span-namer.ts";
import type { RequestBlock } from "./request-block.ts";

// What OpenTelemetry's semantic conventions for HTTP ask of both the client and the server.

const STANDARD_METHODS = ["GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "TRACE", "PATCH", "QUERY"];
const knownMethods = process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS?.match(/[^,\s]+/g) ?? STANDARD_METHODS;

/** The failure of a response that was cut short. It has no stack, since no code of the application threw it. */
export const ABORTED = { name: "aborted", message: "the connection closed before the response was complete" };

/** Sets the method's attributes, and returns the value of `http.request.method`. */
export function setMethod(attributes: Attributes, method: string): string {
  const known = knownMethods.includes(method) ? method : OTHER_METHOD;
  attributes["http.request.method"] = known;
  if (known !== method) attributes["http.request.method_original"] = method;
  return known;
}

/** A 4xx is an error of the client alone, so each side has its `firstError`. */
export function setStatusCode(block: RequestBlock, code: number, firstError: 400 | 500): void {
  block.setAttribute("http.response.status_code", code);
  if (code < firstError) return;
  block.fail({ name: String(code), message: process.getBuiltinModule("node:http").STATUS_CODES[code] ?? "" });
}
