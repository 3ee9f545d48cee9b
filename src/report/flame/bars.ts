import { counted, formatCount } from "../../model/count.ts";
import type { FlameFrame } from "./chart.ts";

/** A run of cells in a row: one block, or a cluster of blocks that are too short or too many to tell apart. */
export interface Bar {
  from: number;
  to: number;
  /** For a cluster, its sum. */
  block: FlameFrame;
  cluster?: FlameFrame[] | undefined;
}

/** A bar of this many cells can give up one at its end, so that a tiny neighbour is seen. */
const WIDE = 6;

/** Puts a row on a grid of `cells` that spans `duration`. With `mayOverlap`, all its blocks are drawn as clusters. */
export function barsOf(row: readonly FlameFrame[], duration: number, cells: number, mayOverlap = false): Bar[] {
  const scale = duration > 0 ? cells / duration : 0;
  const occupants = new Array<Bar | undefined>(cells).fill(undefined);
  // There may be a million small blocks, so their bars are made when they are needed, and not kept.
  const small: FlameFrame[] = [];
  const smallBarOf = (block: FlameFrame): Bar => {
    const [from, to] = [Math.round(block.start * scale), Math.round(block.end * scale)];
    const cell = Math.min(to > from ? from : Math.floor(block.start * scale), cells - 1);
    return { from: cell, to: Math.max(to, cell + 1), block, cluster: [] };
  };
  for (const block of row) {
    const [from, to] = [Math.round(block.start * scale), Math.round(block.end * scale)];
    if (!mayOverlap && to > from && block.duration * scale >= 1) occupants.fill({ from, to, block }, from, to);
    else small.push(block);
  }
  for (const block of small) {
    const bar = smallBarOf(block);
    for (let cell = bar.from; cell < Math.min(bar.to, cells); cell++) {
      if (displaces(bar, occupants[cell])) occupants[cell] = bar;
    }
  }

  const bars = joinCells(occupants);
  const barAt = new Array<Bar | undefined>(cells);
  for (const bar of bars) barAt.fill(bar, bar.from, bar.to);
  for (const block of small) {
    const bar = barAt[smallBarOf(block).from];
    if (bar?.block.status === block.status) bar.cluster?.push(block);
  }
  return bars.map((bar) => ({ ...bar, block: sumOf(bar) }));
}

function displaces({ block }: Bar, occupant: Bar | undefined): boolean {
  if (occupant === undefined || priority(block) > priority(occupant.block)) return true;
  return occupant.cluster === undefined && occupant.to - occupant.from >= WIDE;
}

function priority({ status }: FlameFrame): number {
  return status === "ok" ? 0 : status === "error" ? 2 : 1;
}

function joinCells(occupants: readonly (Bar | undefined)[]): Bar[] {
  const bars: Bar[] = [];
  for (const [cell, occupant] of occupants.entries()) {
    if (occupant === undefined) continue;
    const last = bars.at(-1);
    const isSameCluster = last?.cluster && occupant.cluster && last.block.status === occupant.block.status;
    if (last?.to === cell && (isSameCluster || last.block === occupant.block)) last.to++;
    else bars.push({ from: cell, to: cell + 1, block: occupant.block, cluster: occupant.cluster && [] });
  }
  return bars;
}

function sumOf({ block, cluster = [] }: Bar): FlameFrame {
  if (cluster.length < 2) return block;
  const isOneName = cluster.every(({ name }) => name === block.name);
  const duration = cluster.reduce((sum, member) => sum + member.duration, 0);
  const cpu = cluster.reduce((sum, member) => sum + member.duration * (member.cpuShare ?? Number.NaN), 0);
  return {
    ...block,
    name: isOneName ? `${block.name} ×${formatCount(cluster.length)}` : counted(cluster.length, "block"),
    duration,
    cpuShare: Number.isNaN(cpu / duration) ? undefined : cpu / duration,
  };
}
