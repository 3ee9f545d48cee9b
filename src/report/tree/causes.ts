import type { Breakdown, Cause } from "../../model/breakdown.ts";
import { escapeControls } from "../../model/escape.ts";
import type { PrunedCall } from "../../model/profile/pruning.ts";
import { type Frame, placeOf } from "../../model/profile/samples.ts";
import { describeCause, type WaitSite } from "../../model/waits/table.ts";
import { INK } from "../text/line.ts";
import { cutStart } from "../text/width.ts";
import { type Entry, totalsNotes } from "./entry.ts";

const FUNCTION = "ƒ";
const WAIT = "…";
const FUNCTION_LEGEND = `${FUNCTION}: sampled time in a function and all that it called. Minor callers are left out.`;
const WAIT_LEGEND = `${WAIT}: time spent waiting, by the line that waited and what it waited for.`;
const MAX_PLACE_WIDTH = 36;

/** The rows that a block's self time divides into. */
export function causeEntries({ causes, rest, restLabel, overlapsChildren: concurrent }: Breakdown): Entry[] {
  const entries = causes.map((cause): Entry => {
    const { label, ...entry } = entryOf(cause);
    const notes = [...label.notes, ...totalsNotes({ count: 1, concurrent })];
    return { ...entry, label: { ...label, notes }, totals: { total: cause.total, concurrent } };
  });
  if (rest === undefined) return entries;
  const name = { text: restLabel, ink: INK.faint };
  return [...entries, { label: { name, notes: [] }, totals: { total: rest }, children: [] }];
}

function entryOf(cause: Cause): Entry {
  if (cause.kind === "call") return callEntry(cause);
  if (cause.kind === "wait") return waitEntry(cause.site, cause.count);
  return { label: { name: { text: `${WAIT} waiting for the thread` }, notes: [] }, children: [] };
}

function callEntry({ frame, total, children }: PrunedCall): Entry {
  const label = { name: { text: `${FUNCTION} ${escapeControls(frame.name)}` }, place: shortPlace(frame), notes: [] };
  return { label, totals: { total }, legend: FUNCTION_LEGEND, children: children.map(callEntry) };
}

function waitEntry(site: WaitSite, count: number): Entry {
  const { frame } = site;
  const name = { text: `${WAIT} ${frame === undefined ? "waiting" : escapeControls(frame.name)}` };
  const label = { name, place: frame && shortPlace(frame), notes: totalsNotes({ count, concurrent: false }) };
  return { label, remark: escapeControls(describeCause(site)), legend: WAIT_LEGEND, children: [] };
}

/** Within a tool that is run from `node_modules`, the folders tell its user nothing. */
function shortPlace(frame: Frame): string {
  const place = escapeControls(placeOf(frame));
  const isInTool = frame.package === undefined && frame.file?.includes("node_modules");
  return cutStart(isInTool ? place.slice(place.lastIndexOf("/") + 1) : place, MAX_PLACE_WIDTH);
}
