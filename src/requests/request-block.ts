import type { Attributes } from "@opentelemetry/api";
import type { BlockOptions } from "../block/api.ts";
import { cleanAttributes } from "../block/attributes.ts";
import type { Block, Session } from "../block/block.ts";
import { failBlock } from "../block/lifecycle.ts";
import { openBlock } from "../block/open.ts";
import { OTHER_METHOD } from "../model/naming/span-namer.ts";

// What the blocks of served and of sent requests share, as OpenTelemetry's semantic conventions for HTTP have it.

const STATUS_CODE = "http.response.status_code";
const STANDARD_METHODS = ["GET", "HEAD", "POST", "PUT", "DELETE", "CONNECT", "OPTIONS", "TRACE", "PATCH", "QUERY"];
const knownMethods = process.env.OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS?.match(/[^,\s]+/g) ?? STANDARD_METHODS;

/** The failure of a response that was cut short. It has no stack, since no code of the application threw it. */
export const ABORTED = { name: "aborted", message: "the connection closed before the response was complete" };

/** Unless it is inactive, the block is current until the running callback returns. */
export function openRequestBlock(session: Session, name: string, attributes: Attributes, options: BlockOptions): Block {
  // With the source "span", the recorder expects the name to change until the block ends.
  return openBlock(
    { session, group: undefined, name, source: "span", options, attributes: cleanAttributes(attributes) },
    "callback",
  );
}

/** Sets the method's attributes, and returns the value of `http.request.method`. */
export function setMethod(attributes: Attributes, method: string): string {
  const known = knownMethods.includes(method) ? method : OTHER_METHOD;
  attributes["http.request.method"] = known;
  if (known !== method) attributes["http.request.method_original"] = method;
  return known;
}

/** A 4xx is an error of the client alone, so each side has its `firstError`. */
export function setStatusCode(block: Block, code: number, firstError: 400 | 500): void {
  if (block.status !== "open") return;
  // In place, since the object is this block's own, and copying it is slow.
  block.attributes[STATUS_CODE] = code;
  block.span?.setAttribute(STATUS_CODE, code);
  if (code < firstError) return;
  failBlock(block, { name: String(code), message: process.getBuiltinModule("node:http").STATUS_CODES[code] ?? "" });
}
