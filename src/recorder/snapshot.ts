import type { LiveRecord, LocalTrace } from "../block/live-record.ts";
import type { Recording } from "../model/recording.ts";
import { isWithinGroup } from "../model/summary.ts";
import { buildTree } from "../model/tree/build-tree.ts";
import { CallPath } from "../model/tree/call-path.ts";
import { nameOf, type PathNode, PathTree } from "../model/tree/path-tree.ts";
import { type SpanNode, walk } from "../model/tree/tree.ts";
import { addTo, pathNodeOf, type Recorder } from "./recorder.ts";
import type { RetainedBlock } from "./retained-block.ts";

type Group = string | undefined;
type Grouped = { group: Group };

/** What a recorder holds at this moment, with the open blocks, as a group sees it. */
export function snapshotOf(recorder: Recorder, open: readonly LiveRecord[], group: Group): Recording {
  const ended = recorder.blocks.list();
  const kept = withoutRemnants(ended, recorder.blocks.limit);
  return {
    tree: () => within(group, buildTree([...kept, ...open].sort((a, b) => a.serial - b.serial))),
    paths: () => pathsOf(recorder.paths, open, group),
    summary: () => recorder.summary.read(group),
    looseMarkers: group === undefined ? recorder.looseMarkers.list() : [],
    outsideBlocks: group === undefined ? recorder.outsideBlocks : undefined,
    omitted: omissionsOf(recorder, ended, kept, open, group),
  };
}

function omissionsOf(recorder: Recorder, ended: Grouped[], kept: Grouped[], open: readonly LiveRecord[], group: Group) {
  const isOwn = (block: Grouped) => isWithinGroup(block.group, group);
  const omitted = recorder.leftOut.within(group);
  omitted.blocks += ended.filter(isOwn).length - kept.filter(isOwn).length;
  omitted.pastNameCap = recorder.summary.otherIn(group).count;
  for (const { droppedMarkers = 0 } of open.filter(isOwn)) omitted.markers += droppedMarkers;
  return omitted;
}

/** An old root goes whole. Only one that is still open, or too large ever to fit, is shown in part. */
function withoutRemnants(ended: RetainedBlock[], limit: number): RetainedBlock[] {
  const missing = new Map<LocalTrace, number>();
  for (const { localTrace, isRoot } of ended)
    if (isRoot && localTrace.ended <= limit) missing.set(localTrace, localTrace.ended);
  for (const { localTrace } of ended)
    if (missing.has(localTrace)) missing.set(localTrace, (missing.get(localTrace) as number) - 1);
  return ended.filter(({ localTrace }) => (missing.get(localTrace) ?? 0) <= 0);
}

/** Each block of the group goes under its nearest ancestor in the group. */
function within(group: Group, roots: SpanNode[]): SpanNode[] {
  if (group === undefined) return roots;
  const top: SpanNode[] = [];
  walk<SpanNode, SpanNode | undefined>(roots, undefined, (node, parent) => {
    if (!isWithinGroup(node.record.group, group)) return parent;
    const copy = { ...node, parent, children: [] };
    (parent?.children ?? top).push(copy);
    return copy;
  });
  return top;
}

function pathsOf(totals: PathTree, open: readonly LiveRecord[], group: Group): CallPath[] {
  const openByPathNode = new Map<PathNode, LiveRecord[]>();
  for (const record of open) {
    if (!openByPathNode.get(pathNodeOf(record))?.push(record)) openByPathNode.set(pathNodeOf(record), [record]);
  }
  const view = new PathTree();
  walk(totals.top.children, view.top, (pathNode, inherited) => {
    const above = inherited.current;
    const { name, thread, offset } = pathNode.path;
    const path = new CallPath(name, pathNode.path.group, thread, offset);
    path.absorb(pathNode.path);
    for (const record of openByPathNode.get(pathNode) ?? []) addTo({ path }, record);
    if (path.count === 0 || !isWithinGroup(path.group, group)) return above;
    if (pathNode.isOverflow && pathNode.parent?.isOverflow) {
      // Their wall and CPU time are part of the row's already.
      above.path.absorb(Object.assign(path, { total: 0, cpu: undefined }));
      return above;
    }
    const row = view.place(above, nameOf(path), offset);
    row.path.absorb(path);
    return row;
  });
  return view.roots();
}
