// A URL's path may hold ids, which would give every request a row of its own, and secrets.

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const EXTENSION = /\.[a-z]{1,5}$/;
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/]*/i;
const SHORTEST_TOKEN = 16;
const LONGEST_SEGMENT = 64;
/** Most paths fail this test, and so skip the slower ones. */
const MAY_HOLD_SECRET = new RegExp(`[@=%]|[^/]{${SHORTEST_TOKEN}}`);

/** The path of a request's target. A proxy's target is a whole URL, and `;` starts parameters such as a session id. */
export function pathOf(target: string): string {
  const end = target.search(/[?#]/);
  let path = end < 0 ? target : target.slice(0, end);
  if (!path.startsWith("/")) path = path.replace(ORIGIN, "");
  return (path.includes(";") ? path.replace(/;[^/]*/g, "") : path) || "/";
}

/** For an attribute: plain ids stay, since they tell which request was the slow one. */
export function redactTokens(path: string): string {
  if (!MAY_HOLD_SECRET.test(path)) return path;
  return path.replace(/[^/]+/g, (segment) => (mayBeSecret(segment) ? "REDACTED" : segment));
}

/** Whether a segment's form alone shows that it is no part of a route. */
export function isId(segment: string): boolean {
  const stem = segment.replace(EXTENSION, "");
  // Up to three digits beside letters make a word: `v2`, `oauth2`, `sha256`.
  const isNumbered = /^\d+$/.test(stem) || count(stem, /\d/g) > 3 || /^(?=.*\d)[\da-f]{7,}$/i.test(stem);
  return isNumbered || UUID.test(stem) || mayBeSecret(segment);
}

/** An e-mail address, a `key=value`, or a long text that is not made of words. */
function mayBeSecret(segment: string): boolean {
  if (segment.length > LONGEST_SEGMENT || /.(@|%40|=|%3d)/i.test(segment)) return true;
  const stem = segment.replace(EXTENSION, "");
  if (stem.length < SHORTEST_TOKEN || UUID.test(stem) || !/[a-z]/i.test(stem)) return false;
  const mixesDigits = count(stem, /[a-z]\d|\d[a-z]/gi) > 1;
  const mixesCase = count(stem, /[A-Z]/g) * 4 > stem.length;
  return mixesDigits || mixesCase || /[^\W_]{32}/.test(stem);
}

function count(text: string, pattern: RegExp): number {
  return text.match(pattern)?.length ?? 0;
}
