import type { Breakdown, Cause } from "../../model/breakdown.ts";
import { escapeControls } from "../../model/escape.ts";
import type { PrunedCall } from "../../model/profile/pruning.ts";
import { type Frame, placeOf } from "../../model/profile/samples.ts";
import { describeCause, type WaitSite } from "../../model/waits/table.ts";
import { INK } from "../text/line.ts";
import type { Label } from "../text/table.ts";
import { cutMiddle, cutStart } from "../text/width.ts";
import { type Entry, totalsNotes } from "./entry.ts";

const FUNCTION = "ƒ";
const WAIT = "…";
const FUNCTION_LEGEND = `${FUNCTION}: sampled time in a function and all that it called. Minor callers are left out.`;
const WAIT_LEGEND = `${WAIT}: time spent waiting, by the line that waited and [what it waited for].`;
const MAX_PLACE_WIDTH = 36;
const MAX_CAUSE_WIDTH = 36;

/** The rows that a block's self time divides into. */
export function causeEntries({ causes, rest, isRestSampled, overlapsChildren: concurrent }: Breakdown): Entry[] {
  const entries = causes.map((cause): Entry => {
    const { label, ...entry } = entryOf(cause);
    const notes = [...label.notes, ...totalsNotes({ count: 1, concurrent })];
    return { ...entry, label: { ...label, notes }, totals: { total: cause.total, concurrent } };
  });
  if (rest === undefined) return entries;
  const name = { text: isRestSampled ? "the rest, mostly smaller functions" : "the rest", ink: INK.faint };
  return [...entries, { label: { name, notes: [] }, totals: { total: rest }, children: [] }];
}

function entryOf(cause: Cause): Entry {
  if (cause.kind === "call") return callEntry(cause);
  if (cause.kind === "wait") return { label: waitLabel(cause.site, cause.count), legend: WAIT_LEGEND, children: [] };
  return { label: { name: { text: `${WAIT} waiting for the thread` }, notes: [] }, children: [] };
}

function callEntry({ frame, total, children }: PrunedCall): Entry {
  const label = { name: { text: `${FUNCTION} ${escapeControls(frame.name)}` }, place: shortPlace(frame), notes: [] };
  return { label, totals: { total }, legend: FUNCTION_LEGEND, children: children.map(callEntry) };
}

function waitLabel(site: WaitSite, count: number): Label {
  const { frame } = site;
  const cause = `[${cutMiddle(escapeControls(describeCause(site)), MAX_CAUSE_WIDTH)}]`;
  const notes = totalsNotes({ count, concurrent: false });
  if (frame === undefined) return { name: { text: `${WAIT} ${cause}`, ink: INK.wall }, notes };
  const name = { text: `${WAIT} ${escapeControls(frame.name)}` };
  return { name, place: shortPlace(frame), notes: [{ text: ` ${cause}`, ink: INK.wall }, ...notes] };
}

/** Within a tool that is run from `node_modules`, the folders tell its user nothing. */
function shortPlace(frame: Frame): string {
  const place = escapeControls(placeOf(frame));
  const isInTool = frame.package === undefined && frame.file?.includes("node_modules");
  return cutStart(isInTool ? place.slice(place.lastIndexOf("/") + 1) : place, MAX_PLACE_WIDTH);
}
