import { escapeControls } from "../../model/escape.ts";
import type { Breakdown } from "../../model/profile/breakdown.ts";
import type { PrunedCall } from "../../model/profile/pruning.ts";
import { type Frame, placeOf } from "../../model/profile/samples.ts";
import { INK } from "../text/line.ts";
import { cutStart } from "../text/width.ts";
import { FUNCTION } from "../text/wording.ts";
import { CONCURRENT, type Entry } from "./entry.ts";

const MAX_PLACE_WIDTH = 36;
const FUNCTION_LEGEND = `${FUNCTION}: sampled time in a function and all that it called. Minor callers are left out.`;

/** The rows that a block's self time divides into. */
export function causeEntries({ calls, rest, isRestSampled, overlapsChildren }: Breakdown): Entry[] {
  const entries = calls.map(callEntry);
  if (overlapsChildren) for (const entry of entries) markConcurrent(entry);
  if (rest === undefined) return entries;
  const label = { name: { text: `the rest${isRestSampled ? ", mostly smaller functions" : ""}`, ink: INK.faint }, notes: [] };
  return [...entries, { label, totals: { total: rest }, children: [] }];
}

function callEntry({ frame, total, children }: PrunedCall): Entry {
  const label = { name: { text: `${FUNCTION} ${escapeControls(frame.name)}` }, place: shortPlace(frame), notes: [] };
  return { label, totals: { total }, legend: FUNCTION_LEGEND, children: children.map(callEntry) };
}

/** Within a tool that is run from `node_modules`, the folders tell its user nothing. */
function shortPlace(frame: Frame): string {
  const place = escapeControls(placeOf(frame));
  const isInTool = frame.package === undefined && frame.file?.includes("node_modules");
  return cutStart(isInTool ? place.slice(place.lastIndexOf("/") + 1) : place, MAX_PLACE_WIDTH);
}

function markConcurrent({ label, totals }: Entry): void {
  label.notes.push({ text: ` ${CONCURRENT}`, ink: INK.faint });
  if (totals !== undefined) totals.concurrent = true;
}
