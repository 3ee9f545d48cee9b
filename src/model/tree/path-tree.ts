import type { RunningStats } from "../stats.ts";
import { OTHER } from "../summary.ts";
import { CallPath, mergeKey, type PathName } from "./call-path.ts";
import { walk } from "./tree.ts";

// A poll that schedules its next run from inside its block makes each run a descendant of the one before, which would
// be a new call path every time. So once a name comes back below a block of that name that has ended, its row becomes
// a *loop*, and takes every block of that name below it.

const OTHER_KEY = Symbol("other");
/** How many ancestors are searched for a block's own name. */
const LOOK_BACK = 256;
/** From this depth on, a name that comes back is a loop even if nothing has ended, as with timers that leak. */
const MAX_RECURSION = 2000;

/** The running totals of one call path. */
export class PathNode {
  path: CallPath;
  readonly parent: PathNode | undefined;
  readonly key: unknown;
  readonly depth: number;
  /** `openAncestors` of the first block on this path. At 0, it began after its parent had ended. */
  readonly openLevels: number;
  byKey: Map<unknown, PathNode> | undefined;
  /** Set on a loop: the rows below it that follow an ended block, so that each name has one in whatever order they come. */
  steps: Map<unknown, PathNode> | undefined;
  /** The summary's row for the same name, which saves a look-up for each block. */
  stats: RunningStats | undefined;
  /** Forwarding pointer, set after a merge or a reset. */
  movedTo: PathNode | undefined;

  constructor(path: CallPath, parent?: PathNode, key?: unknown, openLevels = Number.POSITIVE_INFINITY) {
    this.path = path;
    this.parent = parent;
    this.key = key;
    this.depth = parent === undefined ? 0 : parent.depth + 1;
    this.openLevels = openLevels;
  }

  get children(): PathNode[] {
    return [...(this.byKey?.values() ?? [])];
  }

  /** It takes the blocks that are past the limit on paths. */
  get isOverflow(): boolean {
    return this.key === OTHER_KEY;
  }

  get isAttached(): boolean {
    return this.parent?.byKey?.get(this.key) === this;
  }

  /** This node, or the one that it was merged into. */
  get current(): PathNode {
    let pathNode: PathNode = this;
    while (pathNode.movedTo !== undefined) pathNode = pathNode.movedTo;
    return pathNode;
  }

  /** The path of a child block, if it is there already. If not, `PathTree.place` finds or makes it. */
  child(named: PathName): PathNode | undefined {
    const key = mergeKey(named);
    return this.byKey?.get(key) ?? (this.steps !== undefined && key === this.key ? this : undefined);
  }
}

/** Merges blocks by call path, as they happen or from a file. Parents come before their children. */
export class PathTree {
  readonly top = new PathNode(new CallPath("", undefined, 0, 0));
  #capacityLeft: number;

  constructor(maxPaths = Number.POSITIVE_INFINITY) {
    this.#capacityLeft = maxPaths;
  }

  /**
   * The path of a block that began `offset` after its parent, inside `openLevels` open ancestors. With a `key` of its
   * own, it merges with no other until it is renamed.
   */
  place(
    parent: PathNode,
    named: PathName,
    offset: number,
    openLevels = Number.POSITIVE_INFINITY,
    key: unknown = mergeKey(named),
  ): PathNode {
    const known = parent.byKey?.get(key) ?? this.#loopFor(parent, key, openLevels);
    if (known !== undefined) return known;
    const steps = openLevels === 0 ? outermostLoop(parent)?.steps : undefined;
    const step = steps?.get(key);
    if (step?.isAttached) return step;
    if (this.#capacityLeft <= 0 || parent.isOverflow) return this.#overflowUnder(parent, offset);
    this.#capacityLeft--;
    const path = new CallPath(named.name, named.group, named.origin.thread, offset, named.origin.service);
    const pathNode = attach(new PathNode(path, parent, key, openLevels));
    if (typeof key === "string") steps?.set(key, pathNode);
    return pathNode;
  }

  /** Merges a subtree that had a key of its own into the path of its final name. */
  rename(provisional: PathNode, named: PathName): PathNode {
    this.#move(provisional, named);
    return provisional.current;
  }

  /** Sets the chosen totals back to zero, and removes the paths that are then unused. */
  reset(isChosen: (path: CallPath) => boolean, inUse: ReadonlySet<PathNode>): void {
    for (const pathNode of descendants(this.top).reverse()) {
      const { name, group, thread, offset } = pathNode.path;
      if (!isChosen(pathNode.path)) continue;
      pathNode.path = new CallPath(name, group, thread, offset);
      pathNode.stats = undefined;
      pathNode.steps?.clear();
      if (inUse.has(pathNode) || pathNode.byKey?.size) continue;
      this.#detach(pathNode);
      pathNode.movedTo = pathNode.parent;
    }
  }

  /** The rows at the top, each with its `children` filled in. For a tree that is complete. */
  roots(): CallPath[] {
    for (const { path, children } of [this.top, ...descendants(this.top)]) {
      path.children = children.map((child) => child.path);
    }
    return this.top.path.children;
  }

  /** The ancestor whose row this block belongs in, if it is the next run of a loop. */
  #loopFor(parent: PathNode, key: unknown, openLevels: number): PathNode | undefined {
    // Inside an open parent, one ended ancestor with this name may be chance. Two mean a loop.
    let needed = openLevels === 0 ? 1 : 2;
    let above = parent;
    for (let level = 0; level < LOOK_BACK && above.parent !== undefined; level++, above = above.parent) {
      if (above.key !== key) continue;
      if (above.steps !== undefined) return above;
      if ((--needed <= 0 && level >= openLevels) || parent.depth >= MAX_RECURSION) return this.#makeLoop(above);
    }
    return undefined;
  }

