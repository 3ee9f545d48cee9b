// Splits JavaScript or TypeScript into just enough tokens to find its functions. The watchdog runs this, so it uses no
// regular expression, which rules out the usual tokenizers. It never fails: what it misreads, such as the text in JSX,
// spoils at most the rest of a line.

export interface Token {
  /** A string is one token with its quotes. A template's text is left out, and its `${` is a bracket. */
  readonly text: string;
  readonly isWord: boolean;
  /** Both from 0. */
  readonly line: number;
  readonly column: number;
  /** The index of the innermost open bracket around it, or -1. */
  readonly parent: number;
  /** For a bracket, the index of its partner. */
  partner?: number;
}

const CLOSER_OF: Record<string, string> = { "(": ")", "[": "]", "{": "}", "${": "}" };
const WORDS_BEFORE_REGEXP = ["return", "typeof", "case", "in", "of", "void", "yield", "await", "else", "throw"];

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let [at, line, lineStart, parent] = [0, 0, 0, -1];

  function advanceTo(end: number): void {
    for (; at < end; at++) if (source[at] === "\n") [line, lineStart] = [line + 1, at + 1];
  }

  function add(end: number, isWord = false): void {
    const text = source.slice(at, end);
    const token: Token = { text, isWord, line, column: at - lineStart, parent };
    const opener = tokens[parent];
    if (opener !== undefined && CLOSER_OF[opener.text] === text) {
      [token.partner, opener.partner, parent] = [parent, tokens.length, opener.parent];
    } else if (!isWord && text in CLOSER_OF) {
      parent = tokens.length;
    }
    tokens.push(token);
    advanceTo(end);
  }

  function skipTemplateText(): void {
    let end = at;
    while (end < source.length && source[end] !== "`" && !source.startsWith("${", end))
      end += source[end] === "\\" ? 2 : 1;
    advanceTo(end);
    add(source[end] === "$" ? end + 2 : end + 1);
  }

  while (at < source.length) {
    const char = source[at] as string;
    if (char <= " ") advanceTo(at + 1);
    else if (source.startsWith("//", at)) advanceTo(endOf(source, "\n", at));
    else if (source.startsWith("/*", at)) advanceTo(endOf(source, "*/", at + 2));
    else if (isWordChar(char)) add(endOfWord(source, at), true);
    else if (char === '"' || char === "'") add(endOfLiteral(source, at));
    else if (char === "/" && startsRegExp(tokens.at(-1))) add(endOfLiteral(source, at));
    else if (char === "`") {
      advanceTo(at + 1);
      skipTemplateText();
    } else if (char === "}" && tokens[parent]?.text === "${") {
      add(at + 1);
      skipTemplateText();
    } else add(source.startsWith("=>", at) ? at + 2 : at + 1);
  }
  return tokens;
}

function isWordChar(char: string): boolean {
  const isLetter = (char >= "a" && char <= "z") || (char >= "A" && char <= "Z") || char > "\u00a0";
  return isLetter || (char >= "0" && char <= "9") || char === "_" || char === "$" || char === "#";
}

function endOfWord(source: string, start: number): number {
  let end = start;
  while (end < source.length && isWordChar(source[end] as string)) end++;
  return end;
}

function endOf(source: string, terminator: string, from: number): number {
  const at = source.indexOf(terminator, from);
  return at < 0 ? source.length : at + terminator.length;
}

/** The end of a string or regular expression. One that does not end on its line is none, and is one character long. */
function endOfLiteral(source: string, start: number): number {
  const delimiter = source[start];
  let isInClass = false;
  for (let at = start + 1; at < source.length && source[at] !== "\n"; at++) {
    const char = source[at];
    if (char === "\\") at++;
    else if (char === delimiter && !isInClass) return at + 1;
    else if (delimiter === "/" && (char === "[" || char === "]")) isInClass = char === "[";
  }
  return start + 1;
}

/** After `<`, a slash closes a JSX element. */
function startsRegExp(previous: Token | undefined): boolean {
  if (previous === undefined) return true;
  if (previous.isWord) return WORDS_BEFORE_REGEXP.includes(previous.text);
  return previous.text === "=>" || (previous.text.length === 1 && !")]}<`".includes(previous.text));
}
