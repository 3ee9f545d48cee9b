import { join } from "node:path";
import { expect, test } from "vitest";
import { brokenLinks, filesIn, isBroken, PAGES, readPage, relativeLinks } from "./pages.js";

/** The pages that a message or a comment names, by their paths from the project's root. */
const pagesNamedIn = (text) => text.match(/(?<![\w/.-])(docs\/[\w/-]+|README|CONTRIBUTING)\.md(#[\w-]+)?/g) ?? [];
/** The project's files and folders that a page names in prose or in a command. */
const pathsNamedIn = (text) => text.match(/(?<=[` ]|spanwatch\/)(src|test|examples|\.build|\.ci)\/[\w./-]*/g) ?? [];

test.each(PAGES)("the links of %s lead to files and headings that exist", (page) => {
  expect(brokenLinks(page)).toEqual([]);
});

test("the pages that messages and comments name exist", () => {
  const files = ["src", "test", "examples", "docker", ".build", ".ci"].flatMap(filesIn).concat("docker-compose.yml");
  const links = files
    .filter((file) => !file.includes("node_modules") && file !== "test/docs/links.test.js")
    .flatMap((file) => pagesNamedIn(readPage(file)).map((link) => ({ file, link })));
  expect(links).not.toEqual([]);
  expect(links.filter(({ link }) => isBroken(link))).toEqual([]);
});

test("the paths in CONTRIBUTING.md exist, and it names every folder of src", () => {
  const paths = pathsNamedIn(readPage("CONTRIBUTING.md"));
  expect(paths.filter((path) => isBroken(path))).toEqual([]);
  const folders = new Set(filesIn("src").flatMap((file) => file.match(/^src\/[^/]+\//) ?? []));
  expect([...folders].filter((folder) => !paths.includes(folder))).toEqual([]);
});

test.each(PAGES.filter((page) => page.startsWith("docs/guide/")))("%s follows an example that is tested", (page) => {
  const examples = pathsNamedIn(readPage(page)).filter((path) => /^examples\/.+\.js$/.test(path));
  const tests = readPage("test/examples/examples.test.js");
  expect(examples).not.toEqual([]);
  expect(examples.filter((path) => isBroken(path) || !tests.includes(`"${path.split("/")[1]}`))).toEqual([]);
});

test("a missing file or heading is found, in a page and in a comment", () => {
  const markdown = '[a](api.md#blocks) [b](gone.md) [c](#gone) [d](https://example.com) <img src="gone.svg">';
  expect(brokenLinks("docs/reference/api.md", { markdown })).toEqual(["gone.md", "#gone", "gone.svg"]);
  const comment = "// See docs/gone.md, README.md#gone and docs/reference/api.md#blocks.";
  expect(pagesNamedIn(comment).filter((link) => isBroken(link))).toEqual(["docs/gone.md", "README.md#gone"]);
});

test("the README leads to every page of the manual", () => {
  const linked = relativeLinks(readPage("README.md")).map((link) => join(link.split("#")[0]));
  expect(PAGES.filter((page) => page !== "README.md" && !linked.includes(page))).toEqual([]);
});
