import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { get } from "node:http";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { projectRoot, scratchProject, start } from "./process.js";
import { simulation } from "./simulation.js";

export const CLI = join(projectRoot, "dist/cli.cjs");
const ADDRESS = /http:\/\/127\.0\.0\.1:\d+\//;

/** Tries until it does not throw. The limit is generous, for a machine under load. */
export function eventually(check) {
  return vi.waitFor(check, { timeout: 40_000, interval: 20 });
}

/** Starts a Node program that opens no browser, and ends with the test. `address()` waits for it to print one. */
function startNode(args, { env, ...options } = {}) {
  const run = start(process.execPath, args, { env: { BROWSER: "none", ...env }, ...options });
  onTestFinished(() => run.child.kill("SIGKILL"));
  const address = () =>
    eventually(() => {
      const text = run.output.stdout + run.output.stderr;
      if (!ADDRESS.test(text)) throw new Error(`No address in: ${text}`);
      return ADDRESS.exec(text)[0];
    });
  return { ...run, address };
}

export function startView(args, options) {
  return startNode([CLI, "view", ...args], options);
}

/** Starts a program that has `Ctx`, and `spinUntil(gate)`, which holds the thread until the test calls `open(gate)`. */
export function startApp(source, { env, files, nodeArgs = [], ...options } = {}) {
  const folder = scratchProject({
    "main.mjs": `
      import { existsSync } from "node:fs";
      import { Ctx } from "spanwatch";
      const spinUntil = (gate) => {
        while (!existsSync(gate)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      };
      ${source}`,
    "tmp/.keep": "",
    ...files,
  });
  const run = startNode([...nodeArgs, "main.mjs"], {
    cwd: folder,
    env: { TMPDIR: join(folder, "tmp"), ...env },
    ...options,
  });
  return { ...run, folder, open: (gate) => writeFileSync(join(folder, gate), "") };
}

/** Appends a simulated run to a log. */
export function writeLog(path, program) {
  const simulated = simulation({ logFile: path });
  program(simulated);
  simulated.Ctx.configure({ logFile: false });
  return path;
}

export async function request(url, options = {}) {
  const sent = get(url, { agent: false, ...options });
  onTestFinished(() => sent.destroy());
  const [response] = await once(sent, "response");
  return response.on("error", () => {});
}

/** Reads the event stream as a tab does. */
export async function subscribe(address, lastId) {
  const response = await request(`${address}events`, { headers: lastId ? { "last-event-id": lastId } : {} });
  const events = [];
  let rest = "";
  response.setEncoding("utf8").on("data", (text) => {
    const blocks = (rest + text).split("\n\n");
    rest = blocks.pop();
    for (const block of blocks) {
      const fields = Object.fromEntries(block.split("\n").map((line) => /^(\w+): (.*)$/s.exec(line).slice(1)));
      if (fields.data !== undefined) events.push({ id: fields.id, name: fields.event, data: JSON.parse(fields.data) });
    }
  });
  return {
    events,
    response,
    status: () => events.findLast(({ name }) => name === "status")?.data,
    /** `reset`, and lines such as `start load`. */
    story: () =>
      events.flatMap(({ name, data }) => (name === "reset" ? name : data.name ? `${data.event} ${data.name}` : [])),
  };
}
