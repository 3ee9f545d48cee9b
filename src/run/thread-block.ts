import { basename, relative } from "node:path";
import { isMainThread } from "node:worker_threads";
import type { Block as PublicBlock } from "../block/api.ts";
import type { Block, Session } from "../block/block.ts";
import { enterContext } from "../block/context/store.ts";
import { handleOf } from "../block/handle.ts";
import { endBlock } from "../block/lifecycle.ts";
import { openBlock } from "../block/open.ts";
import { carrierOf } from "../block/span/carrier.ts";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { PARENT_VARIABLE } from "./environment.ts";

/** The block around a whole process or worker: the parent of its own blocks, and of the processes that it starts. */
export class ThreadBlock {
  readonly block: Block;
  /** Called just before the block ends. */
  beforeEnd: (() => void) | undefined;
  #isExiting = false;

  constructor(session: Session) {
    const options = { parent: { traceparent: process.env[PARENT_VARIABLE] } };
    const attributes = { [ATTRIBUTE.run]: isMainThread ? "process" : "thread", "process.pid": process.pid };
    this.block = openBlock(
      { session, group: undefined, name: threadName(), source: "span", options, attributes },
      "none",
    );
    this.block.extras().onInterrupt = () => this.#end();
    // Entered before any of the program's code runs, so every callback inherits it.
    if (session.enabled) enterContext(this.block);
    process.env[PARENT_VARIABLE] = carrierOf(handleOf(this.block).span.spanContext()).traceparent;
    process.prependListener("exit", () => {
      this.#isExiting = true;
    });
  }

  /** Open blocks are interrupted when their thread ends, innermost first. For this one, an exit is its proper end. */
  #end(): void {
    this.beforeEnd?.();
    // A worker learns the name of its file only after its preloads have run.
    if (!isMainThread) this.block.name = threadName();
    if (this.#isExiting) endWithExitCode(handleOf(this.block), Number(process.exitCode ?? 0));
    else endBlock(this.block, "interrupted");
  }
}

export function endWithExitCode(block: PublicBlock, code: number): void {
  block.setAttribute("process.exit.code", code);
  if (code !== 0) block.fail(`exit code ${code}`);
  block.end();
}

/** `node src/app.js`, `tsc` or `worker resize.js`. The arguments are left out, since they may hold secrets. */
function threadName(): string {
  const script = process.argv[1];
  if (!isMainThread) return script === undefined || script.startsWith("[") ? "worker" : `worker ${shortPath(script)}`;
  if (process.execArgv.some((flag) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(flag))) return "node --eval";
  if (process.execArgv.includes("--test")) return "node --test";
  if (script === undefined || script === "-") return "node";
  return /[\\/]\.?bin[\\/][\w-]+$/.test(script) ? basename(script) : `node ${shortPath(script)}`;
}

function shortPath(file: string): string {
  const path = relative(process.cwd(), file);
  if (path.includes("node_modules")) return path.replace(/.*node_modules[\\/]/, "");
  return path.startsWith("..") ? basename(file) : path || ".";
}
