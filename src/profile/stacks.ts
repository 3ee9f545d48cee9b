import type { Profiler } from "node:inspector";
import { isAbsolute, relative, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { packageOf } from "../model/profile/packages.ts";
import {
  ANONYMOUS,
  type Frame,
  GARBAGE_COLLECTOR,
  SPANWATCH,
  type Stack,
  StackTable,
} from "../model/profile/samples.ts";
import type { Position } from "./source-functions.ts";

// The watchdog runs this file in the middle of the program, so it uses no regular expression.

/** The rows for time that has no function of the program or its dependencies on the stack. */
const MODULE_LOADING: Frame = { name: "(module loading)" };
const NODE: Frame = { name: "(node)" };

const ROWS = [GARBAGE_COLLECTOR, MODULE_LOADING, NODE, SPANWATCH];

const TOP_LEVEL = "(top level)";
const WASM_FILE = "WebAssembly";
const MADE_UP_WASM_NAMES = ["wasm-function[", "js-to-wasm", "wasm-to-"];
const MAX_NAME_LENGTH = 200;
const MAX_LINES = 2 ** 22;
const MAX_KNOWN_FRAMES = 50_000;

/** Where a program ran, which decides how its files are named and which of them are its own. */
export interface Program {
  directory: string;
  /** The package that its entry file is in. The functions of a tool that is run from `node_modules` are its own. */
  package?: string | undefined;
  /** Our own code, where it is not in `node_modules`. */
  ownDirectory?: string | undefined;
  original?(position: Position, file: string, isCall: boolean): Position;
  /** The file or folder that the module loader was working on at a moment. */
  loadingAt?(time: number): string | undefined;
}

/** What is known at a node of V8's tree, and passes on to its children. */
interface Reached {
  /** The functions of the program and its dependencies so far. */
  readonly stack: Stack | undefined;
  /** The row for the time, if there are none. */
  readonly row: Stack;
  readonly isOurs: boolean;
  /** Node's module loader is running, and not code that it has loaded. */
  readonly isLoading?: boolean;
}

/** Turns the nodes of V8's profiles into call stacks of the functions that a user knows. */
export class StackReader {
  readonly #program: Program;
  #table = new StackTable();
  /** By URL, then by line and column. A compiler's profile has too many nodes to make a string key for each. */
  readonly #known = new Map<string, Map<number, { functionName: string; frame: Frame }>>();
  #knownCount = 0;

  constructor(program: Program) {
    this.#program = program;
  }

  /** The stack of a sample, by its node and time. Idle time has none. Parents must come before their children. */
  stacksOf(nodes: readonly Profiler.ProfileNode[]): (node: number, at?: number) => Stack | undefined {
    if (this.#knownCount > MAX_KNOWN_FRAMES) {
      this.#known.clear();
      this.#knownCount = 0;
      this.#table = new StackTable();
    }
    const root: Reached = { stack: undefined, row: this.#rowOf(NODE), isOurs: false };
    // A node's entry is its parent's until its own turn comes.
    const reached = new Map<number, Reached | undefined>();
    for (const { id, callFrame, children } of nodes) {
      const here = this.#step(reached.get(id) ?? root, this.#frameOf(callFrame));
      reached.set(id, callFrame.functionName === "(idle)" && callFrame.url === "" ? undefined : here);
      if (children !== undefined) for (const child of children) reached.set(child, here);
    }
    return (node, at) => {
      const here = reached.get(node);
      const file = here?.isLoading && at !== undefined ? this.#program.loadingAt?.(at) : undefined;
      if (file === undefined) return here?.stack ?? here?.row;
      // It may be a package's folder.
      return this.#loading(this.#dependencyOf(`${file}/`), here?.stack);
    };
  }

  /** The function that begins at `start`, with the line of a call in it. None unless it is the program's own. */
  callerAt(start: Position, call: Position): Frame | undefined {
    // First, since it may show that the file's lines have moved.
    const { name } = this.#describe(start);
    const { file, line, package: dependency } = this.#describe(call, true);
    return file === undefined || dependency !== undefined ? undefined : { name, file, line };
  }

  #step(above: Reached, frame: Frame): Reached {
    if (frame === NODE) return above;
    const { stack, row, isOurs } = above;
    if (frame === GARBAGE_COLLECTOR) return { stack: undefined, row: this.#rowOf(frame), isOurs };
    if (frame === SPANWATCH) return { stack, row: this.#rowOf(frame), isOurs: true };
    if (frame === MODULE_LOADING) return isOurs ? above : { stack, row: this.#rowOf(frame), isOurs, isLoading: true };
    // OpenTelemetry's context manager stands between a block and its function.
    if (isOurs && frame.package?.startsWith("@opentelemetry/")) return above;
    const isLoaded = above.isLoading && frame.name === TOP_LEVEL && frame.package !== undefined;
    return { stack: { frame, caller: isLoaded ? this.#loading(frame.package, stack) : stack }, row, isOurs: false };
  }

  /** A dependency that loads more of its own files gets no further frame. */
  #loading(dependency: string | undefined, caller: Stack | undefined): Stack {
    if (dependency !== undefined && caller?.frame.package === dependency) return caller;
    const place = dependency === undefined ? {} : { file: `node_modules/${dependency}/`, package: dependency };
    return this.#table.stack(this.#table.frame({ ...MODULE_LOADING, ...place }), caller);
  }

  #rowOf(frame: Frame): Stack {
    return this.#table.stack(this.#table.frame(frame), undefined);
  }

  #frameOf(position: Position): Frame {
    const { functionName, url, lineNumber, columnNumber } = position;
    // With no URL it is native code, a regular expression or the result of `eval`.
    if (url === "") return ROWS.find(({ name }) => name === functionName) ?? NODE;
    const script = this.#known.get(url);
    const place = lineNumber + columnNumber * MAX_LINES;
    const known = script?.get(place);
    if (known?.functionName === functionName) return known.frame;
    const frame = this.#describe(position);
    this.#known.set(url, (script ?? new Map()).set(place, { functionName, frame }));
    this.#knownCount++;
    return frame;
  }

  #describe(generated: Position, isCall = false): Frame {
    if (generated.url.startsWith("node:internal/modules/")) return MODULE_LOADING;
    if (generated.url.startsWith("node:")) return NODE;
    if (generated.url.startsWith("wasm:")) return this.#describeWasm(generated);
    const { directory, ownDirectory, original } = this.#program;
    const script = pathOf(generated.url);
    if (ownDirectory !== undefined && script.startsWith(ownDirectory + sep)) return SPANWATCH;
    // A dependency is shown by its name, so its source map is not worth the time to read.
    const isMapped = original !== undefined && this.#dependencyOf(script) === undefined;
    const { functionName, url, lineNumber, columnNumber } = isMapped ? original(generated, script, isCall) : generated;
    const path = pathOf(url);
    const dependency = this.#dependencyOf(path);
    if (dependency === "spanwatch") return SPANWATCH;
    const isTopLevel = lineNumber <= 0 && columnNumber <= 0 && generated.lineNumber <= 0 && generated.columnNumber <= 0;
    return this.#table.frame({
      name: functionName.slice(0, MAX_NAME_LENGTH) || (isTopLevel ? TOP_LEVEL : ANONYMOUS),
      file: shortened(path, directory),
      line: lineNumber < 0 ? undefined : lineNumber + 1,
      package: dependency,
    });
  }

  /** V8 makes up a name for a function that has none, and for the glue around it. Such time is the caller's. */
  #describeWasm({ functionName }: Position): Frame {
    const name = functionName.startsWith("$") ? functionName.slice(1) : functionName;
    const isNumbered = functionName.startsWith("$func") && Number.isInteger(Number(name.slice("func".length)));
    if (name === "" || isNumbered || MADE_UP_WASM_NAMES.some((start) => name.startsWith(start))) return NODE;
    return this.#table.frame({ name: name.slice(0, MAX_NAME_LENGTH), file: WASM_FILE });
  }

  #dependencyOf(path: string): string | undefined {
    const name = packageOf(path);
    return name === this.#program.package ? undefined : name;
  }
}

/** Of a URL that is no file's, the parts that may hold a secret are left out: credentials, a query, inline code. */
function pathOf(url: string): string {
  if (url.startsWith("data:")) return "data:";
  try {
    if (url.startsWith("file:")) return fileURLToPath(url);
  } catch {
    // It is from another operating system.
  }
  const schemeEnd = url.indexOf("://");
  // A single letter is a drive on Windows.
  if (schemeEnd < 2) return url;
  const [authority = "", ...path] = (
    url
      .slice(schemeEnd + 3)
      .split("?")[0]
      ?.split("#")[0] ?? ""
  ).split("/");
  return [`${url.slice(0, schemeEnd)}:/`, authority.slice(authority.lastIndexOf("@") + 1), ...path].join("/");
}

function shortened(path: string, directory: string): string {
  if (!isAbsolute(path)) return path;
  const inside = relative(directory, path);
  return inside.startsWith(`..${sep}`) || isAbsolute(inside) ? path : inside.replaceAll(sep, "/");
}
