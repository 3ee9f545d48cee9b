import { describe, expect, test } from "vitest";
import { byName, misplaced, parents, startCollector } from "../../otel/collector.js";
import { exportOf, runProgram } from "../../otel/program.js";

const THREADS = `
  import { once } from "node:events";
  import { parentPort, Worker, workerData } from "node:worker_threads";
  const startWorker = () => new Worker("./worker.mjs", { workerData: Ctx.carrier() });
`;
const DISPATCH = `await Ctx("dispatch", () => once(startWorker(), "exit"));`;
const TASK = `Ctx("task", { parent: workerData }, () => Ctx("step", () => {}));`;
const JOINED = { dispatch: null, task: "dispatch", step: "task" };

const withWorker = (worker, options) => ({ files: { "worker.mjs": THREADS + worker }, ...options });

describe("a worker's blocks", () => {
  test.each([
    ["no set-up of its own", ""],
    ["its own setup()", "setup({ otlp });"],
  ])("join the exported trace once, with %s", async (_, start) => {
    const { spans, answer } = await exportOf(
      `${THREADS} setup({ otlp }); ${DISPATCH} answer(nesting(Ctx.tree()));`,
      withWorker(`
        ${start}
        const links = [{ context: { traceId: "ab".repeat(16), spanId: "cd".repeat(8), traceFlags: 1 } }];
        Ctx("task", { parent: workerData, kind: SpanKind.CONSUMER, links }, (block) => {
          Ctx.marker("begun", { size: 2 });
          Ctx("step", (step) => step.fail(new RangeError("too far")));
          block.setAttribute("rows", 9);
        });
      `),
    );
    const { dispatch, task, step } = byName(spans);
    expect(spans).toHaveLength(3);
    expect(parents(spans)).toEqual(JOINED);
    expect(misplaced(spans)).toEqual([]);
    expect(task).toMatchObject({
      kind: 5,
      attributes: { rows: 9, "thread.id": expect.any(Number), "spanwatch.cpu_ms": expect.any(Number) },
      events: [{ name: "begun", attributes: { size: 2 } }],
      links: [{ spanId: "cd".repeat(8) }],
    });
    expect(step).toMatchObject({ status: { code: 2, message: "too far" }, events: [{ name: "exception" }] });
    expect(dispatch.attributes["thread.id"]).toBeUndefined();
    expect(answer).toEqual({ dispatch: { task: { step: {} } } });
  });

  test.each([
    ["the worker is terminated", "await worker.terminate();"],
    ["the process exits", "process.exit();"],
  ])("are delivered when %s, the open one as interrupted", async (_, ending) => {
    const { spans } = await exportOf(
      `${THREADS}
      setup({ otlp });
      await Ctx("dispatch", async () => {
        const worker = startWorker();
        await once(worker, "message");
        ${ending}
      });`,
      withWorker(`${TASK} Ctx("stuck", { parent: workerData }, () => { parentPort.postMessage(0); for (;;); });`),
    );
    expect(parents(spans)).toEqual({ ...JOINED, stuck: "dispatch" });
    expect(byName(spans).stuck.attributes["spanwatch.interrupted"]).toBe(true);
    expect(misplaced(spans)).toEqual([]);
  });

  test("are exported once under spanwatch/register, though the worker is terminated", async () => {
    const collector = await startCollector();
    const options = {
      env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url },
      nodeArgs: ["--import", "spanwatch/register"],
    };
    await runProgram(
      `${THREADS}
      await Ctx("dispatch", async () => {
        const worker = startWorker();
        await once(worker, "message");
        await worker.terminate();
      });`,
      withWorker(`${TASK} parentPort.postMessage(0); setInterval(() => {}, 1000);`, options),
    );
    expect(collector.spans).toHaveLength(3);
    expect(parents(collector.spans)).toEqual(JOINED);
  });

  test("follow the sampler, trace by trace, with or without a carrier", async () => {
    const env = { OTEL_TRACES_SAMPLER: "parentbased_traceidratio", OTEL_TRACES_SAMPLER_ARG: "0.5" };
    const { spans } = await exportOf(
      `${THREADS}
      setup({ otlp });
      const carriers = Array.from({ length: 100 }, () => Ctx("dispatch", () => Ctx.carrier()));
      await once(new Worker("./worker.mjs", { workerData: carriers }), "exit");`,
      withWorker(
        `for (const parent of workerData) {
          Ctx("task", { parent }, () => Ctx("step", () => {}));
          Ctx("own root", () => Ctx("own step", () => {}));
        }`,
        { env },
      ),
    );
    const tracesWith = (name) => spans.filter((span) => span.name === name).map(({ traceId }) => traceId);
    for (const [root, leaf] of Object.entries({ dispatch: "step", "own root": "own step" })) {
      expect(tracesWith(leaf)).toEqual(tracesWith(root));
      expect(tracesWith(root).length).toBeGreaterThan(10);
      expect(tracesWith(root).length).toBeLessThan(90);
    }
  });
});

test("a child process's blocks join the exported trace", async () => {
  const { spans } = await exportOf(
    `
    import { fork } from "node:child_process";
    import { once } from "node:events";
    setup({ otlp, serviceName: "parent" });
    await Ctx("dispatch", () => once(fork("./child.mjs", [JSON.stringify(Ctx.carrier())]), "exit"));
  `,
    {
      files: {
        "child.mjs": `setup({ otlp, serviceName: "child" }); const workerData = JSON.parse(process.argv[2]); ${TASK}`,
      },
    },
  );
  expect(parents(spans)).toEqual(JOINED);
  expect(spans.map(({ resource }) => resource["service.name"])).toEqual(["child", "child", "parent"]);
  expect(misplaced(spans)).toEqual([]);
});
