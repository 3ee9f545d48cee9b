import { formatDuration } from "../../model/duration.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import { walk } from "../../model/tree/tree.ts";
import { displayName } from "../../report/text/wording.ts";

/** Any thread that is killed may lose this much, or this share of its time. */
const [USUAL_LOSS_MS, USUAL_SHARE] = [100, 0.1];

/**
 * A sentence for each process or worker that was killed with more than its latest samples unsaved. That happens to a
 * worker that does not yield, and to a process beside a debugger or coverage, where samples are rarely collected.
 */
export function lostSamples(roots: readonly CallPath[]): string[] {
  const notes: string[] = [];
  walk<CallPath, CallPath | undefined>(roots, undefined, (path, parent) => {
    if (!path.isLifetime) return parent;
    const lost = wasKilled(path) ? unsavedTime(path) + timeUnseen(path, parent) : 0;
    if (lost > Math.max(USUAL_LOSS_MS * path.count, USUAL_SHARE * (path.total + lost))) {
      notes.push(`"${displayName(path)}" was killed, and up to ${formatDuration(lost)} of its samples are missing`);
    }
    return path.thread === 0 ? path : parent;
  });
  return notes;
}

/** A block gets its figures as it ends. */
function wasKilled({ interrupted, cpu }: CallPath): boolean {
  return interrupted > 0 && cpu === undefined;
}

/** All of a thread's time but its known waits, if it never saved a sample. */
function unsavedTime(thread: CallPath): number {
  let [sampled, unexplained] = [0, 0];
  const pending = [thread];
  for (const path of pending) {
    sampled += path.functions?.time ?? 0;
    unexplained += Math.max(0, path.self - (path.waits?.time ?? 0));
    for (const child of path.children) if (!child.isLifetime) pending.push(child);
  }
  return sampled > 0 ? 0 : unexplained;
}

/** From a worker's last line in the log to the end of its process. */
function timeUnseen({ thread, offset, count, total }: CallPath, process: CallPath | undefined): number {
  if (thread === 0 || process === undefined) return 0;
  return Math.max(0, (process.total / process.count - offset) * count - total);
}
