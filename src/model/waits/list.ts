import { qualifiedName } from "../record.ts";
import type { CallPath } from "../tree/call-path.ts";
import { walk } from "../tree/tree.ts";
import type { WaitCause } from "./table.ts";

/** The waits of one call path's self time that had the same cause and line. */
export interface Wait {
  /** Block names from the root. */
  path: string[];
  cause: WaitCause;
  /** A socket's `host:port`, or for `block` the block that released this one. */
  peer?: string;
  /** The wait was in the queue of libuv's thread pool, which was full of jobs of this kind, such as `scrypt`. */
  queuedBehind?: string;
  /** The program's function that awaited, and the line on which it did. */
  name?: string;
  file?: string;
  line?: number;
  count: number;
  /** Milliseconds. */
  time: number;
}

/** The longest first. */
export function waitsOf(roots: readonly CallPath[]): Wait[] {
  const waits: Wait[] = [];
  // Only a path with waits needs its list of names, and a tree can be very deep.
  const names: string[] = [];
  walk(roots, 0, (path, depth) => {
    names.length = depth;
    names.push(qualifiedName(path));
    for (const { site, count, time } of path.waits?.rows ?? []) {
      const { cause, peer, queuedBehind, frame } = site;
      const optional = { peer, queuedBehind, name: frame?.name, file: frame?.file, line: frame?.line };
      const known = Object.entries(optional).filter(([, value]) => value !== undefined);
      waits.push({ path: [...names], cause, ...Object.fromEntries(known), count, time });
    }
    return depth + 1;
  });
  return waits.sort((a, b) => b.time - a.time);
}
