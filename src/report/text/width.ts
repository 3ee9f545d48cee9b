// ASCII, Latin letters, and the signs that reports draw with: each takes one column.
const ONE_COLUMN_EACH = /^[ -~±µ·À-ſƒ─-▟…›∥✗▲]*$/;
// A column can hold a long emoji sequence, but hardly a longer one than this.
const MAX_CODE_UNITS_PER_COLUMN = 16;
const SPACE_BETWEEN_WORDS = /(?<!\d) | (?!(?:[nµm]?s|min|h)\b)/;

let loaded: typeof import("./unicode.ts") | undefined;

function unicode() {
  loaded ??= require("./unicode.ts") as typeof import("./unicode.ts");
  return loaded;
}

/** The columns that text takes in a terminal. It must hold no control characters. */
export function textWidth(text: string): number {
  return ONE_COLUMN_EACH.test(text) ? text.length : unicode().unicodeWidth(text);
}

/** Shortens text to a width, keeping its start. */
export function cutEnd(text: string, width: number): string {
  if (textWidth(text) <= width) return text;
  return width < 1 ? "" : `${head(text, width - 1)}…`;
}

/** Shortens text to a width, keeping its end. */
export function cutStart(text: string, width: number): string {
  return textWidth(text) <= width ? text : `…${tail(text, width - 1)}`;
}

/** Shortens a name to a width, keeping both ends: paths and URLs differ at the end. */
export function cutMiddle(text: string, width: number): string {
  if (textWidth(text) <= width) return text;
  if (width < 8) return cutEnd(text, width);
  const end = tail(text, Math.floor(width / 3));
  return `${head(text, width - 1 - textWidth(end))}…${end}`;
}

/** Breaks a sentence into lines at its spaces, but not between a number and its unit. */
export function wrap(sentence: string, width: number): string[] {
  const lines: string[] = [];
  for (const word of sentence.split(SPACE_BETWEEN_WORDS)) {
    const joined = `${lines.at(-1)} ${word}`;
    if (lines.length > 0 && textWidth(joined) <= width) lines[lines.length - 1] = joined;
    else lines.push(word);
  }
  return lines;
}

function head(text: string, width: number): string {
  return fitting(characters(text.slice(0, width * MAX_CODE_UNITS_PER_COLUMN)), width).join("");
}

function tail(text: string, width: number): string {
  const backwards = characters(text.slice(-width * MAX_CODE_UNITS_PER_COLUMN)).reverse();
  return fitting(backwards, width).reverse().join("");
}

function characters(text: string): string[] {
  return ONE_COLUMN_EACH.test(text) ? [...text] : unicode().graphemesOf(text);
}

function fitting(characters: string[], width: number): string[] {
  let used = 0;
  const firstLeftOut = characters.findIndex((character) => {
    used += textWidth(character);
    return used > width;
  });
  return firstLeftOut < 0 ? characters : characters.slice(0, firstLeftOut);
}
