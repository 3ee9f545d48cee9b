// The reference must have all that is public. Most of that is listed in the snapshots of test/package, which
// public-api.test.js keeps equal to the code.
import { Ctx } from "spanwatch";
import { describe, expect, test } from "vitest";
import { DOCUMENTED, limitsInSource } from "./limits.js";
import { filesIn, readPage, tokensOf } from "./pages.js";

const [api, cli, configuration] = ["api", "cli", "configuration"].map((page) => readPage(`docs/reference/${page}.md`));
const [types, commandLine, names] = ["types", "command-line", "names"].map((file) =>
  readPage(`test/package/snapshots/${file}.txt`),
);

/** The names that are not in any code span or code block of the text, as a whole word. */
function missingFrom(markdown, wanted) {
  expect(wanted).not.toEqual([]);
  const code = tokensOf(markdown).filter(({ type }) => type === "codespan" || type === "code");
  const words = new Set(code.flatMap(({ text }) => text.match(/[\w.-]+/g) ?? []));
  return wanted.filter((name) => !words.has(name) && !words.has(`Ctx.${name}`) && !words.has(`telemetry.${name}`));
}

function section(markdown, heading) {
  return markdown.split(/^## /m).find((text) => text.startsWith(`${heading}\n`)) ?? "";
}

function rowsOf(markdown) {
  const tables = tokensOf(markdown).filter(({ type }) => type === "table");
  return tables.flatMap(({ rows }) => rows.map((cells) => cells.map(({ text }) => text)));
}

function membersOf(name) {
  const [, body] = types.match(new RegExp(`^interface ${name}\\b.*\n((?: .*\n)*)`, "m"));
  return Array.from(body.matchAll(/^ {4}(?:readonly )?(\w+)[?:(<]/gm), ([, member]) => member);
}

describe("the API", () => {
  const exported = types.match(/(?<=^ {2}(type|value) )\w+/gm);

  test("has every export", () => {
    expect(missingFrom(api + configuration, exported)).toEqual([]);
  });

  const interfaces = [...exported, "CtxApi", "BlockFacts"].filter(
    (name) => new RegExp(`^interface ${name}\\b`, "m").test(types) && membersOf(name).length > 0,
  );
  test.each(interfaces.filter((name) => name !== "Settings"))("has every member of %s", (name) => {
    expect(missingFrom(api, membersOf(name))).toEqual([]);
  });
});

describe("the command line", () => {
  const flagsIn = (text) => text.match(/(?<=^ {2}|, |`)--?[a-zA-Z][a-z-]*/gm);
  const [top, ...commands] = commandLine.trim().split("\n\n");
  const [introduction] = cli.split(/^## /m);

  test("names no flag that the command lacks", () => {
    const listed = rowsOf(cli).flatMap(([cell]) => flagsIn(cell) ?? []);
    expect(listed.filter((flag) => !flagsIn(commandLine).includes(flag))).toEqual([]);
  });

  test("has the general flags", () => {
    expect(missingFrom(introduction, flagsIn(top))).toEqual([]);
  });

  test.each(commands.map((help) => [help.split(" ")[1], help]))(
    "has %s, with its flags and their values",
    (name, help) => {
      const own = section(cli, `\`${name}\``);
      const linked = ["Filters", "Layout"].filter((heading) => own.includes(`(#${heading.toLowerCase()})`));
      const text = [introduction, own, ...linked.map((heading) => section(cli, heading))].join("\n");
      const choices = Array.from(help.matchAll(/"(.*?)"/g), ([, choice]) => choice.split("/").at(-1));
      expect(missingFrom(own, [name])).toEqual([]);
      expect(missingFrom(text, [...flagsIn(help), ...choices])).toEqual([]);
    },
  );
});

describe("the configuration", () => {
  test("has a row for each setting, and for nothing else", () => {
    const keys = rowsOf(section(configuration, "Settings")).flatMap(([cell]) => cell.match(/\w+/g));
    expect(keys.sort()).toEqual(Object.keys(Ctx.config()).sort());
  });

  test("has every attribute and variable", () => {
    const source = filesIn("src").map((file) => readPage(file));
    const ofOpenTelemetry = source.join("\n").match(/\bOTEL_(?!EXPORTER_OTLP_TRACES_)[A-Z_]*[A-Z]\b/g);
    // The exporter's variables share a row, which gives their prefix once.
    const listed = configuration.replaceAll("`_", "`OTEL_EXPORTER_OTLP_");
    expect(missingFrom(listed, [...names.match(/\S+/g), ...ofOpenTelemetry])).toEqual([]);
  });

  test("has every limit, with its value", () => {
    const UNITS = { "": 1, s: 1000, MB: 1e6, MiB: 2 ** 20, GiB: 2 ** 30 };
    const stated = rowsOf(section(configuration, "Limits")).flatMap(([row, limit]) => {
      const [digits, unit = ""] = limit.replaceAll(",", "").split(" ");
      return /^\d/.test(digits) ? [[row, digits * UNITS[unit]]] : [];
    });
    const actual = limitsInSource().map(({ key, value }) => [DOCUMENTED[key] ?? key, value]);
    expect(Object.fromEntries(stated)).toEqual(Object.fromEntries(actual));
  });
});

test("a name counts only as a whole word of code", () => {
  const markdown = "`--no-fold`, `Ctx.tree()` and rows";
  expect(missingFrom(markdown, ["--no-fold", "--no", "tree", "rows"])).toEqual(["--no", "rows"]);
});
