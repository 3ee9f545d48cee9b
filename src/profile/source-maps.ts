import fs from "node:fs";
import { findSourceMap } from "node:module";
import { dirname, isAbsolute, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { decode, type SourceMapSegment } from "@jridgewell/sourcemap-codec";
import { type Position, SourceFunctions } from "./source-functions.ts";
import { UnmappedSource } from "./unmapped-source.ts";

// The watchdog runs this in the middle of the program. So it uses no regular expression, which rules out the libraries
// that resolve a map's URLs, and it does not call a mock that the program may have put on `fs` since.
const { readFileSync, statSync } = fs;

/** A source map as JSON. It has either `sections` or the rest. */
interface Payload {
  sections?: { offset: { line: number; column: number }; map: Payload }[];
  sourceRoot?: string;
  sources: (string | null)[];
  sourcesContent?: (string | null)[];
  names?: string[];
  mappings: string;
}

interface Source {
  url: string;
  content: string | undefined;
  /** `null` if its text cannot be had. */
  functions?: SourceFunctions | null;
}

/** A map, or one section of it, which begins at this line and column of the generated code. */
interface Section {
  line: number;
  column: number;
  sources: Source[];
  names: string[];
  lines: SourceMapSegment[][];
}

const MAP_COMMENTS = ["//# sourceMappingURL=", "//@ sourceMappingURL="];
/** Hot reloading makes new files without end. */
const MAX_SCRIPTS = 5000;
const LONGEST_HANDWRITTEN = 256 * 1024;

/** Leads from the code that ran back to the code that was written. V8 and Node leave that undone in a profile. */
export class SourceMaps {
  readonly #maps = new Map<string, Section[] | UnmappedSource>();

  /** The position itself, where `file` has no map or a damaged one. A call keeps its own line. */
  original(position: Position, file: string, isCall = false): Position {
    try {
      if (!this.#maps.has(file)) {
        if (this.#maps.size >= MAX_SCRIPTS) this.#maps.clear();
        // Set first, so that a load that throws is not tried again.
        this.#maps.set(file, []).set(file, loadMap(file));
      }
      const map = this.#maps.get(file) ?? [];
      return Array.isArray(map) ? (lookUp(map, position, isCall) ?? position) : map.original(position, isCall);
    } catch {
      return position;
    }
  }
}

function loadMap(file: string): Section[] | UnmappedSource {
  if (!isAbsolute(file)) return [];
  // Only Node has the map of code that a loader such as tsx compiled in memory. For a URL, or a path in `node_modules`,
  // its lookup would match a regular expression.
  const payload = file.includes("node_modules") ? undefined : findSourceMap(file)?.payload;
  if (payload !== undefined) return sectionsOf(payload as Payload, file);

  const code = readText(file) ?? "";
  const at = Math.max(...MAP_COMMENTS.map((comment) => code.lastIndexOf(comment)));
  if (at < 0) return code.length > LONGEST_HANDWRITTEN || file.includes("node_modules") ? [] : new UnmappedSource(code);
  const address = (code.slice(code.indexOf("=", at) + 1).split("\n", 1)[0] as string).trim();
  if (address.startsWith("data:")) {
    const data = address.slice(address.indexOf(",") + 1);
    const json = address.includes(";base64,") ? Buffer.from(data, "base64").toString() : decodeURIComponent(data);
    return sectionsOf(JSON.parse(json), file);
  }
  const mapFile = resolved(decodeURI(address.split("?", 1)[0] as string), file);
  return sectionsOf(JSON.parse(readText(mapFile) as string), mapFile);
}

function sectionsOf(map: Payload, mapFile: string, line = 0, column = 0): Section[] {
  if (map.sections !== undefined) {
    return map.sections.flatMap(({ offset, map }) => sectionsOf(map, mapFile, line + offset.line, offset.column));
  }
  const root = map.sourceRoot && !map.sourceRoot.endsWith("/") ? `${map.sourceRoot}/` : (map.sourceRoot ?? "");
  const sources = map.sources.map((source, index) => ({
    url: resolved(source?.includes("://") ? source : root + (source ?? ""), mapFile),
    content: map.sourcesContent?.[index] ?? undefined,
  }));
  return [{ line, column, sources, names: map.names ?? [], lines: decode(map.mappings) }];
}

/** A path, unless the address is a URL of another kind, such as `webpack://app/src/main.ts`. */
function resolved(address: string, fromFile: string): string {
  if (address.startsWith("file:")) return fileURLToPath(address);
  return address.includes("://") ? address.replaceAll("/./", "/") : resolve(dirname(fromFile), address);
}

/** Reading anything but a regular file, such as a script from a pipe, could block. */
function readText(file: string): string | undefined {
  return statSync(file, { throwIfNoEntry: false })?.isFile() ? readFileSync(file, "utf8") : undefined;
}

function lookUp(sections: Section[], position: Position, isCall: boolean): Position | undefined {
  const { functionName, lineNumber, columnNumber } = position;
  const section = sections.findLast(
    ({ line, column }) => line < lineNumber || (line === lineNumber && column <= columnNumber),
  );
  if (section === undefined) return undefined;
  // A file's top level begins at its first character, which in a bundle belongs to some other file, or to none.
  if (functionName === "" && lineNumber === 0 && columnNumber === 0) {
    const [only, another] = sections.flatMap(({ sources }) => sources);
    return only && another === undefined ? { functionName, url: only.url, lineNumber, columnNumber } : undefined;
  }
  const line = lineNumber - section.line;
  const column = line === 0 ? columnNumber - section.column : columnNumber;
  const segments = section.lines[line] ?? [];
  const before = segments.findLast(([start]) => start <= column);
  // A function that the compiler made, such as the generator for an async function, may be mapped only in its body.
  const segment = isMapped(before) ? before : firstMappedAfter(section, line, column);
  const source = segment && section.sources[segment[1]];
  if (segment === undefined || source === undefined) return undefined;
  if (isCall) return { functionName, url: source.url, lineNumber: segment[2], columnNumber: segment[3] };

  const found = functionsOf(source)?.enclosing(segment[2], segment[3], segment === before);
  if (found !== undefined) {
    return { functionName: found.name, url: source.url, lineNumber: found.line, columnNumber: found.column };
  }
  if (segment !== before) return undefined;
  // V8 points at the parameters. If a name begins exactly where this function's would, it is the one before minifying.
  const nameIndex = segments.find(([start]) => functionName !== "" && start === column - functionName.length)?.[4];
  const name = section.names[nameIndex ?? -1] ?? functionName;
  return { functionName: name, url: source.url, lineNumber: segment[2], columnNumber: segment[3] };
}

type MappedSegment = Exclude<SourceMapSegment, [number]>;

function isMapped(segment: SourceMapSegment | undefined): segment is MappedSegment {
  return segment !== undefined && segment.length > 1;
}

function firstMappedAfter({ lines }: Section, line: number, column: number): MappedSegment | undefined {
  for (let at = line; at < lines.length; at++) {
    const segment = lines[at]?.find((segment) => isMapped(segment) && (at > line || segment[0] > column));
    if (isMapped(segment)) return segment;
  }
  return undefined;
}

function functionsOf(source: Source): SourceFunctions | null {
  if (source.functions === undefined) {
    const text = source.content ?? (isAbsolute(source.url) ? readText(source.url) : undefined);
    source.functions = text === undefined ? null : new SourceFunctions(text);
    source.content = undefined;
  }
  return source.functions;
}
