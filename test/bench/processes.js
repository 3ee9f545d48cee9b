import { execFileSync, fork } from "node:child_process";
import { once } from "node:events";
import { interleave } from "./figures.js";

// Two processes that run the same code can differ for as long as they live, so each case gets several in turn.
const GENERATIONS = 3;

/**
 * Runs each case in a process of its own, and interleaves their rounds. `prepare(child, greeting)` is called when a
 * process has sent its first message, and gives the function that measures one round. Gives the results by case.
 */
export async function interleaveProcesses(file, argsByCase, rounds, prepare) {
  const results = {};
  for (let generation = 0; generation < GENERATIONS; generation++) {
    const children = [];
    const measures = {};
    for (const [name, args] of Object.entries(argsByCase)) {
      const child = fork(file, args).on("exit", (code) => code && process.exit(code));
      children.push(child);
      measures[name] = await prepare(child, (await once(child, "message"))[0]);
    }
    for (const [name, values] of Object.entries(await interleave(measures, rounds))) {
      results[name] = [...(results[name] ?? []), ...values];
    }
    for (const child of children) child.disconnect();
  }
  return results;
}

/** Runs an ES module, given as text, in a new process, and gives the JSON that it prints. */
export function measureInNewProcess(source, ...nodeArgs) {
  const args = [...nodeArgs, "--input-type=module", "--eval", source];
  return JSON.parse(execFileSync(process.execPath, args, { cwd: import.meta.dirname, encoding: "utf8" }));
}
