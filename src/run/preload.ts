// `spanwatch run` has Node load this file before the program, in every process and thread of the run. It loads the
// rest only inside `try`, since a command may start a Node that is too old for that, and must work all the same.
try {
  const startedAt = performance.now();
  (require("./current-run.ts") as typeof import("./current-run.ts")).joinCurrentRun(startedAt);
} catch (error) {
  const cause = String(error).split("\n")[0];
  process.stderr.write(
    `spanwatch: process ${process.pid} (Node ${process.version}) is left out of the run: ${cause}\n`,
  );
}
