import { addSample } from "../../model/profile/samples.ts";
import { between, type Instant, type LooseMarker, type SpanRecord } from "../../model/record.ts";
import type { Recording } from "../../model/recording.ts";
import { CallPath, type MergedMarker, mergeKey } from "../../model/tree/call-path.ts";
import { type SpanNode, walk } from "../../model/tree/tree.ts";
import { addWaits } from "../../model/waits/table.ts";
import { distinguishingAttributes } from "./distinguishing-attributes.ts";

/** What the tree shows, merged or not. Unmerged, each path holds one block. */
export interface Outline {
  roots: CallPath[];
  /** The markers outside any block. Their offsets count from the start of the recording, as `startOf` does. */
  markers: MergedMarker[];
  outsideBlocks: Recording["outsideBlocks"];
  startOf(root: CallPath): number;
  /** Unmerged: the attributes that tell a row from its siblings of the same name. */
  attributes?: ReadonlyMap<CallPath, string>;
}

export function outlineOf(recording: Recording, merge: boolean): Outline {
  const { looseMarkers, outsideBlocks } = recording;
  if (merge && looseMarkers.length === 0)
    return { roots: recording.paths(), markers: [], outsideBlocks, startOf: () => 0 };

  const nodes = recording.tree();
  const zero = earliest([...looseMarkers, ...nodes.map(({ record }) => record)]);
  return {
    ...(merge ? { roots: recording.paths() } : unmergedPaths(nodes, zero, recording)),
    markers: placeMarkers(looseMarkers, zero, merge),
    outsideBlocks,
    startOf: merge ? firstStarts(nodes, zero) : (root) => root.offset,
  };
}

function earliest(instants: readonly Instant[]): Instant {
  return instants.reduce((a, b) => (between(a, b) < 0 ? b : a), instants[0] ?? { epoch: 0, start: 0 });
}

function unmergedPaths(nodes: readonly SpanNode[], zero: Instant, { samples = [], waits = [] }: Recording) {
  const attributes = new Map<CallPath, string>();
  const textsOf = (siblings: readonly SpanNode[]) => distinguishingAttributes(siblings.map(({ record }) => record));
  const roots: CallPath[] = [];
  const bySpanId = new Map<string | undefined, CallPath>();
  const top: { siblings: CallPath[]; root?: SpanRecord; texts: Map<SpanRecord, string> } = {
    siblings: roots,
    texts: textsOf(nodes),
  };
  walk(nodes, top, ({ record, parent, children, self, concurrent }, { siblings, texts, root = record }) => {
    const { name, group, origin } = record;
    const path = new CallPath(name, group, origin.thread, between(parent?.record ?? zero, record), origin.service);
    const sinceRoot = between(root, record);
    path.add(record, self, concurrent, sinceRoot);
    // Keyed by position, so that markers of one name stay apart too.
    path.markers &&= new Map(
      record.markers.map(({ name, offset }, index) => [`${index}`, { name, count: 1, at: sinceRoot + offset, offset }]),
    );
    siblings.push(path);
    if (texts.has(record)) attributes.set(path, texts.get(record) as string);
    if (samples.length + waits.length > 0) bySpanId.set(record.spanId, path);
    return { siblings: path.children, root, texts: textsOf(children) };
  });
  for (const { spanId, stack, time } of samples) {
    const path = bySpanId.get(spanId);
    if (path !== undefined) addSample(path, stack, time);
  }
  for (const ofBlock of waits) {
    const path = bySpanId.get(ofBlock.spanId);
    if (path !== undefined) addWaits(path, ofBlock);
  }
  return { roots, attributes };
}

function placeMarkers(markers: readonly LooseMarker[], zero: Instant, merge: boolean): MergedMarker[] {
  const placed = new Map<string | LooseMarker, MergedMarker>();
  for (const marker of markers) {
    const key = merge ? marker.name : marker;
    const sum = placed.get(key) ?? { name: marker.name, count: 0, at: 0, offset: 0 };
    sum.count++;
    sum.at = sum.offset += between(zero, marker);
    placed.set(key, sum);
  }
  return [...placed.values()];
}

/** A merged root takes the start time of its first retained block. If none is retained, it sorts first. */
function firstStarts(nodes: readonly SpanNode[], zero: Instant): (root: CallPath) => number {
  const starts = new Map(nodes.toReversed().map(({ record }) => [mergeKey(record), between(zero, record)]));
  return ({ name, group, thread, service }) =>
    starts.get(mergeKey({ name, group, origin: { thread, service } })) ?? Number.NEGATIVE_INFINITY;
}
