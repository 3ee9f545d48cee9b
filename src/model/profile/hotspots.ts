import { qualifiedName } from "../record.ts";
import type { Recording } from "../recording.ts";
import { walk } from "../tree/tree.ts";
import { packageOfFrame } from "./packages.ts";
import { type Frame, FunctionTable, framesOf, type Sample } from "./samples.ts";

/** One function's time under one call path, while no block below that path held the thread. */
export interface Hotspot {
  /** Block names from the root. Empty for time outside any block. */
  path: string[];
  name: string;
  file?: string;
  line?: number;
  /** The package of its file. For `(module loading)`, the package that was loaded. */
  package?: string;
  /** Milliseconds in the function itself, and together with all that it called. */
  self: number;
  total: number;
}

/** The largest `self` first. */
export function hotspotsOf(recording: Recording): Hotspot[] {
  const hotspots: Hotspot[] = [];
  const add = (path: string[], functions: FunctionTable | undefined) => {
    for (const { frame, self, total } of functions?.list() ?? []) {
      const { name, file, line } = frame;
      const place = { ...(file !== undefined && { file }), ...(line !== undefined && { line }) };
      const owner = packageOfFrame(frame);
      hotspots.push({ path: [...path], name, ...place, ...(owner !== undefined && { package: owner }), self, total });
    }
  };
  add([], recording.outsideBlocks);
  // Only a path with functions needs its list of names, and a tree can be very deep.
  const names: string[] = [];
  walk(recording.paths(), 0, (path, depth) => {
    names.length = depth;
    names.push(qualifiedName(path));
    add(names, path.functions);
    return depth + 1;
  });
  return hotspots.sort((a, b) => b.self - a.self || b.total - a.total);
}

/** The functions of any choice of samples. */
export function functionsOf(samples: Iterable<Pick<Sample, "stack" | "time">>): FunctionTable {
  const functions = new FunctionTable();
  for (const { stack, time } of samples) functions.add(stack, time);
  return functions;
}

/** One box of a flame graph: a function, as it was reached by one chain of calls. */
export interface Call {
  readonly frame: Frame;
  self: number;
  total: number;
  /** The largest `total` first. */
  readonly children: Call[];
}

/** The outermost calls, the largest first. A dependency's frames are all there. The samples share a `StackTable`. */
export function callTreeOf(samples: Iterable<Pick<Sample, "stack" | "time">>): Call[] {
  const top: Call = { frame: { name: "" }, self: 0, total: 0, children: [] };
  for (const { stack, time } of samples) {
    let call = top;
    for (const frame of framesOf(stack)) {
      const { children } = call;
      call = children.find((child) => child.frame === frame) ?? { frame, self: 0, total: 0, children: [] };
      if (call.total === 0 && !children.includes(call)) children.push(call);
      call.total += time;
    }
    call.self += time;
  }
  walk([top], undefined, ({ children }) => void children.sort((a, b) => b.total - a.total));
  return top.children;
}
