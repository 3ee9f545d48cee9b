import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

const setupFiles = process.env.NODE_V8_COVERAGE ? ["test/support/take-coverage.js"] : [];

// Tests import "spanwatch" as a user does, so Node must load the built files itself.
const shared = { setupFiles, server: { deps: { external: [/\/dist\//] } }, testTimeout: 60_000, hookTimeout: 120_000 };

// These check the project's files and not its behaviour, so CI runs them on one version of Node.
const STATIC = ["test/docs/*.test.js", "test/structure/*.test.js", "test/package/tarball.test.js"];

export default defineConfig({
  // Tests say `using`, which Node 20 and 22 cannot read.
  oxc: { target: "node20", include: /\.(test\.js|ts)$/, exclude: /node_modules/ },
  // For the few tests that import source files, where the build has not filled it in.
  define: { SPANWATCH_VERSION: JSON.stringify("0.0.0") },
  test: {
    // Most tests wait for a child process, so they need no core left free.
    maxWorkers: availableParallelism(),
    // Many tests bound real CPU time, and a collection or a lost core can land in any block.
    retry: process.env.CI ? 1 : 0,
    projects: [
      {
        extends: true,
        test: { ...shared, name: "main", include: ["test/**/*.test.js"], exclude: ["test/e2e/**", ...STATIC] },
      },
      { extends: true, test: { ...shared, name: "static", include: STATIC } },
      {
        extends: true,
        test: {
          ...shared,
          name: "e2e",
          include: ["test/e2e/**/*.test.js"],
          exclude: ["**/node_modules/**"],
          testTimeout: 300_000,
          hookTimeout: 1_200_000,
          fileParallelism: false,
        },
      },
    ],
  },
});
