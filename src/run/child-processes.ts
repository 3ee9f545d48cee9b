import childProcess, { ChildProcess, type SpawnSyncOptions, type SpawnSyncReturns } from "node:child_process";
import type { Block as PublicBlock } from "../block/api.ts";
import type { Session } from "../block/block.ts";
import { currentBlock } from "../block/current.ts";
import { handleOf } from "../block/handle.ts";
import { startBlock } from "../block/open.ts";
import { carrierOf } from "../block/span/carrier.ts";
import { guarded } from "../guard.ts";
import { EXECUTABLE_NAME } from "../model/attribute-names.ts";
import { isObject } from "../model/options.ts";
import { withoutSamples } from "../profile/sampler.ts";
import { PARENT_VARIABLE } from "./environment.ts";
import { childName, startsNode } from "./node-command.ts";
import { setExitCode } from "./thread-block.ts";

const WHAT = "Timing a child process";

/** What Node passes to `ChildProcess.prototype.spawn`, which every asynchronous way to start a process goes through. */
interface NormalizedOptions {
  file: string;
  args: string[];
  cwd?: string;
  envPairs: string[];
}

type Outcome = Partial<Pick<SpawnSyncReturns<unknown>, "status" | "signal">>;

/** Makes a block of each child process, unless it is a Node process that makes its own. */
export function followChildProcesses(session: Session): void {
  followAsynchronous(session);
  for (const name of ["spawnSync", "execFileSync", "execSync"] as const) followSynchronous(session, name);
}

function followAsynchronous(session: Session): void {
  const begin = guarded(WHAT, (options: NormalizedOptions) => {
    const { file, args, cwd, envPairs } = options;
    const env = Object.fromEntries(envPairs.map((pair) => [pair.split("=", 1)[0], pair.slice(pair.indexOf("=") + 1)]));
    const { block, traceparent } = beginChild(session, [file, ...args.slice(1)], { env, cwd }, false);
    const index = envPairs.findIndex((pair) => pair.startsWith(`${PARENT_VARIABLE}=`));
    if (index >= 0 && traceparent !== undefined) envPairs[index] = `${PARENT_VARIABLE}=${traceparent}`;
    return block;
  });
  const prototype = ChildProcess.prototype as ChildProcess & { spawn(options: NormalizedOptions): unknown };
  prototype.spawn = new Proxy(prototype.spawn, {
    apply(spawn, child: ChildProcess, args) {
      const block = Array.isArray(args[0]?.envPairs) ? begin(args[0]) : undefined;
      if (block === undefined) return Reflect.apply(spawn, child, args);
      try {
        return withoutSamples(() => Reflect.apply(spawn, child, args));
      } finally {
        if (child.pid === undefined) endChild(block, {});
        else child.once("exit", (status, signal) => endChild(block, { status, signal }));
      }
    },
  });
}

function followSynchronous(session: Session, name: "spawnSync" | "execFileSync" | "execSync"): void {
  const begin = guarded(WHAT, (file: string, rest: unknown[]) => {
    const options: SpawnSyncOptions = rest.find((arg) => isObject(arg) && !Array.isArray(arg)) ?? {};
    const words = [file, ...(Array.isArray(rest[0]) ? rest[0].map(String) : [])];
    const command = name === "execSync" || options.shell ? ["sh", "-c", words.join(" ")] : words;
    const env = options.env ?? process.env;
    const { block, traceparent } = beginChild(session, command, { env, cwd: options.cwd }, true);
    // No code of the program runs before the variable has its old value again.
    const outer = env[PARENT_VARIABLE];
    if (outer !== undefined) Reflect.set(env, PARENT_VARIABLE, traceparent ?? outer);
    return (outcome: Outcome) => {
      if (outer !== undefined) Reflect.set(env, PARENT_VARIABLE, outer);
      if (block !== undefined) endChild(block, outcome);
    };
  });
  const proxy = new Proxy(childProcess[name], {
    apply(run, self, args) {
      const end = typeof args[0] === "string" ? begin(args[0], args.slice(1)) : undefined;
      try {
        const result = withoutSamples(() => Reflect.apply(run, self, args));
        end?.(name === "spawnSync" ? result : { status: 0 });
        return result;
      } catch (error) {
        end?.(error ?? {});
        throw error;
      }
    },
  });
  Reflect.set(childProcess, name, proxy);
}

/** Gives the child's block, if it needs one, and the parent for the Node processes in it. */
function beginChild(
  session: Session,
  command: string[],
  { env = {}, cwd }: Pick<SpawnSyncOptions, "env" | "cwd">,
  holdsThread: boolean,
): { block?: PublicBlock; traceparent?: string } {
  if (!session.enabled) return {};
  const traceparentOf = (block: PublicBlock) => carrierOf(block.span.spanContext()).traceparent;
  if (startsNode(command, env, typeof cwd === "string" ? cwd : undefined)) {
    const current = currentBlock(session);
    return { traceparent: current && traceparentOf(handleOf(current)) };
  }
  const name = childName(command);
  const attributes = { [EXECUTABLE_NAME]: name.split(" ", 1)[0] };
  const options = { active: holdsThread };
  const block = startBlock({ session, group: undefined, name, source: "span", options, attributes }, "none");
  return { block, traceparent: traceparentOf(block) };
}

/** Node's errors are not recorded, since they quote the arguments. */
const endChild = guarded(WHAT, (block: PublicBlock, { status, signal }: Outcome) => {
  if (typeof status === "number") setExitCode(block, status);
  else block.fail(signal ? `ended by ${signal}` : "could not be started");
  block.end();
});
