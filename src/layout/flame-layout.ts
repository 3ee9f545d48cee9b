import type { Call } from "../model/profile/hotspots.ts";
import { between, type Instant, type LooseMarker, type Origin, qualifiedName, type Status } from "../model/record.ts";
import type { CallPath } from "../model/tree/call-path.ts";
import type { SpanNode } from "../model/tree/tree.ts";
import { earliestStart, type Lane, LaneAssigner, type PlacedSpan, type ThreadMode } from "./lanes.ts";

/** What a frame stands for: a block, all blocks of one call path, or a function in a profile. */
export type FrameSource = SpanNode | CallPath | Call;

/** One bar of a flame chart. */
export interface Frame<Source = FrameSource> {
  readonly source: Source;
  readonly name: string;
  /** Its place on the axis, in milliseconds. */
  readonly start: number;
  readonly end: number;
  /** The figure to print. A merged frame is wider than this where its children ran concurrently. */
  readonly duration: number;
  /** CPU time over wall time, from 0 to 1, where it was measured. */
  readonly cpuShare: number | undefined;
  readonly status: Status;
}

export interface FlameMarker {
  readonly name: string;
  /** Its place on the axis. */
  readonly at: number;
  /** The row of its block. */
  readonly depth: number;
}

export interface FlameLane<Source = FrameSource> {
  /** The name of a thread, on the first of its lanes, if the chart shows several threads. */
  readonly title: string | undefined;
  /** It holds descendants of the spans in a lane above it. */
  readonly isNested?: boolean;
  /** By depth. The frames of a row are in axis order and never overlap. */
  readonly rows: Frame<Source>[][];
  /** In axis order. */
  readonly markers: FlameMarker[];
}

/** What the terminal chart, the SVG and the viewer all draw. */
export interface FlameLayout<Source = FrameSource> {
  /** The axis runs from 0 to here. */
  readonly duration: number;
  readonly lanes: FlameLane<Source>[];
  /** Markers outside any block, in axis order. */
  readonly looseMarkers: FlameMarker[];
}

export interface TimeOrderOptions {
  threads?: ThreadMode;
  looseMarkers?: readonly LooseMarker[];
  /** Keeps the descendants of a block right below it, which can take more lanes. */
  nestsLanes?: boolean;
}

type TimeOrderLayout = FlameLayout<SpanNode> & { zero: Instant };

/** Each block where it happened. `zero` is the time at which the axis starts. */
export function timeOrderLayout(roots: readonly SpanNode[], options: TimeOrderOptions = {}): TimeOrderLayout {
  return new TimeOrder(roots, options).layout();
}

interface LaneFrames {
  readonly rows: Frame<SpanNode>[][];
  markers: FlameMarker[];
  /** `markers` is in axis order. */
  isSorted: boolean;
  /** Markers whose block has moved to another lane, to be filtered out in one pass. */
  readonly moved: Set<FlameMarker>;
}

/** The time-order layout of a tree that grows. Its rows change in place, and only at their ends. */
export class TimeOrder {
  readonly #assigner: LaneAssigner;
  readonly #frames = new Map<Lane, LaneFrames>();
  readonly #looseMarkers: FlameMarker[] = [];
  readonly #markersOf = new WeakMap<PlacedSpan, FlameMarker[]>();

