import type { CallNode } from "./call-tree.ts";
import { ANONYMOUS, type Frame, type FunctionTable, SPANWATCH, TOP_LEVEL } from "./samples.ts";

type Node = CallNode<Frame>;

/** A row of a pruned call tree. Its children ran within it, perhaps through calls that have no row. */
export interface PrunedCall {
  readonly frame: Frame;
  readonly total: number;
  /** The largest first. */
  readonly children: PrunedCall[];
}

export interface PruningLimits {
  /** A shorter call gets no row. */
  least: number;
  rows: number;
  /** The most rows directly under one. */
  siblings: number;
}

/** A run of calls, each of which passes nearly all of its time on to the next. */
export interface CallChain {
  readonly nodes: readonly Node[];
  /** The two calls that tell most about it: where it is entered, and where the work is done or divides. May be one. */
  readonly head: Node;
  readonly tail: Node;
  /** The callees at its end, the largest first. */
  readonly branches: readonly Node[];
}

/** A chain goes on while a callee has this share of its first call's time. */
const CHAIN_SHARE = 0.8;
/** What a call's time is multiplied by, as it competes for a row. */
const WEIGHT = {
  /** For each branch above it, so that a program's phases come before the details of the largest. */
  depth: 0.6,
  /** Below a recursive call, the tree mirrors the data more than the program. */
  recursion: 0.3,
  /** For a call that is recursive itself or has no name, unless it is an outermost one. */
  uninformative: 0.2,
};

/** The outermost calls that take `least` or more, the largest first. The profiler's own time is none of them. */
export function outermostCalls({ calls }: FunctionTable, least: number): Node[] {
  return calleesOf(calls.top, least).filter(({ frame }) => frame.name !== SPANWATCH.name);
}

function calleesOf({ children }: Node, least: number): Node[] {
  return children.filter(({ total }) => total >= least).sort((a, b) => b.total - a.total);
}

export function chainFrom(first: Node, least: number): CallChain {
  const nodes = [first];
  let branches = calleesOf(first, least);
  for (let next = branches[0]; branches.length === 1 && next && next.total >= first.total * CHAIN_SHARE; ) {
    nodes.push(next);
    branches = calleesOf(next, least);
    next = branches[0];
  }
  return { nodes, ...endsOf(nodes, branches.length === 0), branches };
}

function endsOf(nodes: readonly Node[], endsInLeaf: boolean): Pick<CallChain, "head" | "tail"> {
  const last = nodes.at(-1) as Node;
  // The caller of a dependency stays even without a name, since that is the line to change.
  const callsDependency = (index: number) => nodes[index + 1]?.frame.package !== undefined;
  const head = nodes.find((node, index) => isNamed(node) || callsDependency(index)) ?? last;
  if (endsInLeaf && !last.isRecursive) return { head, tail: last };
  // `checkFileWorker` or `_parse` says no more than the `checkFile` or `parse` that called it.
  const isImplementation = ({ frame }: Node, index: number) => frame.name.includes(nodes[index - 1]?.frame.name ?? "\0");
  const tail = nodes.findLast((node, index) => isNamed(node) && !node.isRecursive && !isImplementation(node, index));
  const addsNothing = tail === undefined || nodes.indexOf(tail) < nodes.indexOf(head) || head.frame.name.includes(tail.frame.name);
  return { head, tail: addsNothing ? head : tail };
}

/** A name of one or two letters is a minifier's. */
export function isNamed({ frame: { name } }: Node): boolean {
  return name.length > 2 && name !== ANONYMOUS && name !== TOP_LEVEL;
}

interface Candidate {
  readonly node: Node;
  readonly caller: Candidate | undefined;
  readonly score: number;
}

/** The calls that say most about where the time went, as a tree by total time. */
export function pruneCalls(functions: FunctionTable, limits: PruningLimits): PrunedCall[] {
  const candidates = candidatesOf(functions, limits);
  const best = candidates.toSorted((a, b) => b.score - a.score).slice(0, limits.rows);
  const shown = new Set(best);

  const roots: PrunedCall[] = [];
  const rowsUnder = new Map<Candidate | undefined, PrunedCall[]>([[undefined, roots]]);
  for (const candidate of candidates) {
    const siblings = rowsUnder.get(candidate.caller) as PrunedCall[];
    const row = { frame: candidate.node.frame, total: candidate.node.total, children: [] };
    if (shown.has(candidate)) siblings.push(row);
    rowsUnder.set(candidate, shown.has(candidate) ? row.children : siblings);
  }
  for (const rows of new Set(rowsUnder.values())) rows.sort((a, b) => b.total - a.total);
  return roots;
}

/** Callers come before their callees. */
function candidatesOf(functions: FunctionTable, { least, siblings }: PruningLimits): Candidate[] {
  const candidates: Candidate[] = [];
  const pending = [{ firsts: outermostCalls(functions, least), above: undefined as Candidate | undefined, weight: 1 }];
  // The loop also visits what it appends.
  for (const { firsts, above, weight } of pending) {
    for (const first of firsts.slice(0, siblings)) {
      const { nodes, head, tail, branches } = chainFrom(first, least);
      let caller = above;
      for (const node of nodes) {
        const isEnd = node === head || node === tail;
        if (!isEnd && !isNamed(node)) continue;
        const isInformative = caller === undefined || branches.length === 0 || (isNamed(node) && !node.isRecursive);
        // A call that only passes its time on gets a row if there are rows to spare.
        const score = isEnd ? node.total * weight * (isInformative ? 1 : WEIGHT.uninformative) : 0;
        caller = { node, caller, score };
        candidates.push(caller);
      }
      const isInRecursion = nodes.at(-1)?.isRecursive;
      pending.push({ firsts: [...branches], above: caller, weight: weight * (isInRecursion ? WEIGHT.recursion : WEIGHT.depth) });
    }
  }
  return candidates;
}
