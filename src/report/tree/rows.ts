import type { Breakdown } from "../../model/breakdown.ts";
import { formatCount } from "../../model/count.ts";
import { escapeControls } from "../../model/escape.ts";
import { OUTSIDE_BLOCKS } from "../../model/record.ts";
import { hasSeveralServices } from "../../model/services.ts";
import type { CallPath, MergedMarker } from "../../model/tree/call-path.ts";
import { walk } from "../../model/tree/tree.ts";
import { INK, type Page } from "../text/line.ts";
import { cutMiddle } from "../text/width.ts";
import { describeFailure, displayName, flagsOf } from "../text/wording.ts";
import { causeEntries } from "./causes.ts";
import { contentionLabel } from "./contention.ts";
import { type Entry, type TreeRow, totalsNotes } from "./entry.ts";
import { inOffsetOrder, meanOffset } from "./markers.ts";
import type { Outline } from "./outline.ts";

type PathTotals = Pick<CallPath, "count" | "total" | "self" | "cpu" | "allocated" | "concurrent" | "untimed">;

const MAX_SERVICE_WIDTH = 32;

/** The rows from top to bottom. */
export function treeRows(
  { roots, markers, outsideBlocks, startOf, attributes }: Outline,
  collapsed: ReadonlySet<CallPath>,
  breakDown: (path: CallPath | undefined) => Breakdown,
  page: Page,
): TreeRow[] {
  const namesServices = hasSeveralServices(roots, ({ service }) => service);
  const rootSet = new Set(roots);
  const entriesUnder = (parent: CallPath | undefined, whole: number): Entry[] => {
    const paths = parent?.children ?? roots;
    const hidden = paths.filter((path) => collapsed.has(path));
    const ordered = inTimeOrder(
      paths.filter((path) => !collapsed.has(path)),
      parent === undefined ? markers : (parent.markers?.values() ?? []),
      parent === undefined ? startOf : (path) => path.offset,
    );
    const contention = parent && contentionLabel(parent, { total: whole, isThisRow: rootSet.has(parent) }, page);
    const causes = causeEntries(breakDown(parent));
    return [
      ...(parent === undefined ? [] : failureEntries(parent)),
      ...(contention === undefined ? [] : [{ label: contention, children: [] }]),
      ...ordered.map((item) =>
        "children" in item
          ? pathEntry(item, parent, namesServices, attributes?.get(item))
          : markerEntry(item, parent !== undefined, page),
      ),
      ...(hidden.length === 0 ? [] : [collapsedEntry(hidden)]),
      ...(parent === undefined ? outsideEntries(outsideBlocks?.time, causes) : causes),
    ];
  };

  const rows: TreeRow[] = [];
  const top = entriesUnder(undefined, 0);
  walk(top, { depth: 0, siblings: top, rootTotal: 0 }, (entry, { depth, siblings, rootTotal }) => {
    const { label, totals, path, remark, legend } = entry;
    rows.push({ depth, isLast: entry === siblings.at(-1), label, totals, remark, legend });
    const whole = depth === 0 ? (path?.total ?? 0) : rootTotal;
    if (path !== undefined) entry.children = entriesUnder(path, whole);
    return { depth: depth + 1, siblings: entry.children, rootTotal: whole };
  });
  return rows;
}

/** The paths keep their order, and each marker goes before the first of them that began no earlier. */
function inTimeOrder(paths: CallPath[], markers: Iterable<MergedMarker>, startOf: (path: CallPath) => number) {
  const pending = inOffsetOrder(markers).reverse();
  const items: (CallPath | MergedMarker)[] = [];
  for (const path of paths) {
    for (let next = pending.at(-1); next !== undefined && meanOffset(next) <= startOf(path); next = pending.at(-1)) {
      items.push(next);
      pending.pop();
    }
    items.push(path);
  }
  return items.concat(pending.reverse());
}

function pathEntry(path: CallPath, parent: CallPath | undefined, namesServices: boolean, attributes?: string): Entry {
  const notes = totalsNotes(path);
  if (namesServices && path.service !== parent?.service) {
    notes.unshift({
      text: ` [${cutMiddle(escapeControls(path.service ?? "no service"), MAX_SERVICE_WIDTH)}]`,
      ink: INK.service,
    });
  }
  const flags = flagsOf(path);
  if (attributes !== undefined) notes.unshift({ text: ` ${attributes}`, ink: INK.faint });
  if (path.thread !== (parent?.thread ?? 0)) notes.push({ text: ` [thread ${path.thread}]`, ink: INK.faint });
  if (flags.length > 0) notes.push({ text: ` [${flags.join(", ")}]`, ink: path.errors > 0 ? INK.error : INK.warning });
  const name = { text: displayName(path), ink: parent === undefined ? INK.strong : undefined };
  return { label: { name, notes }, totals: path, path, children: [] };
}

function collapsedEntry(paths: CallPath[]): Entry {
  const totals: PathTotals = {
    count: 0,
    total: 0,
    self: 0,
    cpu: undefined,
    allocated: undefined,
    concurrent: false,
    untimed: 0,
  };
  for (const { count, total, self, cpu, allocated, concurrent } of paths) {
    totals.count += count;
    totals.total += total;
    totals.self += self;
    if (cpu !== undefined) totals.cpu = (totals.cpu ?? 0) + cpu;
    if (allocated !== undefined) totals.allocated = (totals.allocated ?? 0) + allocated;
    totals.concurrent ||= concurrent;
  }
  const name = { text: `… ${formatCount(paths.length)} more`, ink: INK.faint };
  return { label: { name, notes: totalsNotes(totals, paths.length) }, totals, children: [] };
}

function outsideEntries(total: number | undefined, children: Entry[]): Entry[] {
  if (total === undefined || children.length === 0) return [];
  return [{ label: { name: { text: OUTSIDE_BLOCKS, ink: INK.strong }, notes: [] }, totals: { total }, children }];
}

function markerEntry({ name, count, at, offset }: MergedMarker, isInBlock: boolean, { duration }: Page): Entry {
  const times = `@${duration(at / count)}${isInBlock ? ` (${duration(offset / count)})` : ""}`;
  const notes = totalsNotes({ count, concurrent: false });
  return { label: { name: { text: `${times} ${displayName({ name })}`, ink: INK.marker }, notes }, children: [] };
}

/** An error that passed through several blocks is spelt out once, under the innermost. */
function failureEntries({ failure, children }: CallPath): Entry[] {
  const text = failure === undefined ? "" : describeFailure(failure);
  if (text === "" || children.some((child) => child.failure && describeFailure(child.failure) === text)) return [];
  const causes = (failure?.causes ?? []).map((cause) => errorEntry(escapeControls(cause), []));
  return [errorEntry(`✗ ${text}`, causes)];
}

function errorEntry(text: string, children: Entry[]): Entry {
  return { label: { name: { text, ink: INK.error }, notes: [] }, children };
}
