// The entry of the thread that sends spans.
import { workerData } from "node:worker_threads";
import { writeToStderr } from "../../../warn.ts";
import type { Report, SenderData, SenderMessage } from "./messages.ts";
import { Sender } from "./sender.ts";

const { port, reportCount, ...settings } = workerData as SenderData;

// A worker's streams pass through the main thread, which may be blocked or exiting. What Node prints here, such as a
// warning or NODE_DEBUG's lines, goes straight to stderr.
for (const stream of [process.stdout, process.stderr]) {
  stream.write = (text) => {
    writeToStderr(typeof text === "string" ? text : Buffer.from(text).toString());
    return true;
  };
}

function report(message: Report): void {
  port.postMessage(message);
  Atomics.add(reportCount, 0, 1);
  Atomics.notify(reportCount, 0);
}

const sender = new Sender(settings, report);

// A main thread that is blocked in a flush receives reports, but not the worker's "error" and "exit" events.
process.on("uncaughtException", (error) => report({ ...sender.totals, crash: String(error) }));
process.on("exit", (code) => report({ ...sender.totals, crash: `it exited with code ${code}` }));

port.on("message", (message: SenderMessage) => {
  if ("spans" in message) sender.add(message.spans);
  else if ("network" in message) sender.transport.useNetworkDefaults(message.network);
  else sender.flush(message);
});
