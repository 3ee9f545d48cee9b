import type { Runtime } from "node:inspector";
import { type Token, tokenize } from "./source-tokens.ts";

// A source map relates positions, and at best the names of variables. So what a function was called is read from the
// original text, around the position to which its compiled form maps.

/** A function's name and where it begins, as in a V8 profile: lines and columns count from 0. */
export type Position = Pick<Runtime.CallFrame, "functionName" | "url" | "lineNumber" | "columnNumber">;

export interface SourceFunction {
  /** Empty if it has none. */
  readonly name: string;
  /** Where its parameters begin, both from 0. */
  readonly line: number;
  readonly column: number;
}

/** Indexes of tokens. */
interface Extent {
  /** Its first modifier, keyword or name. */
  start: number;
  parameters: number;
  end: number;
}

const NOT_A_NAME = ["if", "for", "while", "switch", "with", "await"];
const MODIFIERS = ["export", "default", "public", "private", "protected", "static", "override", "async", "function"];
const BEFORE_NAME = [...MODIFIERS, "*", "get", "set"];
const DECLARATIONS = ["const", "let", "var"];
const STATEMENTS = [...DECLARATIONS, "export", "function", "class", "return", "if", "for", "while"];
/** After one of these in a type, `{` begins an object type and not a function's body. */
const BEFORE_TYPE = [":", "|", "&", "=>", "?", "is", "extends", "keyof", "readonly"];

/** The functions of one file of JavaScript or TypeScript. */
export class SourceFunctions {
  readonly #tokens: Token[];
  /** Outer ones first. */
  readonly #extents: Extent[] = [];

  constructor(source: string) {
    this.#tokens = tokenize(source);
    // An arrow after a return type has no function of its own.
    const usedArrows = new Set<number>();
    for (const [index, { text, isWord, partner }] of this.#tokens.entries()) {
      let body: number | undefined;
      if (text === "(" && partner !== undefined) body = this.#bodyAfter(partner + 1);
      else if (isWord && this.#text(index + 1) === "=>") body = index + 1;
      if (body === undefined || usedArrows.has(body)) continue;
      const isArrow = this.#text(body) === "=>";
      const start = isArrow ? this.#startOfArrow(index) : this.#startOfFunction(index);
      if (start === undefined) continue;
      usedArrows.add(body);
      this.#extents.push({ start, parameters: index, end: this.#endOfBody(isArrow ? body + 1 : body) });
    }
  }

  /** The innermost function at a position. Without `withHeader`, what stands before its parameters is not part of it. */
  enclosing(line: number, column: number, withHeader: boolean): SourceFunction | undefined {
    const compare = (index: number) => {
      const token = this.#tokens[index] as Token;
      return token.line - line || token.column - column;
    };
    const extent = this.#extents.findLast(
      ({ start, parameters, end }) => (withHeader ? compare(start) <= 0 : compare(parameters) < 0) && compare(end) >= 0,
    );
    return extent && this.#describe(extent);
  }

  all(): SourceFunction[] {
    return this.#extents.map((extent) => this.#describe(extent));
  }

  #describe(extent: Extent): SourceFunction {
    const token = this.#tokens[extent.parameters] as Token;
    return { name: this.#ownName(extent) ?? this.#assignedName(extent.start), line: token.line, column: token.column };
  }

