import type { CallNode } from "../../model/profile/call-tree.ts";
import { type Frame, isPackageLoading, placeOf } from "../../model/profile/samples.ts";
import { walk } from "../../model/tree/tree.ts";
import { excerpt, groupBy, totalOf, worstOf } from "./evidence.ts";
import type { PathFinding, ProfiledPath } from "./path-finding.ts";

/** Every program loads something, so this asks for more than other findings do. */
const LEAST_MS = 100;
const LEAST_SHARE = 0.2;

interface Load {
  readonly name: string;
  readonly time: number;
  readonly path: ProfiledPath;
  /** The function that called `require`. An `import` leaves no trace of its importer on the stack. */
  readonly caller: Frame | undefined;
}

/** With a profile: packages that took long to load, with the packages that they required. All threads add up. */
export function findImports(
  profiled: readonly ProfiledPath[],
  duration: (ms: number) => string,
): PathFinding<"import">[] {
  return groupBy(profiled.flatMap(outermostLoads), ({ name }) => name).flatMap((loads) => {
    const time = totalOf(loads);
    const { name, path, caller } = worstOf(loads);
    if (time < Math.max(LEAST_MS, path.rootTime * LEAST_SHARE)) return [];
    const paths = path.paths();
    const blocks = new Set(loads.map((load) => load.path)).size;
    const describe = (block: string) =>
      `${excerpt(name)} took ${duration(time)} to load` +
      (paths.length === 0 ? "" : ` in ${block}${blocks > 1 ? " and elsewhere" : ""}`) +
      (caller?.file === undefined ? "" : `, required by ${excerpt(placeOf({ ...caller, line: undefined }))}`);
    return { kind: "import", paths, time, describe };
  });
}

function outermostLoads(path: ProfiledPath): Load[] {
  const loads: Load[] = [];
  type Above = { caller?: Frame; isLoading?: boolean };
  walk<CallNode<Frame>, Above>(path.functions.calls.top.children, {}, ({ frame, total }, above) => {
    if (above.isLoading) return above;
    if (!isPackageLoading(frame)) return { caller: frame };
    loads.push({ name: frame.package as string, time: total, path, caller: above.caller });
    return { isLoading: true };
  });
  return loads;
}