  /** Makes a loop of the outermost row of this name, and merges the ones below it into that. */
  #makeLoop(member: PathNode): PathNode {
    let loop = member;
    for (let above = member.parent; above !== undefined; above = above.parent) if (above.key === loop.key) loop = above;
    const below = descendants(loop);
    const steps = below.filter(({ openLevels, key }) => openLevels === 0 && typeof key === "string");
    loop.steps = new Map(steps.map((step) => [step.key, step]));
    for (const pathNode of below) {
      if (pathNode.key === loop.key && pathNode.isAttached) this.#move(pathNode, nameOf(loop.path), loop.current);
    }
    return loop.current;
  }

  /** Takes a subtree out and places it anew, with its root under a new name or else in `target`. */
  #move(root: PathNode, named: PathName, target?: PathNode): void {
    const moving = [root, ...descendants(root)];
    for (const pathNode of moving) this.#detach(pathNode);
    for (const pathNode of moving) {
      const { path, key, openLevels } = pathNode;
      const parent = (pathNode.parent as PathNode).current;
      if (pathNode === root) pathNode.movedTo = target ?? this.place(parent, named, path.offset, openLevels);
      else if (pathNode.isOverflow) pathNode.movedTo = this.#overflowUnder(parent, path.offset);
      else pathNode.movedTo = this.place(parent, nameOf(path), path.offset, openLevels, key);
      pathNode.movedTo.path.absorb(path);
      if (pathNode.steps !== undefined) pathNode.movedTo.steps ??= new Map();
    }
  }

  /** Blocks inside an overflowed one share a node below it, so that their time is not counted twice. */
  #overflowUnder(parent: PathNode, offset: number): PathNode {
    if (parent.isOverflow && parent.parent?.isOverflow) return parent;
    return (
      parent.byKey?.get(OTHER_KEY) ??
      attach(new PathNode(new CallPath(OTHER, undefined, parent.path.thread, offset), parent, OTHER_KEY))
    );
  }

  #detach(pathNode: PathNode): void {
    pathNode.parent?.byKey?.delete(pathNode.key);
    if (!pathNode.isOverflow) this.#capacityLeft++;
  }
}

/** How many of a block's ancestors, from its parent up to the first that had ended, were open as it began. */
export function openAncestors<Span>(
  parent: Span | undefined,
  parentOf: (span: Span) => Span | undefined,
  wasOpen: (span: Span) => boolean,
): number {
  let count = 0;
  for (let above = parent; above !== undefined && count < LOOK_BACK && wasOpen(above); above = parentOf(above)) count++;
  return count;
}

export function nameOf({ name, group, thread, service }: CallPath): PathName {
  return { name, group, origin: { thread, service } };
}

function outermostLoop(from: PathNode): PathNode | undefined {
  let loop: PathNode | undefined;
  let above: PathNode | undefined = from;
  for (let level = 0; level < LOOK_BACK && above !== undefined; level++, above = above.parent) {
    if (above.steps !== undefined) loop = above;
  }
  return loop;
}

/** Parents first. */
function descendants({ byKey }: PathNode): PathNode[] {
  const found: PathNode[] = [];
  if (byKey !== undefined) walk([...byKey.values()], undefined, (pathNode) => void found.push(pathNode));
  return found;
}

function attach(pathNode: PathNode): PathNode {
  const parent = pathNode.parent as PathNode;
  parent.byKey ??= new Map();
  parent.byKey.set(pathNode.key, pathNode);
  return pathNode;
}
