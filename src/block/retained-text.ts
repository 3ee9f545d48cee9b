import { registered } from "./otel-globals.ts";
import { valueLengthLimitOf } from "./sdk-internals.ts";

// V8 keeps a slice of a string as a pointer into the whole, so 40 characters of a request's body would keep the body
// in memory for as long as their block is retained.

/** V8 copies a shorter slice by itself. */
const SHORTEST_SLICE = 13;
/** From this length on, equal texts share one copy, as the blocks of one SQL statement would share the original. */
const SHORTEST_SHARED = 256;
const MAX_SHARED_CHARACTERS = 1e6;

const shared = new Map<string, string>();
let sharedCharacters = 0;

/** The same text, in a string that points into no other. */
export function copyText(text: string): string {
  if (text.length < SHORTEST_SLICE) return text;
  if (text.length < SHORTEST_SHARED) return flatCopy(text);
  let copy = shared.get(text);
  if (copy !== undefined) return copy;
  copy = flatCopy(text);
  sharedCharacters += copy.length;
  if (sharedCharacters > MAX_SHARED_CHARACTERS) {
    shared.clear();
    sharedCharacters = copy.length;
  }
  shared.set(copy, copy);
  return copy;
}

/** To slice two joined strings, V8 must first copy them into one. */
function flatCopy(text: string): string {
  return ` ${text}`.slice(1);
}

/** A copy of at most `limit` code units, which does not end in half a character. */
export function limitText(text: string, limit: number): string {
  if (text.length <= limit) return copyText(text);
  const splitsPair = (text.codePointAt(limit - 1) as number) > 0xffff;
  return copyText(text.slice(0, splitsPair ? limit - 1 : limit));
}

let known: { provider: object | undefined; limit: number } | undefined;

/** The limit on the length of an attribute's value: the registered SDK's, else that of OpenTelemetry's variables. */
export function valueLengthLimit(): number {
  const provider = registered()?.trace;
  if (known === undefined || known.provider !== provider) {
    const limit = valueLengthLimitOf(provider) ?? limitInEnvironment();
    known = { provider, limit: limit >= 1 ? Math.floor(limit) : Number.POSITIVE_INFINITY };
  }
  return known.limit;
}

/** Makes the next call of `valueLengthLimit` read the variables again. */
export function resetLengthLimit(): void {
  known = undefined;
}

function limitInEnvironment(): number {
  const { OTEL_SPAN_ATTRIBUTE_VALUE_LENGTH_LIMIT: ofSpans, OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT: ofAll } = process.env;
  return Number(ofSpans) || Number(ofAll);
}
