import { type Fields, isFields } from "../../log/rules.ts";
import { derivedIds } from "../derived-ids.ts";
import { excerpt, ParseError } from "../input/errors.ts";

// Checked access to parsed JSON. As in protobuf's JSON, a key that is absent or null has its type's empty value.

export { type Fields, isFields };

export function wrong(owner: Fields, key: string, expected: string): ParseError {
  const value = owner[key];
  const cause = value === undefined ? "is missing" : `must be ${expected}, not ${excerpt(value)}`;
  return new ParseError(`"${key}" ${cause}`, { object: owner, key });
}

export function textAt(owner: Fields, key: string): string {
  const value = owner[key] ?? "";
  if (typeof value !== "string") throw wrong(owner, key, "a string");
  return value;
}

export function objectAt(owner: Fields, key: string): Fields {
  const value = owner[key] ?? {};
  if (!isFields(value)) throw wrong(owner, key, "an object");
  return value;
}

export function objectsAt(owner: Fields, key: string): Fields[] {
  const value = owner[key] ?? [];
  if (!Array.isArray(value) || !value.every(isFields)) throw wrong(owner, key, "a list of objects");
  return value;
}

const isNumber = (value: unknown) => typeof value === "number" && Math.abs(value) <= Number.MAX_SAFE_INTEGER;

export function numberAt(owner: Fields, key: string, fallback?: number): number {
  const value = owner[key] ?? fallback;
  if (!isNumber(value)) throw wrong(owner, key, "a number");
  return value as number;
}

export function numbersAt(owner: Fields, key: string): number[] {
  const value = owner[key] ?? [];
  if (!Array.isArray(value) || !value.every(isNumber)) throw wrong(owner, key, "a list of numbers");
  return value;
}

/** A time or a duration in nanoseconds, from a number or a string of digits that counts units of `unitNs`. */
export function nanosAt(owner: Fields, key: string, unitNs: 1 | 1000): bigint {
  const value = owner[key];
  let nanos: bigint | undefined;
  if (typeof value === "string" && /^-?\d{1,20}$/.test(value))
    nanos = unitNs === 1 ? BigInt(value) : BigInt(value) * 1000n;
  if (typeof value === "number" && Number.isFinite(value)) {
    nanos = BigInt(Math.trunc(value)) * BigInt(unitNs) + BigInt(Math.round((value % 1) * unitNs));
  }
  if (nanos !== undefined && nanos < MAX_NS && nanos > MIN_NS) return nanos;
  throw wrong(owner, key, `a number of ${unitNs === 1 ? "nanoseconds" : "microseconds"} that fits OTLP's 64 bits`);
}

const [MIN_NS, MAX_NS] = [-(2n ** 64n), 2n ** 64n];

/**
 * Lower-case hex of full length, from hex or base64. An id that is empty or all zeros is none.
 * Any other text is hashed, so that the spans which name it still find each other.
 */
export function idAt(owner: Fields, key: string, digits: 16 | 32): string | undefined {
  const text = textAt(owner, key);
  if (text.length === digits && /^0*[1-9a-f][\da-f]*$/.test(text)) return text;
  // Jaeger drops leading zeros.
  const isHex = text.length <= digits && /^[\da-f]*$/i.test(text);
  const hex = isHex ? text.toLowerCase() : (fromBase64(text, digits) ?? derivedIds(text).traceId.slice(0, digits));
  return /^0*$/.test(hex) ? undefined : hex.padStart(digits, "0");
}

/** 8 or 16 bytes. The last character's spare bits must be zero, or "child-00001" and "child-00002" would be one id. */
const BASE64_ID = /^([\w+/-]{10}[AEIMQUYcgkosw048]=?|[\w+/-]{21}[AQgw](==)?)$/;

function fromBase64(text: string, digits: number): string | undefined {
  if (!BASE64_ID.test(text)) return undefined;
  const hex = Buffer.from(text, "base64").toString("hex");
  return hex.length <= digits ? hex : undefined;
}
