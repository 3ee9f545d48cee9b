import { type Attributes, type Span, type SpanContext, trace } from "@opentelemetry/api";
import { cleanAttributes, textOf } from "../attributes.ts";
import type { Block } from "../block.ts";

const ROUTE = "http.route";

/**
 * The span of a block that no SDK records. A request's block is named as it ends, so its span passes on a new name or
 * a route: the local row must not depend on whether there is an SDK, or on its sampler.
 */
export function unrecordedSpan(block: Block, context: SpanContext): Span {
  const span = trace.wrapSpanContext(context);
  if (block.source !== "span") return span;
  span.updateName = (name) => {
    if (block.status === "open") block.name = textOf(name);
    return span;
  };
  span.setAttribute = (key, value) => {
    const isRoute = key === ROUTE && block.status === "open";
    if (isRoute) block.attributes = { ...block.attributes, ...cleanAttributes({ [ROUTE]: value }) };
    return span;
  };
  span.setAttributes = (attributes: Attributes | undefined) => {
    const route = attributes?.[ROUTE];
    return route === undefined ? span : span.setAttribute(ROUTE, route);
  };
  return span;
}
