import type { SpanRecord } from "../record.ts";

/** A record in its place among the others. Trees can be very deep: go through them with `walk`, not by recursion. */
export interface SpanNode {
  readonly record: SpanRecord;
  parent: SpanNode | undefined;
  /** In start order. */
  children: SpanNode[];
  self: number;
  /** Whether it overlaps a sibling. */
  concurrent: boolean;
}

/** Visits parents before their children, in order. What `visit` returns is passed to the node's children. */
export function walk<N extends { children: readonly N[] }, S>(
  roots: readonly N[],
  initial: S,
  visit: (node: N, inherited: S) => S,
): void {
  const levels = [{ nodes: roots, next: 0, inherited: initial }];
  for (let level = levels.at(-1); level !== undefined; level = levels.at(-1)) {
    const node = level.nodes[level.next++];
    if (node === undefined) {
      levels.pop();
      continue;
    }
    const inherited = visit(node, level.inherited);
    if (node.children.length > 0) levels.push({ nodes: node.children, next: 0, inherited });
  }
}

/** These nodes and their descendants in the order of `walk`, or only those that pass a test. */
export function nodesUnder(roots: readonly SpanNode[], isWanted = (_: SpanNode) => true): SpanNode[] {
  const nodes: SpanNode[] = [];
  walk(roots, undefined, (node) => void (isWanted(node) && nodes.push(node)));
  return nodes;
}

/** The nodes in the order of `walk`, each with its depth, for a caller that must be able to pause. */
export function* eachNode(roots: readonly SpanNode[]): Iterable<[node: SpanNode, depth: number]> {
  const levels = [roots.values()];
  for (let level = levels.at(-1); level !== undefined; level = levels.at(-1)) {
    const { done, value: node } = level.next();
    if (done) {
      levels.pop();
      continue;
    }
    yield [node, levels.length - 1];
    if (node.children.length > 0) levels.push(node.children.values());
  }
}
