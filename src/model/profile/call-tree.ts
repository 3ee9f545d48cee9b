import { walk } from "../tree/tree.ts";

/** A function, as it was reached by one chain of callers. */
export class CallNode<Frame> {
  readonly frame: Frame;
  /** The time in the function and in all that it called. */
  total = 0;
  /** Whether it was called again below this point. The inner calls have no nodes of their own. */
  isRecursive = false;
  #callees: Map<Frame, CallNode<Frame>> | undefined;

  constructor(frame: Frame) {
    this.frame = frame;
  }

  get children(): CallNode<Frame>[] {
    return [...(this.#callees?.values() ?? [])];
  }

  find(frame: Frame): CallNode<Frame> | undefined {
    return this.#callees?.get(frame);
  }

  attach(callee: CallNode<Frame>): void {
    this.#callees ??= new Map();
    this.#callees.set(callee.frame, callee);
  }

  detach(callee: CallNode<Frame>): void {
    this.#callees?.delete(callee.frame);
  }
}

/** Call stacks merged from the outermost frame down. Frames are compared by identity. */
export class CallTree<Frame> {
  /** Its children are the outermost calls. */
  readonly top = new CallNode(undefined as Frame);
  #size = 0;

  /** Adds time to the node for `frame` under `caller`, and returns that node. */
  add(caller: CallNode<Frame>, frame: Frame, time: number): CallNode<Frame> {
    let node = caller.find(frame);
    if (node === undefined) {
      node = new CallNode(frame);
      caller.attach(node);
      this.#size++;
    }
    node.total += time;
    return node;
  }

  /** `ownFrame` gives this tree's frame for one of the other's. */
  absorb(other: CallTree<Frame>, ownFrame: (frame: Frame) => Frame): void {
    walk(other.top.children, this.top, ({ frame, total, isRecursive }, caller) => {
      const node = this.add(caller, ownFrame(frame), total);
      node.isRecursive ||= isRecursive;
      return node;
    });
  }

  /** Past `limit` nodes, evicts the shorter half. Their time stays in their callers' totals. */
  evictOverLimit(limit: number): void {
    if (this.#size <= limit) return;
    const edges: [caller: CallNode<Frame>, node: CallNode<Frame>][] = [];
    walk(this.top.children, this.top, (node, caller) => {
      edges.push([caller, node]);
      return node;
    });
    // The sort is stable, so a caller stays ahead of a callee with the same total.
    edges.sort(([, a], [, b]) => b.total - a.total);
    this.#size = Math.ceil(limit / 2);
    for (const [caller, node] of edges.slice(this.#size)) caller.detach(node);
  }
}
