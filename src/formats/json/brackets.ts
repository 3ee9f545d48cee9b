import { formatCount } from "../../model/count.ts";
import { ParseError } from "../input/errors.ts";
import { needHeap } from "../input/heap.ts";
import { LIMITS } from "../input/limits.ts";

const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}');
/** Anything shorter is covered by the check of the heap that follows each read of the file. */
const LARGE_JSON = 64 * 1024;
/** An empty object in a list takes 64 bytes, and counts as two values. */
const BYTES_PER_VALUE = 32;

/** Finds where a JSON document ends, and refuses one that `JSON.parse` would run out of memory on. */
export class BracketCounter {
  /** The last line ended inside a string, which JSON does not allow. */
  isInString = false;
  values = 0;
  #depth = 0;

  /** The index after the document's last bracket, or `undefined` if it goes on past this line. */
  endIn(line: string, from = 0): number | undefined {
    for (let at = from; at < line.length; at++) {
      const code = line.charCodeAt(at);
      if (code === QUOTE) {
        at = closingQuote(line, at);
        this.isInString = at < 0;
        if (at < 0) break;
      } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
        if (++this.#depth > LIMITS.jsonNesting) throw pastLimit(`nests over ${formatCount(LIMITS.jsonNesting)} deep`);
        this.#countValue();
      } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
        if (--this.#depth === 0) return at + 1;
      } else if (code === COMMA) {
        this.#countValue();
      }
    }
    return undefined;
  }

  #countValue(): void {
    if (++this.values > LIMITS.jsonValues) throw pastLimit(`holds over ${formatCount(LIMITS.jsonValues)} values`);
  }
}

/** -1 if the string does not end on this line. */
function closingQuote(line: string, opening: number): number {
  for (let at = line.indexOf('"', opening + 1); ; at = line.indexOf('"', at + 1)) {
    let backslashes = 0;
    while (line.charCodeAt(at - backslashes - 1) === BACKSLASH) backslashes++;
    if (backslashes % 2 === 0) return at;
  }
}

/** Refuses JSON that would exhaust the stack or the heap. `counted` saves a pass, if it has been through the text. */
export function checkJsonSize(json: string, counted?: BracketCounter): void {
  if (json.length <= 2 * LIMITS.jsonNesting) return;
  const brackets = counted ?? new BracketCounter();
  if (counted === undefined) brackets.endIn(json);
  if (json.length < LARGE_JSON) return;
  // Parsing makes a flat copy of the text, and then copies its strings. One wide character doubles a string's size.
  const bytesPerCharacter = /[\u0100-\uffff]/.test(json) ? 4 : 2;
  needHeap(json.length * bytesPerCharacter + brackets.values * BYTES_PER_VALUE);
}

function pastLimit(what: string): ParseError {
  return new ParseError(`this JSON ${what}, which is the limit`);
}
