import type { Instant } from "../../model/record.ts";
import { NONE } from "../../model/tree/hierarchy.ts";
import type { SpanTable } from "../../store/span-table.ts";

/** A time below this counts from the start of a trace or a machine. One above it counts from 1970. */
const TEN_YEARS_MS = 10 * 365 * 24 * 3600 * 1000;

/**
 * A start time of 0 among real ones was never set, and would stretch a chart over decades. This moves such spans to
 * where the others are, and gives their number.
 */
export function placeZeroStarts(table: SpanTable): number {
  const zeros = new Map<number, number | undefined>();
  let first: number | undefined;
  let hasRelativeTimes = false;
  const isEarlier = (row: number, other: number | undefined) => other === undefined || table.between(other, row) < 0;
  const isReal = (row: number) => row !== NONE && table.startOf(row) > TEN_YEARS_MS;
  for (let row = 0; row < table.size; row++) {
    if (table.startOf(row) === 0) zeros.set(row, undefined);
    else if (!isReal(row)) hasRelativeTimes = true;
    else if (isEarlier(row, first)) first = row;
  }
  // Note the first child of each.
  for (let row = 0; row < table.size && zeros.size > 0; row++) {
    const parent = table.parentOf(row);
    if (zeros.has(parent) && isReal(row) && isEarlier(row, zeros.get(parent))) zeros.set(parent, row);
  }

  let moved = 0;
  for (const [row, firstChild] of zeros) {
    const duration = table.durationOf(row);
    const parent = table.parentOf(row);
    const neighbour = firstChild ?? (isReal(parent) ? parent : first);
    // If its end is a real time, then that is all that is known, and its length is not.
    if (duration > TEN_YEARS_MS) move(table, row, { epoch: Math.floor(duration), start: duration % 1 }, 0);
    else if (neighbour !== undefined && !hasRelativeTimes) move(table, row, table.at(neighbour), duration);
    else continue;
    moved++;
  }
  return moved;
}

function move(table: SpanTable, row: number, { epoch, start }: Instant, duration: number): void {
  const record = table.record(row);
  const markers = record.markers.map((marker) =>
    marker.offset > TEN_YEARS_MS ? { ...marker, offset: marker.offset - epoch - start } : marker,
  );
  table.replace(row, { ...record, epoch, start, duration, markers });
}
