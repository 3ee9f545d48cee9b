import { isId } from "./url-path.ts";

const VARIABLE = ":id";
const MAX_SEGMENTS = 16;
const MAX_NODES = 2000;
const MAX_LITERALS = 64;
/** A route's segments repeat and a slug seldom does, so many values that were seen only once mark a variable. */
const MAX_SEEN_ONCE = 24;
const WORD = /^[a-z]*$/i;

/** A template's prefix, with the segments that have followed it. */
class Prefix {
  readonly template: string;
  readonly literals = new Map<string, Prefix>();
  variable: Prefix | undefined;
  /** It has had too many values, and takes no new literal. */
  isSaturated = false;
  isRepeated = false;

  constructor(template: string) {
    this.template = template;
  }
}

/**
 * Infers route templates from the paths that it is given: `/users/42/avatar` becomes `/users/:id/avatar`. A segment is
 * folded if it looks like an id, or once its position has had many different values. So the templates are bounded.
 */
export class PathTemplates {
  readonly #roots = new Map<string, Prefix>();
  #nodes = 0;

  /** Paths in different scopes, such as hosts, do not affect each other. The caller bounds the number of scopes. */
  of(path: string, scope = ""): string {
    if (!path.startsWith("/")) return path === "" || path === "*" ? path : "/*";
    let prefix = this.#roots.get(scope) ?? new Prefix("");
    this.#roots.set(scope, prefix);
    for (let start = 1, depth = 0; start <= path.length; depth++) {
      const slash = path.indexOf("/", start);
      const end = slash < 0 ? path.length : slash;
      const next = depth < MAX_SEGMENTS ? this.#next(prefix, path.slice(start, end)) : undefined;
      if (next === undefined) return `${prefix.template}/*`;
      prefix = next;
      start = end + 1;
    }
    return prefix.template;
  }

  #next(prefix: Prefix, segment: string): Prefix | undefined {
    const known = prefix.literals.get(segment);
    if (known !== undefined) {
      known.isRepeated = true;
      return known;
    }
    if (prefix.isSaturated || isId(segment) || saturate(prefix)) {
      prefix.variable ??= this.#extend(prefix, VARIABLE);
      return prefix.variable;
    }
    const literal = this.#extend(prefix, segment);
    if (literal !== undefined) prefix.literals.set(segment, literal);
    return literal;
  }

  #extend({ template }: Prefix, segment: string): Prefix | undefined {
    if (this.#nodes === MAX_NODES) return undefined;
    this.#nodes++;
    return new Prefix(`${template}/${segment}`);
  }
}

/** Marks a prefix that has too many literals, and evicts those that are likely slugs. Returns whether it did. */
function saturate(prefix: Prefix): boolean {
  const seenOnce = [...prefix.literals].filter(([, { isRepeated }]) => !isRepeated).map(([segment]) => segment);
  // Anything but a plain word is more often a slug or a file's name, and counts twice.
  const slugs = seenOnce.filter((segment) => !WORD.test(segment));
  if (seenOnce.length + slugs.length < MAX_SEEN_ONCE && prefix.literals.size < MAX_LITERALS) return false;
  for (const slug of slugs) prefix.literals.delete(slug);
  prefix.isSaturated = true;
  return true;
}
