import type { BroadcastChannel, Worker } from "node:worker_threads";
import type { Block, Session } from "../block/block.ts";
import { afterTestFile } from "../block/context/test-sandbox.ts";
import { threads } from "../block/thread.ts";
import { drainAtExit } from "../shutdown/at-exit.ts";
import { CHANNEL, poll } from "./channel.ts";
import type { WorkerBlockExporter, WorkerBlocks } from "./worker-blocks.ts";

// The main thread's end of the channel. It keeps nothing alive, and loads the rest only once a worker sends something.

let channel: BroadcastChannel | undefined;
let blocks: WorkerBlocks | undefined;
let shared: Session | undefined;
let exporter: WorkerBlockExporter | undefined;

export function setWorkerBlockExporter(next: WorkerBlockExporter | undefined): void {
  exporter = next;
}

/** Has a span of this thread that was timed elsewhere exported as a worker's block is. */
export function exportAdopted(block: Block): void {
  block.extras().onEnd = exporter?.start(block);
}

/** A worker's block goes to the `Ctx` that made its carrier, or else to `fallback`. */
export function listenToWorkers(fallback?: Session): void {
  shared ??= fallback;
  if (channel !== undefined) return;
  channel = new (threads().BroadcastChannel)(CHANNEL);
  channel.onmessage = (event) => receive((event as { data: string }).data);
  channel.unref();
  drainAtExit(catchUpOnWorkers);
  process.on("worker", watchForExit);
  afterTestFile(() => {
    channel?.close();
    process.off("worker", watchForExit);
  });
}

/** Receives what workers have sent, without waiting for the event loop to deliver it. */
export function catchUpOnWorkers(): void {
  if (channel === undefined) return;
  for (let batch = poll(channel); batch !== undefined; batch = poll(channel)) receive(batch);
}

function receive(batch: string): void {
  blocks ??= new (require("./worker-blocks.ts") as typeof import("./worker-blocks.ts")).WorkerBlocks();
  blocks.receive(batch, shared, exporter);
}

/** A worker that is terminated has no chance to end its blocks. */
function watchForExit(worker: Worker): void {
  const { threadId } = worker;
  worker.prependOnceListener("exit", () => {
    catchUpOnWorkers();
    blocks?.interrupt(threadId);
  });
}
