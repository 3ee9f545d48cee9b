import { expect } from "vitest";
import { cliPath } from "../support/command.js";
import { start } from "../support/process.js";

/**
 * Runs Node with these arguments, plain and under `spanwatch run`, and expects the same stdout, exit code and signal.
 * Gives the second result. `prepare(child)` may talk to either process.
 */
export async function expectSameUnderRun(args, { prepare, normalize = (text) => text, ...options }) {
  const [plain, timed] = await Promise.all(
    [[], [cliPath, "run", "--", process.execPath]].map((before) => {
      const { child, output, done } = start(process.execPath, [...before, ...args], options);
      prepare?.(child, output);
      return done;
    }),
  );
  const visible = ({ code, signal, stdout }) => ({ code, signal, stdout: normalize(stdout) });
  expect(visible(timed), timed.stderr).toEqual(visible(plain));
  expect(timed.stderr).not.toMatch(/spanwatch: .*(failed|cannot|left out)|Waiting for the debugger/);
  return timed;
}
