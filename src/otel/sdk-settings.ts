import {
  AlwaysOffSampler,
  AlwaysOnSampler,
  ParentBasedSampler,
  type Sampler,
  type SpanLimits,
  TraceIdRatioBasedSampler,
} from "@opentelemetry/sdk-trace-base";
import { choiceIn, ignore, variable, wholeNumberIn } from "./environment.ts";

// The SDK reads these variables too, but only in lower case, and it ignores a bad value with no warning.

const SAMPLERS = ["always_on", "always_off", "traceidratio"].flatMap((name) => [name, `parentbased_${name}`]);

export function samplerFromVariables(): Sampler {
  const name = choiceIn(variable("OTEL_TRACES_SAMPLER"), SAMPLERS) ?? "parentbased_always_on";
  const argument = variable("OTEL_TRACES_SAMPLER_ARG");
  let root: Sampler = name.endsWith("always_off") ? new AlwaysOffSampler() : new AlwaysOnSampler();
  if (name.endsWith("traceidratio")) {
    const ratio = Number(argument?.value ?? 1);
    if (ratio >= 0 && ratio <= 1) root = new TraceIdRatioBasedSampler(ratio);
    else if (argument !== undefined) ignore(argument, "a number from 0 to 1");
  } else if (argument !== undefined) {
    ignore(argument, `used by the sampler ${name}`);
  }
  return name.startsWith("parentbased_") ? new ParentBasedSampler({ root }) : root;
}

export function limitsFromVariables(): SpanLimits {
  const limit = (name: string) => wholeNumberIn(variable(`OTEL_${name}_LIMIT`), 0);
  const attributeCount = limit("ATTRIBUTE_COUNT") ?? 128;
  return {
    attributeCountLimit: limit("SPAN_ATTRIBUTE_COUNT") ?? attributeCount,
    attributeValueLengthLimit:
      limit("SPAN_ATTRIBUTE_VALUE_LENGTH") ?? limit("ATTRIBUTE_VALUE_LENGTH") ?? Number.POSITIVE_INFINITY,
    eventCountLimit: limit("SPAN_EVENT_COUNT") ?? 128,
    linkCountLimit: limit("SPAN_LINK_COUNT") ?? 128,
    // The specification's name, then the one that the JavaScript SDK has.
    attributePerEventCountLimit: limit("EVENT_ATTRIBUTE_COUNT") ?? limit("SPAN_ATTRIBUTE_PER_EVENT_COUNT") ?? 128,
    attributePerLinkCountLimit: limit("LINK_ATTRIBUTE_COUNT") ?? limit("SPAN_ATTRIBUTE_PER_LINK_COUNT") ?? 128,
  };
}