  constructor(roots: readonly SpanNode[], options: TimeOrderOptions & { isGrowing?: boolean }) {
    const { looseMarkers = [], ...laneOptions } = options;
    this.#assigner = new LaneAssigner(zeroOf(roots, looseMarkers), {
      ...laneOptions,
      listener: {
        added: (span, lane) => this.#add(span, lane),
        changed: (span, lane) => {
          this.#framesOf(lane).rows[span.depth]?.pop();
          this.#add(span, lane);
        },
        removed: (span, lane) => this.#remove(span, lane),
      },
    });
    this.#place(roots, looseMarkers);
  }

  /** Takes new subtrees, in start order, and new markers. Returns `false` for any that start before the axis does. */
  update(added: readonly SpanNode[], looseMarkers: readonly LooseMarker[]): boolean {
    const hasNew = added.length > 0 || looseMarkers.length > 0;
    const isFirst = this.#frames.size === 0 && this.#looseMarkers.length === 0;
    if (hasNew && (isFirst || between(this.#assigner.zero, zeroOf(added, looseMarkers)) < 0)) return false;
    this.#place(added, looseMarkers);
    return true;
  }

  layout(): TimeOrderLayout {
    const { zero, duration, lanes } = this.#assigner;
    const titleOf = threadTitles(lanes);
    return {
      zero,
      duration: Math.max(duration, this.#looseMarkers.at(-1)?.at ?? 0),
      lanes: lanes.map((lane) => {
        const frames = this.#framesOf(lane);
        if (frames.moved.size > 0) frames.markers = frames.markers.filter((marker) => !frames.moved.delete(marker));
        if (!frames.isSorted) frames.markers.sort(byAt);
        frames.isSorted = true;
        return { title: titleOf(lane), isNested: lane.isNested, rows: frames.rows, markers: frames.markers };
      }),
      looseMarkers: this.#looseMarkers,
    };
  }

  #place(added: readonly SpanNode[], looseMarkers: readonly LooseMarker[]): void {
    this.#assigner.update(added);
    for (const marker of looseMarkers) {
      this.#looseMarkers.push({ name: marker.name, at: between(this.#assigner.zero, marker), depth: 0 });
    }
    if (looseMarkers.length > 0) this.#looseMarkers.sort(byAt);
  }

  #add(span: PlacedSpan, lane: Lane): void {
    const { node, start, end, depth } = span;
    const { record } = node;
    const { duration, status, markers } = record;
    const frames = this.#framesOf(lane);
    const cpuShare = shareOf(record.cpu, duration);
    frames.rows[depth] ??= [];
    frames.rows[depth].push({ source: node, name: qualifiedName(record), start, end, duration, cpuShare, status });
    if (markers.length === 0) return;
    const placed = this.#markersOf.get(span) ?? [];
    this.#markersOf.set(span, placed);
    for (const { name, offset } of markers.slice(placed.length)) {
      const marker = { name, at: start + offset, depth };
      frames.isSorted &&= byAt(frames.markers.at(-1) ?? marker, marker) <= 0;
      frames.markers.push(marker);
      placed.push(marker);
    }
  }

  #remove(span: PlacedSpan, lane: Lane): void {
    const frames = this.#framesOf(lane);
    frames.rows[span.depth]?.pop();
    if (frames.rows.at(-1)?.length === 0) frames.rows.pop();
    for (const marker of this.#markersOf.get(span) ?? []) frames.moved.add(marker);
  }

  #framesOf(lane: Lane): LaneFrames {
    let frames = this.#frames.get(lane);
    if (frames === undefined) {
      frames = { rows: [], markers: [], isSorted: true, moved: new Set() };
      this.#frames.set(lane, frames);
    }
    return frames;
  }
}

function zeroOf(roots: readonly SpanNode[], looseMarkers: readonly LooseMarker[]): Instant {
  let zero = (roots.length === 0 && looseMarkers[0]) || earliestStart(roots);
  for (const marker of looseMarkers) if (between(zero, marker) < 0) zero = marker;
  return zero;
}

/** Titles say only what tells the threads apart. */
function threadTitles(lanes: readonly Lane[]): (lane: Lane) => string | undefined {
  const origins = lanes.filter(isFirstOfThread).flatMap(({ origin }) => origin ?? []);
  const differs = (key: keyof Origin) => origins.some((origin) => origin[key] !== origins[0]?.[key]);
  const [byService, byHost, byPid, byThread] = (["service", "host", "pid", "thread"] as const).map(differs);
  return (lane) => {
    const { origin } = lane;
    if (origin === undefined || !isFirstOfThread(lane) || origins.length < 2) return undefined;
    const { service, host, pid, thread } = origin;
    const parts = [
      byService && service,
      byHost && host,
      byPid && pid !== undefined && `process ${pid}`,
      byThread && (thread === 0 ? "main thread" : `thread ${thread}`),
    ];
    return parts.filter(Boolean).join(", ") || "unnamed";
  };
}

function isFirstOfThread({ index, isNested }: Lane): boolean {
  return index === 0 && !isNested;
}

export function shareOf(cpu: number | undefined, wall: number): number | undefined {
  if (cpu === undefined) return undefined;
  return wall > 0 ? Math.min(1, cpu / wall) : 0;
}

function byAt(a: FlameMarker, b: FlameMarker): number {
  return a.at - b.at;
}
