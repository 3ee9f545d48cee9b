import { walk } from "../../model/tree/tree.ts";
import type { Page } from "../text/line.ts";
import type { Outline } from "./outline.ts";

const LEAST_MS = 5;

/** Our own time is told in the footer and not in a row, since it is nothing that the user can change. */
export function overheadNotes({ roots, outsideBlocks }: Outline, { duration }: Page): string[] {
  let overhead = outsideBlocks?.overhead ?? 0;
  walk(roots, undefined, ({ functions }) => {
    overhead += functions?.overhead ?? 0;
  });
  return overhead < LEAST_MS ? [] : [`spanwatch took ${duration(overhead)} to start and to collect samples.`];
}
