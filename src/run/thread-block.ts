import { basename, relative } from "node:path";
import { isMainThread, parentPort } from "node:worker_threads";
import type { Block as PublicBlock } from "../block/api.ts";
import type { Block } from "../block/block.ts";
import { setDefaultBlock } from "../block/context/store.ts";
import { handleOf } from "../block/handle.ts";
import { endBlock } from "../block/lifecycle.ts";
import { openBlock } from "../block/open.ts";
import { carrierOf } from "../block/span/carrier.ts";
import { thisThread } from "../block/thread.ts";
import { monotonicNow } from "../cpu/clock.ts";
import { excludePause } from "../cpu/ledger.ts";
import type { CtxSession } from "../ctx/session.ts";
import { ATTRIBUTE } from "../model/attribute-names.ts";
import { OWN_STACK, Sampler } from "../profile/sampler.ts";
import { PARENT_VARIABLE } from "./environment.ts";
import { packageManagerName } from "./node-command.ts";

/** The thread in which Node runs the hooks of `module.register`. It never exits by itself. */
const IS_LOADER = !isMainThread && parentPort === null;

/** A thread that is killed ends at its last line in the log. So that is never older than this share of its life. */
const HEARTBEAT = { share: 0.05, shortestMs: 50 };

/** The block around a whole process or worker: the parent of its own blocks, and of the processes that it starts. */
export class ThreadBlock {
  readonly block: Block;
  /** Called just before the block ends. */
  beforeEnd: (() => void) | undefined;
  #isExiting = false;
  #nextHeartbeat = 0;

  constructor(session: CtxSession, preloadedAt: number) {
    const options = { parent: { traceparent: process.env[PARENT_VARIABLE] } };
    const attributes = { [ATTRIBUTE.run]: isMainThread ? "process" : "thread", "process.pid": process.pid };
    this.block = openBlock(
      { session, group: undefined, name: threadName(), source: "span", options, attributes },
      "none",
    );
    this.block.extras().onInterrupt = () => this.#end();
    // Entering its context would not do: a `message` handler's channel is older than any preload.
    if (session.enabled) setDefaultBlock(this.block);
    process.env[PARENT_VARIABLE] = carrierOf(handleOf(this.block).span.spanContext()).traceparent;
    process.prependListener("exit", () => {
      this.#isExiting = true;
    });
    const startUp = { spanId: this.block.spanId, origin: thisThread(), stack: OWN_STACK };
    session.runLog?.samples?.([{ ...startUp, time: monotonicNow() - preloadedAt }]);
    excludePause(this.block.openedAt, monotonicNow());
    Sampler.shared?.beginRun(this.block, (now) => this.#heartbeat(session, now));
  }

  /** For a worker that is about to be stopped from outside. */
  stop(): void {
    if (this.block.status === "open") this.#end();
    (this.block.session as CtxSession).collectSamples();
  }

  #heartbeat(session: CtxSession, now: number): void {
    if (now < this.#nextHeartbeat || this.block.status !== "open") return;
    this.#nextHeartbeat = now + Math.max(HEARTBEAT.shortestMs, (now - this.block.startedAt) * HEARTBEAT.share);
    session.runLog?.samples?.([]);
  }

  /** Open blocks are interrupted when their thread ends, innermost first. For this one, an exit is its proper end. */
  #end(): void {
    const endedAt = this.block.localTrace.timeline.now();
    Sampler.shared?.finish();
    this.beforeEnd?.();
    // A worker learns the name of its file only after its preloads have run.
    if (!isMainThread) this.block.name = threadName();
    if (this.#isExiting) setExitCode(handleOf(this.block), Number(process.exitCode ?? 0));
    endBlock(this.block, this.#isExiting || IS_LOADER ? undefined : "interrupted", endedAt);
  }
}

export function setExitCode(block: PublicBlock, code: number): void {
  block.setAttribute("process.exit.code", code);
  if (code !== 0) block.fail(`exit code ${code}`);
}

/** `node src/app.js`, `tsc`, `npm test` or `worker resize.js`. Other arguments are left out, since they may hold secrets. */
function threadName(): string {
  const script = process.argv[1];
  if (IS_LOADER) return "module loader";
  if (!isMainThread) return script === undefined || script.startsWith("[") ? "worker" : `worker ${shortPath(script)}`;
  if (process.execArgv.some((flag) => /^(-e|-p|-pe|--eval|--print)(=|$)/.test(flag))) return "node --eval";
  if (process.execArgv.includes("--test")) return "node --test";
  if (script === undefined || script === "-") return "node";
  const isCommand = /[\\/]\.?bin[\\/][\w-]+$/.test(script);
  return (
    packageManagerName(script, process.argv.slice(2)) ?? (isCommand ? basename(script) : `node ${shortPath(script)}`)
  );
}

function shortPath(file: string): string {
  const path = relative(process.cwd(), file);
  if (path.includes("node_modules")) return path.replace(/.*node_modules[\\/]/, "");
  return path.startsWith("..") ? basename(file) : path || ".";
}
