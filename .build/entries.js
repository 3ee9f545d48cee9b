/** What users load. Each is CommonJS, so that `import` and `require` share one state. */
export const publicEntries = {
  index: "src/index.ts",
  otel: "src/otel/index.ts",
  register: "src/register.ts",
  cli: "src/cli/main.ts",
  // Loaded by its path, into the processes of a `spanwatch run`.
  "run-preload": "src/run/preload.ts",
};

/** The entries that export something, with the path of their declarations. Each also gets an ES module face. */
export const libraryEntries = { index: "index", otel: "otel/index" };
