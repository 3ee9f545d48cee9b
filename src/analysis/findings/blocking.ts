import { isChildProcess } from "../../model/attribute-names.ts";
import { formatCount } from "../../model/count.ts";
import { isLifetime } from "../../model/tree/call-path.ts";
import type { SpanTree } from "../../model/tree/span-tree.ts";
import { type Evidence, groupBy, isSameThread, mergeByPath, type Occurrence, totalOf, worstOf } from "./evidence.ts";

/** On a machine that is short of cores, code that only computes also gets less CPU than wall time, but seldom this little. */
const MOST_CPU_SHARE = 0.25;

/** A block's own hold of the thread, without its children's. `time` is the part that was not CPU time. */
interface OwnHold {
  span: number;
  time: number;
  cpu: number;
}

/** Blocks that held the thread without computing: synchronous I/O. */
export function findBlocking(evidence: Evidence): Occurrence[] {
  return mergeByPath(evidence, blockingCalls(evidence), { mayOverlap: false });
}

/** The blocks of one call path in one root are judged together, since many short reads add up. */
function* blockingCalls({ spans, paths, name, duration }: Evidence): Iterable<Occurrence> {
  for (let root = 0, next = 0; root < spans.size; root = next) {
    const holds: OwnHold[] = [];
    for (; spans.contains(root, next); next++) {
      const hold = ownHoldOf(spans, next);
      if (hold !== undefined) holds.push(hold);
    }
    if (!holds.some(({ time, cpu }) => cpu < (time + cpu) * MOST_CPU_SHARE)) continue;
    for (const group of groupBy(holds, ({ span }) => paths.pathOf(span))) {
      const [time, cpu] = [totalOf(group), group.reduce((sum, hold) => sum + hold.cpu, 0)];
      if (cpu >= (time + cpu) * MOST_CPU_SHARE) continue;
      const [{ span }, count] = [worstOf(group), group.length];
      const cause = isChildProcess(spans.at(span))
        ? "as a synchronous child process"
        : `with only ${duration(cpu)} of CPU, which points to synchronous I/O or a machine short of cores`;
      const describe = () =>
        `${count > 1 ? `${formatCount(count)} calls of ` : ""}${name(span)} held the thread for ${duration(time + cpu)} ${cause}`;
      yield { span, time, spans: () => group.map((hold) => hold.span), describe };
    }
  }
}

function ownHoldOf(spans: SpanTree, span: number): OwnHold | undefined {
  let { busy, cpu, origin } = spans.at(span);
  if (busy === undefined || cpu === undefined) return undefined;
  for (const child of spans.childrenOf(span)) {
    const inner = spans.at(child);
    // A Node process has rows of its own, which say more than that its parent waited for it.
    if (isLifetime(inner) && inner.origin.pid !== origin.pid) return undefined;
    if (!isSameThread(inner.origin, origin)) continue;
    busy -= inner.busy ?? 0;
    cpu -= inner.cpu ?? 0;
  }
  // A child that outlives its parent has figures that the parent's do not include.
  cpu = Math.max(0, cpu);
  return busy > 0 ? { span, time: Math.max(0, busy - cpu), cpu } : undefined;
}
