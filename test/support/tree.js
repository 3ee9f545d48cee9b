// Short forms of a `Ctx.tree()`, for comparing. It imports nothing, so that any fixture can use it.

/** Every node, parents first, each with the name of its parent. */
export function flatten(nodes, parent = null) {
  return nodes.flatMap((node) => [{ ...node, parent }, ...flatten(node.children, node.name)]);
}

/** Names and nesting: `main(load, save)`. */
export function outline(nodes, separator = ", ") {
  const text = ({ name, children }) => (children.length > 0 ? `${name}(${outline(children, separator)})` : name);
  return nodes.map(text).join(separator);
}

/** `main(load save)` */
export const shape = (nodes) => outline(nodes, " ");

/** `{ main: { load: {}, save: {} } }`, where the order of siblings may vary. */
export function nesting(nodes) {
  return Object.fromEntries(nodes.map(({ name, children }) => [name, nesting(children)]));
}

/** `["main 30", ["load 10", "save 20"]]` */
export function durations(nodes) {
  return nodes.flatMap(({ name, duration, children }) => [
    `${name} ${duration}`,
    ...(children.length > 0 ? [durations(children)] : []),
  ]);
}
