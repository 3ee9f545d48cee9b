import type { Frame } from "../layout/flame-layout.ts";
import type { Frame as StackFrame } from "../model/profile/samples.ts";
import type { SpanRecord } from "../model/record.ts";
import type { CallPath } from "../model/tree/call-path.ts";
import { walk } from "../model/tree/tree.ts";
import { fullNameOf } from "./chart/bar-style.ts";
import type { Scene } from "./data/scene.ts";
import type { MergedTree } from "./data/totals.ts";

type Matcher = (text: string) => boolean;

/** Whether a text holds the query, in any case. */
export function matcherOf(query: string): Matcher {
  const pattern = new RegExp(query.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"), "i");
  return (text) => pattern.test(text);
}

/** A function is found by its name, its package, or its file and line. */
export function functionMatcherOf(query: string): (frame: StackFrame) => boolean {
  const matches = matcherOf(query);
  return (frame) => matches(queryFor(frame)) || matches(frame.package ?? "");
}

/** A query that finds just this function. The bracket keeps line 4 from finding line 41. */
export function queryFor({ name, file, line }: StackFrame): string {
  return file === undefined ? name : `${name} (${file}${line === undefined ? "" : `:${line}`})`;
}

/**
 * A test for the frames that a query finds. `is:error` finds by status. A function finds the blocks that it ran in,
 * and with `merged` their call paths.
 */
export function frameMatcherOf(query: string, scene: Scene, merged: MergedTree | undefined): (frame: Frame) => boolean {
  const matches = matcherOf(query);
  const matchesFunction = functionMatcherOf(query);
  const status = /^is:(\w+)$/.exec(query)?.[1];
  const ranFunction = scene.profile.blockTest(matchesFunction);
  const pathsThatRanIt = new Set<CallPath | undefined>();
  if (merged !== undefined && !scene.profile.isEmpty) {
    walk(scene.roots, undefined, (node) => void (ranFunction(node) && pathsThatRanIt.add(merged.pathOf(node))));
  }
  return (frame) => {
    const { source } = frame;
    if ("frame" in source) return matchesFunction(source.frame);
    if (frame.status === status || matches(fullNameOf(frame, scene.totals.services))) return true;
    return "record" in source ? holds(source.record, matches) || ranFunction(source) : pathsThatRanIt.has(source);
  };
}

function holds({ attributes, markers, failure }: SpanRecord, matches: Matcher): boolean {
  for (const key in attributes) if (matches(`${key}=${attributes[key]}`)) return true;
  if (failure !== undefined && matches(`${failure.type}: ${failure.message}`)) return true;
  return markers.some((marker) => matches(marker.name));
}
