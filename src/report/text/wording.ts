import { counted, formatCount } from "../../model/count.ts";
import { escapeControls } from "../../model/escape.ts";
import type { Omissions } from "../../model/omissions.ts";
import { describeError, type Failure, qualifiedName } from "../../model/record.ts";
import { OTHER } from "../../model/summary.ts";
import type { CallPath } from "../../model/tree/call-path.ts";

export const NOTHING_RECORDED = "No blocks were recorded.";

export function displayName(block: { name: string; group?: string | undefined }): string {
  return escapeControls(qualifiedName(block)) || '""';
}

export function describeFailure(failure: Failure): string {
  return escapeControls(describeError(failure));
}

/** What is out of the ordinary about these blocks: `error` for one block, `2 errors` among several. */
export function flagsOf({ count, errors, timedOut, open, interrupted, untimed }: CallPath): string[] {
  const flags: string[] = [];
  const add = (times: number, one: string, many = one) => {
    if (times > 0) flags.push(count === 1 ? one : `${formatCount(times)} ${times === 1 ? one : many}`);
  };
  add(errors, "error", "errors");
  add(timedOut, "timed out");
  add(open, "open");
  add(interrupted, "interrupted");
  add(untimed, "untimed");
  return flags;
}

/** A sentence for each bound that left something out. */
export function omissionNotes(omitted: Omissions): string[] {
  const notes: [count: number, noun: string, what: string][] = [
    [omitted.blocks, "older block", "left out of the detail (maxBlocks), but counted in merged rows and the summary"],
    [omitted.pastPathCap, "block", `past the limit on call paths, merged into ${OTHER} in the tree`],
    [omitted.pastNameCap, "block", `past the limit on names, merged into ${OTHER} in the summary`],
    [omitted.unended, "block", "evicted without an end, past the limit on open blocks"],
    [omitted.markers, "marker", "dropped, past the limit on markers"],
    [omitted.unexportedMarkers, "marker", "not exported, past the SDK's limit on events per span"],
  ];
  return notes.filter(([count]) => count > 0).map(([count, noun, what]) => `${counted(count, noun)} ${what}.`);
}
