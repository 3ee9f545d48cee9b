import type { CallNode } from "../../model/profile/call-tree.ts";
import { type CallChain, calleesOf, chainFrom, isNamed, totalOf } from "../../model/profile/pruning.ts";
import { type Frame, isPackageLoading, MODULE_LOADING, placeOf } from "../../model/profile/samples.ts";
import { walk } from "../../model/tree/tree.ts";
import { excerpt, isEnoughAtStake, listOf } from "./evidence.ts";
import type { PathFinding, ProfiledPath } from "./path-finding.ts";

/** These are shares of a block's self time. The largest phase needs `named`, and any other `listed`. */
const PHASE_SHARE = { named: 0.15, listed: 0.05, split: 0.25 };
/** A call is split only into callees that have this share of it together. */
const COVERED_BY_CALLEES = 0.75;
/** Any program has phases, so only a long one is news. */
const LEAST_PHASE_MS = 250;
const LISTED_PHASES = 3;

interface Hot {
  time: number;
  /** What follows "went to". */
  target: string;
}

/** With a profile: the function that most of a call path's self time went to, or else the phases that it divides into. */
export function findHot(profiled: readonly ProfiledPath[], duration: (ms: number) => string): PathFinding<"hot">[] {
  return profiled.flatMap((path) => {
    const isSampled = path.functions.time > path.self / 2;
    const hot = isSampled ? (hotFunction(path) ?? hotPhases(path)) : undefined;
    if (hot === undefined || !isEnoughAtStake(hot.time, path.rootTime)) return [];
    const { time, target } = hot;
    const paths = path.paths();
    const describe = (name: string) => {
      const whole = paths.length === 0 ? "the time sampled outside any block" : `the self time of ${name}`;
      return `${percent(time, path.self)} of ${whole}, ${duration(time)}, went to ${target}`;
    };
    return { kind: "hot", paths, time, describe };
  });
}

function hotFunction({ functions, self }: ProfiledPath): Hot | undefined {
  const [top] = functions.list();
  if (top === undefined || top.self <= self / 2 || isPackageLoading(top.frame)) return undefined;
  return { time: top.self, target: withPlace(top.frame) };
}

function hotPhases({ functions, self }: ProfiledPath): Hot | undefined {
  // Our own time would make every phase look smaller.
  const whole = Math.max(functions.time, self - functions.overhead);
  const least = whole * PHASE_SHARE.listed;
  const chains = calleesOf(functions.calls.top, least).map((call) => chainFrom(call, least));
  const [first, ...others] = chains
    .flatMap((chain) => phasesOf(chain, whole))
    .sort((a, b) => b.head.total - a.head.total);
  if (first === undefined || first.nodes.some(({ frame }) => isPackageLoading(frame))) return undefined;
  const time = first.head.total;
  // A function that does its work itself is hot only if it has most of the time.
  const isPhase = totalOf(first.head.children) > time / 2;
  if (!isPhase || time < Math.max(LEAST_PHASE_MS, whole * PHASE_SHARE.named)) return undefined;
  const next = others
    .slice(0, LISTED_PHASES - 1)
    .map((phase) => `${percent(phase.head.total, self)} to ${callers(phase)}${nameOf(phase.tail.frame)}`);
  const ending = next.length === 0 ? "" : `; ${listOf(next)}`;
  const work = loadingTime(first.head) > time / 2 ? "the modules that it loaded" : "what it called";
  return { time, target: `${callers(first)}${withPlace(first.tail.frame)} and ${work}${ending}` };
}

function loadingTime(call: CallNode<Frame>): number {
  let time = 0;
  walk([call], false, ({ frame, total }, isCounted) => {
    if (!isCounted && frame.name === MODULE_LOADING) time += total;
    return isCounted || frame.name === MODULE_LOADING;
  });
  return time;
}

/** Splits a large call for as long as its callees are steps with names of their own, and no recursive descent. */
function phasesOf(chain: CallChain, whole: number): CallChain[] {
  const { head, nodes, branches } = chain;
  const steps = branches.map((call) => chainFrom(call, whole * PHASE_SHARE.listed));
  const isStep = ({ head, nodes: [first] }: CallChain) => isNamed(head) && !first?.isRecursive;
  const splits =
    head.total > whole * PHASE_SHARE.split &&
    totalOf(branches) >= head.total * COVERED_BY_CALLEES &&
    !nodes.some(({ frame }) => isPackageLoading(frame)) &&
    !nodes.at(-1)?.isRecursive &&
    steps.slice(0, 1).every(isStep);
  return splits ? steps.flatMap((step) => phasesOf(step, whole)) : [chain];
}

function callers({ head, tail }: CallChain): string {
  return head === tail || !isNamed(head) ? "" : `${excerpt(head.frame.name)} › `;
}

function nameOf(frame: Frame): string {
  return frame.package === undefined ? excerpt(frame.name) : withPlace(frame);
}

function withPlace(frame: Frame): string {
  const place = placeOf(frame);
  return place === "" ? excerpt(frame.name) : `${excerpt(frame.name)} (${excerpt(place)})`;
}

function percent(part: number, whole: number): string {
  return `${Math.round((part / whole) * 100)}%`;
}
