import type { Attributes, AttributeValue, Context, ContextManager, HrTime, Span } from "@opentelemetry/api";

// The only file that touches private fields of the OpenTelemetry SDK. Each function checks that its field exists, and
// otherwise it or its caller falls back on the public API.

interface SdkSpan {
  startTime?: HrTime;
  _performanceStartTime?: unknown;
  _startTimeProvided?: unknown;
  attributes?: Attributes;
  _attributesCount?: unknown;
  _droppedAttributesCount?: unknown;
}

interface SdkProvider {
  /** Public, on the API's proxy that stands before each registered provider. */
  getDelegate?(): object;
  _tracerOptions?: { spanLimits?: { attributeValueLengthLimit?: unknown } };
  /** In older SDKs. */
  _config?: SdkProvider["_tracerOptions"];
}

interface SdkContextManager extends ContextManager {
  /** Public, from SDK 2.12. */
  attach?(context: Context): unknown;
  _asyncLocalStorage?: { enterWith?(context: Context): void };
}

/** How the SDK times a span: it adds the time since `reading`, a value of `performance.now()`, to `startTime`. */
export interface SdkStart {
  startTime: HrTime;
  reading: number;
  /** The span's maker gave `startTime`, so it need not be the moment of `reading`. */
  wasGiven: boolean;
}

export function sdkStartOf(span: object | undefined): SdkStart | undefined {
  const { startTime, _performanceStartTime: reading, _startTimeProvided: wasGiven } = (span ?? {}) as SdkSpan;
  const isKnown = Array.isArray(startTime) && typeof reading === "number" && typeof wasGiven === "boolean";
  return isKnown ? { startTime, reading, wasGiven } : undefined;
}

/**
 * The SDK dates an event on a span that was given its start by `Date.now()`, which is cut to the millisecond and so
 * mostly lies before that start. This makes it count from `reading`, the `performance.now()` of the start.
 */
export function timeEventsFrom(span: object, reading: number | undefined): void {
  const sdkSpan = span as SdkSpan;
  if (sdkSpan._startTimeProvided !== true || typeof sdkSpan._performanceStartTime !== "number") return;
  sdkSpan._startTimeProvided = false;
  // An earlier reading of the SDK's is from fake timers, and so from another clock.
  if (reading !== undefined && reading < sdkSpan._performanceStartTime) sdkSpan._performanceStartTime = reading;
}

/** The limit on the length of attribute values that a registered SDK was built with. */
export function valueLengthLimitOf(provider: object | undefined): number | undefined {
  const { _tracerOptions, _config } = ((provider as SdkProvider)?.getDelegate?.() ?? provider ?? {}) as SdkProvider;
  const limit = (_tracerOptions ?? _config)?.spanLimits?.attributeValueLengthLimit;
  return typeof limit === "number" ? limit : undefined;
}

/** Only for a span that `sdkStartOf` knows. A span whose start is read-only keeps it. */
export function moveSdkStart(span: object, startTime: HrTime): void {
  Reflect.set(span, "startTime", startTime);
}

/**
 * Sets spanwatch's attributes on a recording span, even if its others have used up the SDK's limit. `write` gets the
 * SDK's own store where it has one: the checks of `setAttribute` would, for four numbers, cost a third of a span.
 */
export function setOwnAttributes<T>(span: Span, source: T, write: (source: T, attributes: Attributes) => void): void {
  const { attributes, _attributesCount: count } = span as SdkSpan;
  const own = (typeof count === "number" && attributes) || {};
  write(source, own);
  if (own === attributes) return;
  for (const [key, value] of Object.entries(own)) {
    span.setAttribute(key, value as AttributeValue);
    restoreAttribute(span, key, value);
  }
}

/** Puts an attribute back if the SDK dropped it. The public API has no way to make room. */
export function restoreAttribute(span: object, key: string, value: AttributeValue | undefined): void {
  const { attributes, _droppedAttributesCount: dropped } = span as SdkSpan;
  if (typeof dropped !== "number" || dropped === 0 || attributes === undefined) return;
  if (value === undefined || key in attributes) return;
  if (Reflect.set(attributes, key, value)) Reflect.set(span, "_droppedAttributesCount", dropped - 1);
}

/** Makes a context active for the rest of the running code. Returns `false` if this manager has no way to do that. */
export function attachContext(manager: SdkContextManager, context: Context): boolean {
  if (typeof manager.attach === "function") manager.attach(context);
  else if (typeof manager._asyncLocalStorage?.enterWith === "function") manager._asyncLocalStorage.enterWith(context);
  else return false;
  return true;
}
