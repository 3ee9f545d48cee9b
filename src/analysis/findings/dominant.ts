import { counted } from "../../model/count.ts";
import { isLifetime } from "../../model/tree/call-path.ts";
import type { PathTotal } from "../path-totals.ts";
import { type Evidence, isEnoughAtStake, isOutgoing, type Occurrence, spansOnPath } from "./evidence.ts";

/** From this many calls of the parent on, the shares are a pattern. */
const MANY_CALLS = 5;
/** In fewer calls some child is nearly always the largest, so it must be a single call with this share of the root. */
const SHARE_OF_FEW = 2 / 3;
/** A child that is this much of its parent may be the same operation under a second name. */
const WHOLE = 0.99;

/**
 * Call paths that are most of their parent's critical path, summed over all calls. Of a chain of them, the finding names
 * the innermost that is still most of the outermost.
 */
export function findDominant(evidence: Evidence): Occurrence[] {
  const { totals } = evidence;
  /** For the innermost path of each chain, the outermost. */
  const chains = new Map<PathTotal, PathTotal>();
  for (const child of totals.values()) {
    const { parent } = child;
    if (parent === undefined || !isDominant(evidence, child, parent)) continue;
    const outermost = chains.get(parent);
    const extendsChain = outermost !== undefined && child.critical > outermost.critical / 2;
    if (extendsChain) chains.delete(parent);
    chains.set(child, extendsChain ? outermost : parent);
  }
  return Array.from(chains, ([child, outermost]) => ({
    span: child.longest,
    time: child.critical,
    spans: () => spansOnPath(evidence, child.path),
    describe: () => describe(evidence, child, outermost),
  }));
}

function isDominant({ spans, totals }: Evidence, child: PathTotal, parent: PathTotal): boolean {
  const roots = totals.get(child.root) as PathTotal;
  if (child.critical <= parent.critical / 2 || !isEnoughAtStake(child.critical, roots.duration)) return false;
  const record = spans.at(child.longest);
  if (isLifetime(record)) return false;
  // A server's span under its client's is the same call, seen from the other side.
  const caller = spans.at(parent.longest);
  if (isOutgoing(caller) && record.origin.service !== caller.origin.service) return false;
  if (parent.count >= MANY_CALLS) return true;
  if (child.count > parent.count || child.critical < roots.duration * SHARE_OF_FEW) return false;
  const hasWaited = record.busy === undefined ? isOutgoing(record) : record.busy < record.duration / 2;
  return hasWaited || child.critical < parent.critical * WHOLE;
}

function describe({ name, duration }: Evidence, child: PathTotal, parent: PathTotal): string {
  const share = Math.round((child.critical / parent.critical) * 100);
  // Where calls overlap other work, only a part of their time is on the critical path.
  const part = child.critical < child.duration * WHOLE ? " on the critical path" : "";
  const calls = child.count > 1 ? `, in ${counted(child.count, "call")} with a mean of ` : "";
  return (
    `${name(child.longest)} is ${share}% of ${name(parent.longest)}: ${duration(child.critical)} of ` +
    `${duration(parent.critical)}${part}${calls && calls + duration(child.duration / child.count)}`
  );
}
