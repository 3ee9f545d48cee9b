const MAX_TEXT_LENGTH = 20_000;
const MAX_NAME_LENGTH = 100;

const STATEMENT =
  /^[( ]*(select|insert|update|delete|with|merge|replace|upsert|call|exec|execute|begin|start|commit|rollback|savepoint|release|create|alter|drop|truncate|set|show|explain|lock|copy|values)\b/i;

// An instrumentation may truncate the text, so each token also ends at the end of the text.
const COMMENT = /--.*|\/\*[\s\S]*?(?:\*\/|$)/;
const STRING = /'(?:[^']|'')*'?/;
const ESCAPED_STRING = /'(?:[^'\\]|\\[\s\S]?|'')*'?/;
const DOUBLE_QUOTED = /"(?:[^"\\]|\\[\s\S]?|"")*"?/;
const DOLLAR_QUOTED = /\$(?<tag>[a-z_]\w*|)\$[\s\S]*?(?:\$\k<tag>\$|$)/;
/** Also a numbered parameter such as `$1`. A minus is a sign only where no operand precedes it. */
const NUMBER = /(?:(?<![\w$)\]] ?)-|(?<![\w$])[$:.]?)\d(?:e[+-]|[\w.])*|\b(?:true|false)\b/;
const UUID = /\b[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}\b/;

const STANDARD_TOKENS = tokenizer(COMMENT, /"[^"]*"|`[^`]*`/, [
  new RegExp(`\\be${ESCAPED_STRING.source}`),
  STRING,
  DOLLAR_QUOTED,
]);
/** In MySQL a backslash escapes, `"` quotes a string and not an identifier, and `#` starts a comment. */
const MYSQL_TOKENS = tokenizer(new RegExp(`${COMMENT.source}|#.*`), /`[^`]*`/, [ESCAPED_STRING, DOUBLE_QUOTED]);

function tokenizer(comment: RegExp, identifier: RegExp, strings: RegExp[]): RegExp {
  const literal = [...strings, UUID, NUMBER].map(({ source }) => source).join("|");
  return new RegExp(`(${comment.source})|(${identifier.source})|${literal}`, "gi");
}

/**
 * A statement without its literals and comments, short enough for a row: `SELECT * FROM users WHERE id IN (?)`.
 * Gives `undefined` for a text that is not SQL. `system` is the value of `db.system.name`.
 */
export function normalizeSql(text: string, system: string): string | undefined {
  const tokens = /mysql|mariadb|clickhouse/.test(system) ? MYSQL_TOKENS : STANDARD_TOKENS;
  const statement = text
    .slice(0, MAX_TEXT_LENGTH)
    .replace(tokens, (_, comment?: string, identifier?: string) => identifier ?? (comment === undefined ? "?" : " "))
    .replace(/\s+/g, " ")
    // The length of a list, or of a batch of rows, varies between calls of one statement.
    .replace(/\?(?: ?, ?(?:\?|null\b|default\b))+/gi, "?")
    .replace(/(\((?:[^()]|\([^()]*\))*\))(?: ?, ?\1)+/g, "$1")
    .replace(/^ | ?;? ?$/g, "");
  return STATEMENT.test(statement) ? shorten(statement) : undefined;
}

/** The list of columns goes first, since an ORM's statements differ mostly after it. A hash keeps them distinct. */
function shorten(statement: string): string {
  if (statement.length <= MAX_NAME_LENGTH) return statement;
  const brief = statement
    .replace(/^(select) .*? (from) /i, "$1 … $2 ")
    .replace(/^(insert into \S+) ?\(.*?\)/i, "$1 (…)");
  const cut =
    brief.length > MAX_NAME_LENGTH ? `${brief.slice(0, MAX_NAME_LENGTH).replace(/[\ud800-\udbff]$/, "")}…` : brief;
  return `${cut} #${hashOf(statement)}`;
}

/** Four digits of FNV-1a. */
function hashOf(text: string): string {
  let hash = 0x811c9dc5;
  for (let index = 0; index < text.length; index++) hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  return (hash >>> 16).toString(16).padStart(4, "0");
}
