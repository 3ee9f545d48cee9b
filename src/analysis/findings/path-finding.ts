import type { FunctionTable } from "../../model/profile/samples.ts";
import type { CallPath } from "../../model/tree/call-path.ts";
import { walk } from "../../model/tree/tree.ts";

/** Samples and waits are summed for each call path, so a finding from them is about a path and not a block. */
export interface PathFinding<Kind extends string> {
  readonly kind: Kind;
  /** From the root down. Empty for time outside any block. */
  readonly paths: readonly CallPath[];
  readonly time: number;
  /** `name` is the last path's, as a sentence gives it. Without a full stop. */
  describe(name: string): string;
}

/** The functions of one call path, or those that ran outside any block. */
export interface ProfiledPath {
  readonly functions: FunctionTable;
  /** The self time that they are a part of. */
  readonly self: number;
  /** The time of its root, against which a finding is weighed. */
  readonly rootTime: number;
  paths(): CallPath[];
}

interface Link {
  readonly path: CallPath;
  readonly root: CallPath;
  readonly above: Link | undefined;
}

export function profiledPaths(roots: readonly CallPath[], outside: FunctionTable | undefined): ProfiledPath[] {
  const profiled: ProfiledPath[] = [];
  if (outside !== undefined) {
    const rootTime = roots.reduce((most, { total }) => Math.max(most, total), outside.time);
    profiled.push({ functions: outside, self: outside.time, rootTime, paths: () => [] });
  }
  walk<CallPath, Link | undefined>(roots, undefined, (path, above) => {
    const link = { path, root: above?.root ?? path, above };
    const { functions } = path;
    if (functions === undefined) return link;
    // A block can also run while a child of its own is open.
    const self = Math.max(path.self, functions.time);
    const rootTime = Math.max(link.root.total - (link.root.functions?.overhead ?? 0), functions.time);
    profiled.push({ functions, self, rootTime, paths: () => pathsTo(link) });
    return link;
  });
  return profiled;
}

function pathsTo(last: Link): CallPath[] {
  const paths: CallPath[] = [];
  for (let link: Link | undefined = last; link !== undefined; link = link.above) paths.push(link.path);
  return paths.reverse();
}
