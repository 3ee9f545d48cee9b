import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { marked } from "marked";
import { projectRoot } from "../support/process.js";

/** The paths of the files in a folder and its subfolders, from the project's root. */
export function filesIn(folder) {
  return readdirSync(join(projectRoot, folder), { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(projectRoot, join(entry.parentPath, entry.name)));
}

export const PAGES = ["README.md", "CONTRIBUTING.md", ...filesIn("docs").filter((file) => file.endsWith(".md"))];

export function readPage(page, root = projectRoot) {
  return readFileSync(join(root, page), "utf8");
}

/** Every part of a page, nested ones too, in reading order. */
export function tokensOf(markdown) {
  const tokens = [];
  marked.walkTokens(marked.lexer(markdown), (token) => {
    if (token.type !== "space") tokens.push(token);
  });
  return tokens;
}

export function relativeLinks(markdown) {
  const targets = tokensOf(markdown).flatMap(({ type, href, raw }) =>
    type === "html" ? Array.from(raw.matchAll(/(?:href|src)="([^"]*)"/g), ([, target]) => target) : (href ?? []),
  );
  return targets.filter((target) => !URL.canParse(target));
}

/** As GitHub makes them from the headings. */
function anchorsOf(markdown) {
  return tokensOf(markdown)
    .filter(({ type }) => type === "heading")
    .map(({ text }) => text.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, ""))
    .map((words) => words.replaceAll(" ", "-"));
}

/** The links of a page that lead to no file under `root`, or to no heading in it. */
export function brokenLinks(page, { root = projectRoot, markdown = readPage(page, root) } = {}) {
  return relativeLinks(markdown).filter((link) =>
    isBroken(link.startsWith("#") ? page + link : join(dirname(page), link), root),
  );
}

/** `link` is a path from `root`, with or without a heading's anchor. */
export function isBroken(link, root = projectRoot) {
  const [path, anchor] = decodeURI(link).split("#");
  if (!existsSync(join(root, path))) return true;
  return anchor !== undefined && path.endsWith(".md") && !anchorsOf(readPage(path, root)).includes(anchor);
}
