const GETTER =
  /Object\.defineProperty\(exports, "(\w+)", \{\s+enumerable: true,\s+get: function \(\) \{\s+return ([\w$]+);\s+\}\s+\}\);/g;
const ASSIGNMENTS = /(?:\nexports\.(\w+) = \1;){2,}/g;

/**
 * Rolldown gives each export of a shared file a getter, in case it is reassigned. An assignment is a third of the size,
 * and quicker both to load and to call through. A list of names is smaller still.
 */
export function plainExports() {
  return {
    name: "plain-exports",
    renderChunk(code, { isEntry }) {
      const isReassignable = (name) => code.includes(`\nlet ${name} `) || code.includes(`\nlet ${name};`);
      const plain = (getter, name, local) => (isReassignable(local) ? getter : `exports.${name} = ${local};`);
      const list = (assignments) => `\nObject.assign(exports, { ${assignments.match(/\w+(?=;)/g).join(", ")} });`;
      const assigned = code.replace(GETTER, plain);
      // They come last in a file, so no mapped line moves. Node finds an entry's names for `import` by its assignments.
      return { code: isEntry ? assigned : assigned.replace(ASSIGNMENTS, list), map: null };
    },
  };
}
