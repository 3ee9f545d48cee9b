// One case of calls.js, in a process of its own so that no other case shapes its compiled code or its heap.
import { openSync, readFileSync, truncateSync, writeSync } from "node:fs";
import { join } from "node:path";
import { AlwaysOffSampler } from "@opentelemetry/sdk-trace-base";
import { Ctx } from "spanwatch";
import { scratchFolder } from "./scratch.js";
import { startSdk } from "./sdk.js";

let counter = 0;
const work = () => ++counter;
const asyncWork = async () => {
  await null;
  return ++counter;
};

const repeated = (call) => (count) => {
  for (let i = 0; i < count; i++) call();
};
const awaited = (call) => async (count) => {
  for (let i = 0; i < count; i++) await call();
};
const awaits = awaited(() => null);

const scratchFile = () => join(scratchFolder(), "log.jsonl");

function awaitsInBlock(cpu) {
  startSdk();
  Ctx.configure({ cpu });
  return (count) => Ctx("open", () => awaits(count));
}

/** Two blocks take turns on the thread, while the others wait. */
function switchesBeside(openBlocks) {
  for (let i = 2; i < openBlocks; i++) Ctx("waiting", () => new Promise(() => {}));
  return (count) => Promise.all(["a", "b"].map((name) => Ctx(name, () => awaits(count / 2))));
}

/** Each prepares its process, and gives a function that makes so many calls. */
const CASES = {
  bare() {
    const { bareSpan } = startSdk();
    return repeated(() => bareSpan("work", work));
  },
  bareNested() {
    const { bareSpan } = startSdk();
    const loop = repeated(() => bareSpan("work", work));
    return (count) => bareSpan("root", () => loop(count));
  },
  bareAsync() {
    const { bareAsyncSpan } = startSdk();
    return awaited(() => bareAsyncSpan("work", asyncWork));
  },
  bareUnsampled() {
    const { bareSpan } = startSdk({ sampler: new AlwaysOffSampler() });
    return repeated(() => bareSpan("work", work));
  },
  byHand() {
    const { tracer } = startSdk();
    return repeated(() =>
      tracer.startActiveSpan("work", (span) => {
        const before = process.cpuUsage();
        try {
          return work();
        } finally {
          const { user, system } = process.cpuUsage(before);
          span.setAttribute("cpu_ms", (user + system) / 1000).end();
        }
      }),
    );
  },
  async logfire() {
    startSdk();
    const logfire = await import("logfire");
    return repeated(() => logfire.span("work", {}, {}, work));
  },
  async marky() {
    const { default: marky } = await import("marky");
    const loop = repeated(() => {
      marky.mark("work");
      work();
      marky.stop("work");
    });
    return Object.assign(loop, { tidy: marky.clear });
  },
  sync() {
    startSdk();
    return repeated(() => Ctx("work", work));
  },
  syncNested() {
    const loop = CASES.sync();
    return (count) => Ctx("root", () => loop(count));
  },
  async() {
    startSdk();
    return awaited(() => Ctx("work", asyncWork));
  },
  unsampled() {
    startSdk({ sampler: new AlwaysOffSampler() });
    Ctx.configure({ record: "sampled" });
    return repeated(() => Ctx("work", work));
  },
  using() {
    startSdk();
    return repeated(() => {
      using _block = Ctx("work");
      work();
    });
  },
  usingAsync() {
    startSdk();
    return awaited(async () => {
      using _block = Ctx("work");
      await asyncWork();
    });
  },
  offline: () => repeated(() => Ctx("work", work)),
  disabled() {
    const wrapped = Ctx.wrap(work);
    Ctx.configure({ enabled: false });
    return repeated(wrapped);
  },
  logged() {
    const logFile = scratchFile();
    Ctx.configure({ logFile });
    return Object.assign(CASES.offline(), { tidy: () => truncateSync(logFile) });
  },
  bareWrites() {
    const logFile = scratchFile();
    Ctx.configure({ logFile });
    Ctx("work", work);
    const [, start, end] = readFileSync(logFile, "utf8").split(/(?<=\n)/);
    Ctx.configure({ logFile: false });
    const fd = openSync(logFile, "a");
    const loop = repeated(() => writeSync(fd, start) + writeSync(fd, end));
    return Object.assign(loop, { tidy: () => truncateSync(logFile) });
  },
  async awaitWithSdk() {
    await startSdk().bareAsyncSpan("earlier", asyncWork);
    return awaits;
  },
  async awaitAfterBlocks() {
    await CASES.usingAsync()(1);
    await Ctx("earlier", asyncWork);
    return awaits;
  },
  awaitInBareSpan() {
    const { bareAsyncSpan } = startSdk();
    return (count) => bareAsyncSpan("open", () => awaits(count));
  },
  awaitInAsyncMode: () => awaitsInBlock("async"),
  awaitInSyncMode: () => awaitsInBlock("sync"),
  switchAmongFew: () => switchesBeside(10),
  switchAmongMany: () => switchesBeside(10_000),
};

const run = await CASES[process.argv[2]]();

/** Microseconds a call. */
async function time(count) {
  const start = performance.now();
  await run(count);
  const elapsed = performance.now() - start;
  run.tidy?.();
  return (elapsed * 1000) / count;
}

// The warm-up also finds how many calls fill a round, which must be long enough to hold its share of collections.
const ROUND_US = 40_000;
let count = 1000;
for (let i = 0; i < 20; i++) count = Math.ceil(ROUND_US / (await time(count)));

process.on("message", async () => process.send(await time(count)));
process.send("ready");
