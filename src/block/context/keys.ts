import { type Context, INVALID_SPAN_CONTEXT, ROOT_CONTEXT, type Span, trace } from "@opentelemetry/api";

/** The API exports it through a getter, which is slow to call for every block. */
export const EMPTY_CONTEXT = ROOT_CONTEXT;
/** The innermost block of any `Ctx`. Each `Ctx` has a key of its own too. */
export const BLOCK_KEY = Symbol("spanwatch innermost block");
export const SPAN_KEY = spanKey();

/** As `trace.getSpan`, without the getters of the API's modules. */
export function spanIn(context: Context): Span | undefined {
  return context.getValue(SPAN_KEY) as Span | undefined;
}

/** The API does not export the key under which it keeps the active span, but it passes it to any context. */
function spanKey(): symbol {
  let found = Symbol("unknown span key");
  const setValue = (key: symbol) => {
    found = key;
    return ROOT_CONTEXT;
  };
  trace.setSpanContext({ ...ROOT_CONTEXT, setValue }, INVALID_SPAN_CONTEXT);
  return found;
}
