import { SPANWATCH } from "../../model/profile/samples.ts";
import { walk } from "../../model/tree/tree.ts";
import type { Page } from "../text/line.ts";
import type { Outline } from "./outline.ts";

const LEAST_MS = 5;

/** Our own time is told in the footer and not in a row, since it is nothing that the user can change. */
export function overheadNotes({ roots, outsideBlocks }: Outline, { duration }: Page): string[] {
  const tables = [outsideBlocks];
  walk(roots, undefined, ({ functions }) => void tables.push(functions));
  const rows = tables.flatMap((functions) => functions?.list() ?? []);
  const own = rows.reduce((sum, { frame, self }) => (frame.name === SPANWATCH.name ? sum + self : sum), 0);
  return own < LEAST_MS ? [] : [`Profiling took ${duration(own)}.`];
}
