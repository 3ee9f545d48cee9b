import type { Block } from "../block/block.ts";
import type { LocalTrace } from "../block/local-trace.ts";
import type { Recording } from "../model/recording.ts";
import { isWithinGroup } from "../model/summary.ts";
import type { OpenSpan } from "../model/tree/aggregator.ts";
import { spanTreeOf } from "../model/tree/span-tree.ts";
import { pathNodeOf, type Recorder, sinceRootOf } from "./recorder.ts";
import type { RetainedBlock } from "./retained-block.ts";

type Group = string | undefined;
type Grouped = { group?: Group };

/** What a recorder holds at this moment, with the open blocks, as a group sees it. */
export function snapshotOf(recorder: Recorder, open: readonly Block[], group: Group): Recording {
  const ended = recorder.blocks.list();
  const kept = dropPartialTraces(ended, recorder.blocks.limit);
  const spans = () => {
    const all = spanTreeOf([...kept, ...open].sort((a, b) => a.serial - b.serial));
    return group === undefined ? all : all.hide((span) => !isWithinGroup(all.at(span).group, group));
  };
  return {
    spans,
    tree: () => spans().toNodes(),
    paths: () => recorder.view({ open: open.map(openSpanOf), group }).roots,
    summary: () => recorder.summary.read(group),
    looseMarkers: group === undefined ? recorder.looseMarkers.list() : [],
    outsideBlocks: group === undefined ? recorder.outsideBlocks : undefined,
    omitted: omissionsOf(recorder, ended, kept, open, group),
  };
}

function openSpanOf(record: Block): OpenSpan {
  const { self, concurrent } = record;
  return { row: pathNodeOf(record), record, self, concurrent, sinceRoot: sinceRootOf(record) };
}

function omissionsOf(recorder: Recorder, ended: Grouped[], kept: Grouped[], open: readonly Block[], group: Group) {
  const isOwn = (block: Grouped) => isWithinGroup(block.group, group);
  const omitted = recorder.omissions.within(group);
  omitted.blocks += ended.filter(isOwn).length - kept.filter(isOwn).length;
  omitted.pastNameCap = recorder.summary.otherIn(group).count;
  for (const { droppedMarkers = 0 } of open.filter(isOwn)) omitted.markers += droppedMarkers;
  return omitted;
}

/** An old trace is dropped whole. Only one that is still open, or too large ever to fit, is shown in part. */
function dropPartialTraces(ended: RetainedBlock[], limit: number): RetainedBlock[] {
  const dropped = new Set<LocalTrace>();
  for (const { localTrace, isRoot } of ended) {
    if (isRoot && localTrace.isPartial && localTrace.ended <= limit) dropped.add(localTrace);
  }
  // A trace that is no longer pinned may lose its root before the blocks that the ring has skipped.
  return ended.filter(({ localTrace, wasSkipped }) => !(wasSkipped ? localTrace.isPartial : dropped.has(localTrace)));
}