  #text(index: number): string {
    return this.#tokens[index]?.text ?? "";
  }

  /** The index after a token, or after the whole of the brackets that it opens. */
  #next(index: number): number {
    return Math.max(index, this.#tokens[index]?.partner ?? 0) + 1;
  }

  #previous(index: number): number {
    return Math.min(index, this.#tokens[index]?.partner ?? index) - 1;
  }

  /** The `{` or `=>` that follows parameters, past any return type. */
  #bodyAfter(first: number): number | undefined {
    if (this.#text(first) !== ":") return ["{", "=>"].includes(this.#text(first)) ? first : undefined;
    let angles = 0;
    for (let at = first + 1; at < this.#tokens.length; at = this.#next(at)) {
      const text = this.#text(at);
      if (text === "<" || text === ">") angles += text === "<" ? 1 : -1;
      if ([";", ")", "]", "}"].includes(text) || STATEMENTS.includes(text)) break;
      if (angles > 0) continue;
      if (text === "," || text === "=") break;
      if (text === "{" && !BEFORE_TYPE.includes(this.#text(at - 1))) return at;
      // In `f(): () => void {`, the arrow is part of the type.
      if (text === "=>" && !(at === this.#next(first + 1) && this.#text(first + 1) === "(")) return at;
    }
    return undefined;
  }

  /** The token before parameters, past any type parameters. */
  #beforeParameters(parameters: number): number {
    let at = parameters - 1;
    for (let angles = 0; at >= 0 && (angles > 0 || this.#text(at) === ">"); at = this.#previous(at)) {
      if (this.#text(at) === ">") angles++;
      else if (this.#text(at) === "<") angles--;
      else if (this.#text(at) === ";") return parameters - 1;
    }
    return at;
  }

  #startOfArrow(parameters: number): number | undefined {
    const before = this.#beforeParameters(parameters);
    // In `a ? f(b) : c => d`, the parentheses are a call's.
    if (this.#text(before - 1) === "?" && this.#tokens[before]?.isWord && this.#text(before) !== "async")
      return undefined;
    return this.#text(before) === "async" ? before : before + 1;
  }

  #startOfFunction(parameters: number): number | undefined {
    const name = this.#beforeParameters(parameters);
    let start = this.#previous(name) + 1;
    while (BEFORE_NAME.includes(this.#text(start - 1))) start--;
    const before = this.#text(start - 1);
    const isCatchClause = this.#text(name) === "catch" && before === "}" && this.#isTryBlock(start - 1);
    const isCall = ["extends", ".", "?", "case"].includes(before) && this.#text(start) !== "function";
    return NOT_A_NAME.includes(this.#text(name)) || isCatchClause || isCall ? undefined : start;
  }

  #isTryBlock(close: number): boolean {
    return this.#text(this.#previous(close)) === "try";
  }

  #endOfBody(body: number): number {
    let end = this.#next(body);
    while (this.#text(body) !== "{" && end < this.#tokens.length) {
      const { text, line } = this.#tokens[end] as Token;
      if ([",", ";", ")", "]", "}"].includes(text)) break;
      if (STATEMENTS.includes(text) && line > (this.#tokens[end - 1] as Token).line) break;
      end = this.#next(end);
    }
    return Math.min(end, this.#tokens.length) - 1;
  }

  /** As V8 has it: a constructor is named after its class, and an accessor is `get size`. */
  #ownName({ start, parameters }: Extent): string | undefined {
    const at = this.#beforeParameters(parameters);
    const text = this.#text(at);
    if (at < start || ["function", "*", "async"].includes(text)) return undefined;
    if (text === "constructor") return this.#className((this.#tokens[at] as Token).parent);
    const modifier = this.#text(this.#previous(at));
    return modifier === "get" || modifier === "set" ? `${modifier} ${this.#key(at)}` : this.#key(at);
  }

  #className(body: number): string {
    let at = body - 1;
    while (at > 0 && this.#text(at) !== "class") at = this.#previous(at);
    return ["{", "extends"].includes(this.#text(at + 1)) ? this.#assignedName(at) : this.#text(at + 1);
  }

  /** The variable or property that the expression at `start` is given to. */
  #assignedName(start: number): string {
    if (this.#text(start) === "export" || this.#text(start - 1) === "default") return "default";
    const operator = this.#text(start - 1);
    if (operator === ":") return ["{", ","].includes(this.#text(this.#previous(start - 2))) ? this.#key(start - 2) : "";
    if (operator !== "=") return "";
    // In `const parse: Parser = …`, the name is before the type.
    let name = start - 2;
    for (let at = name; at >= 0 && this.#tokens[at]?.line === this.#tokens[start - 1]?.line; at = this.#previous(at)) {
      const text = this.#text(at);
      if (DECLARATIONS.includes(text) || [";", "{", "(", "="].includes(text)) break;
      if (text === ":") name = at - 1;
    }
    return this.#key(name);
  }

  /** A name, a string or a computed key that ends at this token. */
  #key(end: number): string {
    const { text = "", isWord } = this.#tokens[end] ?? {};
    if (text === "]")
      return this.#tokens
        .slice(this.#previous(end) + 1, end + 1)
        .map((token) => token.text)
        .join("");
    if (text.startsWith('"') || text.startsWith("'")) return text.slice(1, -1);
    return isWord ? text : "";
  }
}
