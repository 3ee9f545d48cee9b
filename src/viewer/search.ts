import type { Attributes } from "@opentelemetry/api";
import type { Frame as StackFrame } from "../model/profile/samples.ts";
import { describeError, type Failure, qualifiedName, type SpanRecord } from "../model/record.ts";
import { withService } from "../model/services.ts";
import type { SpanNode } from "../model/tree/tree.ts";
import { describeCause, describePlace, type WaitSite } from "../model/waits/table.ts";
import type { Scene } from "./data/scene.ts";

/** What a query or a finding marks. Every view asks the same test about each block, so that they all agree. */
export interface Search {
  matchesBlock(node: SpanNode): boolean;
  matchesFunction(frame: StackFrame): boolean;
}

type Matcher = (text: string) => boolean;

/** `is:error` and `name:"exact name"`, anywhere in a query. All of them must hold, and so must the remaining text. */
const FILTER = /(?<=^|\s)(?:is:(ok|error|open|interrupted)|name:("(?:[^"\\]|\\.)*"))(?:\s+|$)/gi;
/** Fewer digits would find ids by chance in a search for `404` or `face`. */
const ID_PREFIX = /^[\da-f]{7,32}$/;
/** A `traceparent` header, or just the two ids in it. */
const BOTH_IDS = /^(?:[\da-f]{2}-)?([\da-f]{32})-([\da-f]{16})(?:-[\da-f]{2})?$/;

/** Absent for a blank query. A function finds the blocks that it ran in, and a wait those that it held up. */
export function searchFor(query: string, scene: Scene): Search | undefined {
  if (query.trim() === "") return undefined;
  const tests = [...query.matchAll(FILTER)].map(([, status, name]): Search["matchesBlock"] => {
    if (status !== undefined) return ({ record }) => record.status === status.toLowerCase();
    const wanted = unquote(name as string);
    return ({ record }) => summaryNameOf(record, scene) === wanted;
  });
  const text = query.replace(FILTER, "").trim();
  const matches = matcherOf(text);
  const matchesFunction = (frame: StackFrame) =>
    text !== "" && (matches(labelOfFunction(frame)) || matches(frame.package ?? ""));
  if (text !== "") {
    const [hasId, ranFunction] = [idTest(text.toLowerCase()), scene.profile.blockTest(matchesFunction)];
    const waitedFor = (node: SpanNode) =>
      scene.profile.ownWaits(node)?.rows.some(({ site }) => matches(labelOfWait(site))) === true;
    tests.push((node) => {
      const { record } = node;
      return (
        matches(summaryNameOf(record, scene)) ||
        hasId(record) ||
        contains(record, matches) ||
        ranFunction(node) ||
        waitedFor(node)
      );
    });
  }
  return { matchesBlock: (node) => tests.every((test) => test(node)), matchesFunction };
}

/** A query for the blocks of one row of the summary, among those that `within` finds. */
export function queryForName(name: string, within = ""): string {
  const others = within.replace(FILTER, (filter, status) => (status === undefined ? "" : filter));
  return `name:${JSON.stringify(name)} ${others.trim()}`.trim();
}

/** As a query, it finds just this function. The bracket keeps line 4 from finding line 41. */
export function labelOfFunction({ name, file, line }: StackFrame): string {
  return file === undefined ? name : `${name} (${file}${line === undefined ? "" : `:${line}`})`;
}

/** As a query, it finds the blocks with just this wait. */
export function labelOfWait(site: WaitSite): string {
  return `${describePlace(site)} [${describeCause(site)}]`.trim();
}

/** The row of the summary that a block counts in. */
export function summaryNameOf(record: SpanRecord, { totals }: Scene): string {
  const { name, group, origin } = record;
  return qualifiedName(totals.hasSeveralServices ? { name: withService(name, origin.service), group } : record);
}

function unquote(quoted: string): string {
  try {
    return JSON.parse(quoted);
  } catch {
    // A typed Windows path, say, is no JSON string.
    return quoted.slice(1, -1);
  }
}

function matcherOf(text: string): Matcher {
  const pattern = new RegExp(text.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "iu");
  return (candidate) => pattern.test(candidate);
}

function idTest(text: string): (record: SpanRecord) => boolean {
  const [, trace, span] = BOTH_IDS.exec(text) ?? [];
  if (span !== undefined) return ({ traceId, spanId }) => traceId === trace && spanId === span;
  if (!ID_PREFIX.test(text)) return () => false;
  // Jaeger shows ids without their leading zeros.
  const pattern = new RegExp(`^0*${text}`);
  return ({ traceId, spanId }) => pattern.test(traceId) || pattern.test(spanId);
}

function contains({ attributes, markers, failure }: SpanRecord, matches: Matcher): boolean {
  return (
    hasAttribute(attributes, matches) ||
    (failure !== undefined && textsOf(failure).some(matches)) ||
    markers.some((marker) => matches(marker.name) || hasAttribute(marker.attributes, matches))
  );
}

function hasAttribute(attributes: Attributes, matches: Matcher): boolean {
  for (const key in attributes) if (matches(`${key}=${attributes[key]}`)) return true;
  return false;
}

function textsOf(failure: Failure): string[] {
  return [`${failure.type}: ${failure.message}`, describeError(failure), ...(failure.causes ?? [])];
}
