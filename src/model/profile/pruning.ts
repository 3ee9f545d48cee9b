import type { CallNode } from "./call-tree.ts";
import { ANONYMOUS, type Frame, type FunctionTable, isSameFrame, TOP_LEVEL } from "./samples.ts";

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
  /** In a chain of more calls, those that only pass their time on get no rows, even if there are rows to spare. */
  chain: number;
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
  /** For a call that is recursive itself or has no name. */
  uninformative: 0.2,
};

const ITERATORS = ["forEach", "each", "map", "flatMap", "filter", "reduce"];

const largestFirst = (a: { total: number }, b: { total: number }) => b.total - a.total;

export function totalOf(rows: readonly { total: number }[]): number {
  return rows.reduce((sum, { total }) => sum + total, 0);
}

/** Those that take `least` or more, the largest first. */
export function calleesOf({ children }: Node, least: number): Node[] {
  return children.filter(({ total }) => total >= least).sort(largestFirst);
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
  if (endsInLeaf && !last.isRecursive && !ITERATORS.includes(last.frame.name)) return { head, tail: last };
  // `checkFileWorker` or `_parse` says no more than the `checkFile` or `parse` that called it.
  const isImplementation = ({ frame }: Node, index: number) =>
    frame.name.includes(nodes[index - 1]?.frame.name ?? "\0");
  const tail = nodes.findLast((node, index) => isNamed(node) && !node.isRecursive && !isImplementation(node, index));
  const addsNothing =
    tail === undefined || nodes.indexOf(tail) < nodes.indexOf(head) || head.frame.name.includes(tail.frame.name);
  return { head, tail: addsNothing ? head : tail };
}

/** Whether the name says what the call is for. */
export function isNamed(node: Node): boolean {
  return !isGeneric(node) && node.frame.name !== ANONYMOUS && node.frame.name !== TOP_LEVEL;
}

/** A name of one or two letters is a minifier's. */
function isGeneric({ frame: { name } }: Node): boolean {
  return name.length <= 2 || ITERATORS.includes(name);
}

type Row = { frame: Frame; total: number; children: Row[] };

interface Candidate {
  readonly node: Node;
  readonly caller: Candidate | undefined;
  readonly score: number;
}

/**
 * The calls that say most about where a block's time went, as a tree by total time. `enclosing` has the functions of
 * the blocks around it.
 */
export function pruneCalls(
  functions: FunctionTable,
  enclosing: readonly FunctionTable[],
  limits: PruningLimits,
): PrunedCall[] {
  const outerTops = enclosing.map(({ calls }) => calls.top);
  const candidates = candidatesOf(
    withoutCallers(calleesOf(functions.calls.top, limits.least), outerTops, limits.least),
    limits,
  );
  const best = candidates.toSorted((a, b) => b.score - a.score).slice(0, limits.rows);
  const shown = new Set(best);

  const roots: Row[] = [];
  const rowsUnder = new Map<Candidate | undefined, Row[]>([[undefined, roots]]);
  for (const candidate of candidates) {
    const siblings = rowsUnder.get(candidate.caller) as Row[];
    rowsUnder.set(candidate, shown.has(candidate) ? addRow(siblings, candidate.node).children : siblings);
  }
  for (const rows of new Set(rowsUnder.values())) rows.sort(largestFirst);
  return roots;
}

/** Two calls of one function become siblings when their callers get no rows. */
function addRow(siblings: Row[], { frame, total }: Node): Row {
  const row = siblings.find((sibling) => sibling.frame === frame) ?? { frame, total: 0, children: [] };
  if (row.total === 0) siblings.push(row);
  row.total += total;
  return row;
}

/**
 * A block's stacks begin with its callback, often anonymous. Those of a synchronous block begin with the functions that
 * opened it, which the enclosing blocks have too.
 */
function withoutCallers(nodes: readonly Node[], outerCallers: readonly Node[], least: number): Node[] {
  const inside = nodes.flatMap((node) => {
    const outer = outerCallers.flatMap(({ children }) =>
      children.filter(({ frame }) => isSameFrame(frame, node.frame)),
    );
    const callees = calleesOf(node, least);
    const passesTimeOn = totalOf(callees) >= node.total * CHAIN_SHARE;
    const isWrapper = !isNamed(node) && callees.every(({ frame }) => frame.package === undefined);
    return passesTimeOn && (outer.length > 0 || isWrapper) ? withoutCallers(callees, outer, least) : [node];
  });
  return inside.sort(largestFirst);
}

/** Callers come before their callees. */
function candidatesOf(outermost: Node[], { least, siblings, chain }: PruningLimits): Candidate[] {
  const candidates: Candidate[] = [];
  const pending = [{ firsts: outermost, above: undefined as Candidate | undefined, weight: 1 }];
  // The loop also visits what it appends.
  for (const { firsts, above, weight } of pending) {
    for (const first of firsts.slice(0, siblings)) {
      const { nodes, head, tail, branches } = chainFrom(first, least);
      let caller = above;
      for (const node of nodes) {
        const isEnd = node === head || node === tail;
        // An outermost call is needed for the sum, and an innermost one is where the work is done.
        const isEssential = isEnd && (caller === undefined || branches.length === 0);
        if (!isEssential && (isEnd ? isGeneric(node) : nodes.length > chain || !isNamed(node))) continue;
        const isInformative = isEssential || (isNamed(node) && !node.isRecursive);
        // A call that only passes its time on gets a row if there are rows to spare.
        const score = isEnd ? node.total * weight * (isInformative ? 1 : WEIGHT.uninformative) : 0;
        caller = { node, caller, score };
        candidates.push(caller);
      }
      const isInRecursion = nodes.at(-1)?.isRecursive;
      pending.push({
        firsts: [...branches],
        above: caller,
        weight: weight * (isInRecursion ? WEIGHT.recursion : WEIGHT.depth),
      });
    }
  }
  return candidates;
}
