import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { answerOf, BURN, WITH_SDK, withPrelude } from "../block/program.js";
import { startCollector } from "../otel/collector.js";
import { scratchFile } from "../support/command.js";
import { counts } from "../support/simulation.js";
import { runWorker } from "./run.js";

/** Defines `startWorker(data)`, which runs the source beside the main script. */
function withWorker(source) {
  const worker = withPrelude(`import { parentPort, workerData } from "node:worker_threads"; ${source}`);
  return `
    import { once } from "node:events";
    import { writeFileSync } from "node:fs";
    import { Worker } from "node:worker_threads";
    const file = new URL("worker.mjs", import.meta.url);
    writeFileSync(file, ${JSON.stringify(worker)});
    const startWorker = (workerData) => new Worker(file, { workerData });`;
}

test("a worker's blocks join the sender's tree and summary, marked by thread", async () => {
  const { tree, resize, report, threads } = await answerOf(`
    ${withWorker(`Ctx("resize", { parent: workerData }, () => Ctx("encode", () => Ctx.marker("half")));`)}
    const job = () => once(startWorker(Ctx.carrier()), "exit");
    await Ctx("job", async () => { await job(); await job(); });
    const threads = Ctx.tree()[0].children.map(({ thread }) => thread);
    answer({ tree: shape(Ctx.tree()), resize: Ctx.summary().resize, report: Ctx.format(), threads });`);
  expect(tree).toBe("job(resize(encode) resize(encode))");
  expect(resize.count).toBe(2);
  expect(threads).toEqual([1, 2]);
  expect(report).toMatch(/resize.*thread 1[\s\S]*half[\s\S]*resize.*thread 2/);
});

test("a worker's block with no carrier is a root, there by the time the worker's next message is", async () => {
  const tree = await answerOf(`
    ${withWorker(`Ctx("alone", () => {}); parentPort.postMessage("done");`)}
    Ctx("first", () => {});
    await once(startWorker(), "message");
    answer(shape(Ctx.tree()));`);
  expect(tree).toBe("first alone");
});

test("the open block of a terminated worker is interrupted", async () => {
  const { spin } = await answerOf(`
    ${withWorker(`Ctx("spin", { parent: workerData }, () => { parentPort.postMessage("begun"); for (;;); });`)}
    await Ctx("job", async () => {
      const worker = startWorker(Ctx.carrier());
      await once(worker, "message");
      await worker.terminate();
    });
    answer(byName());`);
  expect(spin).toMatchObject({ status: "interrupted", parent: "job" });
});

test("a worker's block reaches the main thread as the log has it, with its markers so far if it is terminated", async () => {
  const { tree, report } = await answerOf(`
    ${withWorker(`
      Ctx("ended", { attributes: { ratio: NaN } }, () => { for (let i = 0; i < 1003; i++) Ctx.marker("step"); });
      await Ctx("waits", async () => {
        Ctx.marker("reached");
        setImmediate(() => parentPort.postMessage("begun"));
        await once(parentPort, "message");
      });
      import { once } from "node:events";`)}
    Ctx("first", () => {});
    const worker = startWorker();
    await once(worker, "message");
    await worker.terminate();
    answer({ tree: Ctx.tree(), report: Ctx.format() });`);
  const [, ended, waits] = tree;
  expect([ended.attributes, ended.markers.length]).toEqual([{ ratio: "NaN" }, 1000]);
  expect(report).toMatch(/\b3 markers/);
  expect(waits).toMatchObject({ status: "interrupted", markers: [{ name: "reached" }] });
});

test("a carrier is plain data that continues the sender's trace", async () => {
  const { carrier, sender, receiver, parent, outside } = await answerOf(`${WITH_SDK}
    const carrier = Ctx("sender", () => structuredClone(Ctx.carrier()));
    Ctx("receiver", { parent: JSON.parse(JSON.stringify(carrier)) }, () => {});
    const [sender, receiver] = exported().map((span) => span.spanContext());
    answer({ carrier, sender, receiver, parent: exported()[1].parentSpanContext.spanId, outside: Ctx.carrier() });`);
  expect(carrier).toEqual({ traceparent: `00-${sender.traceId}-${sender.spanId}-01` });
  expect([receiver.traceId, parent]).toEqual([sender.traceId, sender.spanId]);
  expect(outside).toEqual({});
});

test("a busy worker adds nothing to a block that awaits it, nor with a thread clock to one that blocks on it", async () => {
  const { awaits, blocks, burns } = await answerOf(`
    ${withWorker(`${BURN}
      parentPort.postMessage("ready");
      for (const step of [0, 1]) {
        Atomics.wait(workerData, 0, 2 * step);
        Ctx("burns", () => burn(100));
        Atomics.add(workerData, 0, 1);
        Atomics.notify(workerData, 0);
      }
      parentPort.postMessage("done");`)}
    const turn = new Int32Array(new SharedArrayBuffer(4));
    const wakeWorker = () => { Atomics.add(turn, 0, 1); Atomics.notify(turn, 0); };
    Ctx("warm-up", () => {});
    const worker = startWorker(turn);
    await once(worker, "message");
    Ctx("blocks", () => { wakeWorker(); Atomics.wait(turn, 0, 1); });
    await Ctx("awaits", () => { wakeWorker(); return once(worker, "message"); });
    answer(byName());`);
  expect(burns.cpu).toBeGreaterThan(40);
  expect(awaits.cpu).toBeLessThan(15);
  // Node 20 has only the clock of the whole process, as docs/measurement.md#uncertain-cases says.
  expect(blocks.cpu < 15).toBe("threadCpuUsage" in process);
});

test("a worker's spans count under their last names, and its marker outside a block is shown and logged once", async () => {
  const log = scratchFile(undefined, "run.log");
  const { summary, report } = await runWorker("renames", { SPANWATCH_LOG: log });
  expect(counts(summary)).toEqual({ "GET /a": 2, "GET /b": 1, last: 1 });
  expect(report).toMatch(/GET \/a ×2 \[thread 1\].*GET \/b \[thread 1\].*warmed up/s);
  expect(readFileSync(log, "utf8").match(/warmed up/g)).toHaveLength(1);
});

test("under suppressTracing, a worker's blocks join the tree and are not exported", async () => {
  const collector = await startCollector();
  const { tree } = await runWorker("suppressed", { COLLECTOR: collector.url, SPANWATCH_EXIT_TIMEOUT: "30000" });
  expect(tree).toBe("quiet(task 1(step)) task 0(step) last");
  expect(collector.spans.map(({ name }) => name)).toEqual(["last"]);
});
