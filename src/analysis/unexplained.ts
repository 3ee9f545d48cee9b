import { unexplainedTime } from "../model/breakdown.ts";
import { qualifiedName } from "../model/record.ts";
import type { CallPath } from "../model/tree/call-path.ts";
import { walk } from "../model/tree/tree.ts";
import { excerpt, LEAST_MS, totalOf, worstOf } from "./findings/evidence.ts";

/** Of all the roots' time. */
const LEAST_SHARE = 0.2;

/** What to say when there is no finding. That nothing stands out is known only if the time is accounted for. */
export function describeNoFindings(roots: readonly CallPath[], duration: (ms: number) => string): string {
  // Beside the requests that it served, a process was idle.
  const work = roots.some(({ isLifetime }) => !isLifetime) ? roots.filter(({ isLifetime }) => !isLifetime) : roots;
  const gaps: { path: CallPath; time: number }[] = [];
  walk(work, true, (path, isRoot) => {
    // Where no more was measured, the name of an innermost block is the cause of its time.
    const isNamedCause = !isRoot && path.children.length === 0 && !isMeasured(path);
    // Our start-up in another process or thread comes before its block.
    const startUp = path.children.reduce(
      (sum, child) => sum + (child.isLifetime ? (child.functions?.overhead ?? 0) : 0),
      0,
    );
    if (!isNamedCause) gaps.push({ path, time: Math.max(0, unexplainedTime(path) - startUp) });
    return false;
  });
  const whole = work.reduce((sum, { total }) => sum + total, 0);
  const time = Math.min(whole, totalOf(gaps));
  if (time < Math.max(LEAST_MS, whole * LEAST_SHARE)) return "Nothing stands out.";

  const { path } = worstOf(gaps);
  const advice = isMeasured(path) ? "" : " To find it, add blocks, or turn on the settings profile and waits.";
  return (
    `No findings, but ${duration(time)} of ${duration(whole)} has no known cause, ` +
    `the largest part in "${excerpt(qualifiedName(path))}".${advice}`
  );
}

function isMeasured({ functions, waits }: CallPath): boolean {
  return functions !== undefined || waits !== undefined;
}
