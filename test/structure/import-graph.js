import { readdirSync, readFileSync } from "node:fs";
import { join, posix, sep } from "node:path";
import { parseSync, Visitor } from "rolldown/utils";

/** For each source file, what it imports in any form: other files by their path from `folder`, packages by name. */
export function importGraph(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => file.endsWith(".ts"));
  return new Map(
    files.map((file) => {
      const path = file.replaceAll(sep, "/");
      return [path, importsOf(path, readFileSync(join(folder, file), "utf8"))];
    }),
  );
}

export function importsOf(path, source) {
  const imports = [];
  const add = (literal, typeOnly) => {
    if (typeof literal?.value !== "string") return;
    const isLocal = literal.value.startsWith(".");
    const target = isLocal ? posix.join(posix.dirname(path), literal.value) : literal.value;
    imports.push({ target, isLocal, typeOnly });
  };
  new Visitor({
    ImportDeclaration: (node) => add(node.source, node.importKind === "type"),
    ExportNamedDeclaration: (node) => add(node.source, node.exportKind === "type"),
    ExportAllDeclaration: (node) => add(node.source, node.exportKind === "type"),
    ImportExpression: (node) => add(node.source, false),
    TSImportType: (node) => add(node.source, true),
    CallExpression: (node) => node.callee.name === "require" && add(node.arguments[0], false),
  }).visit(parseSync(path, source).program);
  return imports;
}

/** Each cycle as `a -> b -> a`. */
export function cyclesIn(nodes, targetsOf) {
  const cycles = [];
  const seen = new Set();
  const visit = (node, trail) => {
    if (trail.includes(node)) cycles.push([...trail.slice(trail.indexOf(node)), node].join(" -> "));
    if (seen.has(node)) return;
    seen.add(node);
    for (const target of new Set(targetsOf(node))) visit(target, [...trail, node]);
  };
  for (const node of nodes) visit(node, []);
  return cycles;
}
