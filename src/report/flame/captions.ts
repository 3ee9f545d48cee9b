import { cutEnd, cutMiddle, textWidth } from "../text/width.ts";
import { displayName } from "../text/wording.ts";
import type { FlameFrame } from "./chart.ts";

const SHORTEST_NAME = 3;

/**
 * As much of a block's name, state and time as fits in its bar, or after the bar if more of the name fits there.
 * The room is in columns.
 */
export function captionOf(block: FlameFrame, time: string, roomInside: number, roomAfter: number) {
  const inside = fitCaption(block, time, roomInside);
  const beside = fitCaption(block, time, roomAfter);
  const isBeside = roomAfter > roomInside && beside.name !== inside.name;
  return { ...(isBeside ? beside : inside), isBeside };
}

function fitCaption(block: FlameFrame, time: string, width: number): { name: string; time: string } {
  const { status } = block;
  const name = `${status === "error" ? "✗ " : ""}${displayName(block)}`;
  const full = status === "open" || status === "interrupted" ? `${name} (${status})` : name;
  if (textWidth(full) + 1 + time.length <= width) return { name: full, time: ` ${time}` };
  if (textWidth(full) <= width || width > SHORTEST_NAME) return { name: cutMiddle(full, width), time: "" };
  return { name: status === "error" && width > 0 ? "✗" : "", time: "" };
}

/**
 * Lays the names of markers along a row of `width` columns, each after its sign or, near the right edge, before it.
 * Markers that share a column share a sign.
 */
export function markerCaptions<M extends { name: string; column: number }>(markers: readonly M[], width: number) {
  const signs = markers.filter(({ column }, index) => column !== markers[index - 1]?.column);
  let freeFrom = 0;
  return signs.map((marker, index) => {
    const { name, column } = marker;
    const text = displayName({ name });
    const after = (signs[index + 1]?.column ?? width + 1) - column - 3;
    const before = column - freeFrom - 1;
    const isBefore = textWidth(text) > after && before > after && index === signs.length - 1;
    const room = isBefore ? before : after;
    const caption = textWidth(text) <= room || room > SHORTEST_NAME ? cutEnd(text, room) : "";
    freeFrom = column + textWidth(caption) + 3;
    return { marker, caption, isBefore };
  });
}
