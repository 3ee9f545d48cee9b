import { type Position, SourceFunctions } from "./source-functions.ts";

/**
 * A file with no source map that we can reach. Vitest, Jest and ts-node compile such a file in memory, which moves its
 * lines but keeps its names. So a function that is not where V8 says is looked up by its name.
 */
export class UnmappedSource {
  readonly #lines: string[];
  #functions: SourceFunctions | undefined;
  #wasCompiled = false;

  constructor(text: string) {
    this.#lines = text.split("\n");
  }

  /** Where the line cannot be known, it is -1. */
  original(position: Position, isCall: boolean): Position {
    const { functionName, lineNumber, columnNumber } = position;
    const unknown = this.#wasCompiled && lineNumber > 0 ? { ...position, lineNumber: -1 } : position;
    const name = lastWord(functionName);
    if (isCall || name === "") return unknown;
    if (!this.#wasCompiled && this.#lines[lineNumber]?.includes(name)) return position;

    this.#functions ??= new SourceFunctions(this.#lines.join("\n"));
    const there = this.#functions.enclosing(lineNumber, columnNumber, true);
    if (there?.line === lineNumber && there.column === columnNumber && !this.#wasCompiled) return position;
    const lines = this.#functions.all().flatMap((each) => (lastWord(each.name) === name ? each.line : []));
    if (lines.length === 0) return unknown;
    if (lines.includes(lineNumber)) return position;
    this.#wasCompiled = true;
    return { ...position, lineNumber: lines.length === 1 ? (lines[0] as number) : -1 };
  }
}

/** Of `get size` or `exports.parse`. */
function lastWord(name: string): string {
  return name.slice(Math.max(name.lastIndexOf("."), name.lastIndexOf(" ")) + 1);
}
