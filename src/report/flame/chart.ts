import { type FlameLane, type FlameMarker, type Frame, timeOrderLayout } from "../../layout/flame-layout.ts";
import { counted } from "../../model/count.ts";
import type { Recording } from "../../model/recording.ts";
import { hasSeveralServices, serviceOfNode } from "../../model/services.ts";
import type { SpanNode } from "../../model/tree/tree.ts";
import type { Shade } from "./shades.ts";

/** A block or a function, with its place on the axis. */
export type FlameFrame = Frame & { readonly shade?: Shade };

/** The flame layout, cut down to the height of a picture that cannot scroll. */
export interface FlameChart {
  duration: number;
  namesServices: boolean;
  lanes: FlameLane<SpanNode>[];
  looseMarkers: FlameMarker[];
  /** The blocks that there was no row for. They are drawn over each other in one last row, so that none is hidden. */
  overflow: FlameFrame[];
}

export function flameChartOf(recording: Recording, maxRows: number): FlameChart {
  const roots = recording.tree();
  const { duration, lanes, looseMarkers } = timeOrderLayout(roots, { looseMarkers: recording.looseMarkers });
  const heights = new Map<FlameLane<SpanNode>, number>();
  let room = maxRows;
  // Each thread's first lane gets its rows before any further lanes do, and no lane takes more than half of them.
  for (const lane of lanes.toSorted((a, b) => Number(a.title === undefined) - Number(b.title === undefined))) {
    const height = Math.min(lane.rows.length, room, lanes.length > 1 ? maxRows / 2 : maxRows);
    heights.set(lane, height);
    room -= height;
  }
  const heightOf = (lane: FlameLane<SpanNode>) => heights.get(lane) ?? 0;
  return {
    duration,
    namesServices: hasSeveralServices(roots, serviceOfNode),
    looseMarkers,
    lanes: lanes.filter(heightOf).map((lane) => ({ ...lane, rows: lane.rows.slice(0, heightOf(lane)) })),
    overflow: lanes.flatMap((lane) => lane.rows.slice(heightOf(lane)).flat()),
  };
}

export function overflowNotes({ overflow }: FlameChart): string[] {
  if (overflow.length === 0) return [];
  return [`The last row holds ${counted(overflow.length, "more block")}, for which the chart has no room.`];
}

export function hasBlock({ lanes, overflow }: FlameChart, test: (block: FlameFrame) => boolean): boolean {
  return lanes.some(({ rows }) => rows.some((row) => row.some(test))) || overflow.some(test);
}
