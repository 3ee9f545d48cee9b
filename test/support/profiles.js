import { readFileSync, writeFileSync } from "node:fs";
import { recordLog } from "./command.js";

/**
 * Records `program(Ctx, run)` on an injected clock, and gives the path of its log. `run(ms, ...frames)` passes that time
 * in a call stack, outermost first, as a profile would have seen it. A frame is a name or `{ name, file, line, package }`.
 * `run.wait(ms, site, count)` passes it in waits, or with no site in waiting for the thread, and `run.idle(ms)` unseen.
 */
export function recordProfile(program) {
  const [frames, stacks, samples, sites, blocks] = [[], [], [], [], []];
  const log = recordLog((Ctx, pass) => {
    const currentSpan = () => Ctx.current()?.span.spanContext().spanId;
    const run = (ms, ...stack) => {
      for (const [depth, frame] of stack.entries()) {
        const index = frames.push(typeof frame === "string" ? { name: frame } : frame) - 1;
        stacks.push(depth === 0 ? [index] : [index, stacks.length - 1]);
      }
      const span = currentSpan();
      samples.push([stacks.length - 1, ms * 1e6, ...(span ? [span] : [])]);
      pass(ms);
    };
    run.wait = (ms, site, count = 1) => {
      const rows = site === undefined ? [] : [[sites.push(site) - 1, ms * 1e6, count, 0]];
      blocks.push([currentSpan(), site === undefined ? ms * 1e6 : 0, rows]);
      pass(ms);
    };
    run.idle = pass;
    program(Ctx, run);
  });
  // CPU time does not follow the injected clock.
  const lines = readFileSync(log, "utf8").replace(/,"(cpu|cpu_self|busy|max_slice|contended)_ns":\d+/g, "");
  const close = JSON.parse(lines.trim().split("\n").at(-1));
  const events = [{ event: "samples", frames, stacks, samples }];
  if (blocks.length > 0) events.push({ event: "waits", sites, blocks });
  writeFileSync(log, lines + events.map((event) => `${JSON.stringify({ ...close, ...event })}\n`).join(""));
  return log;
}

const main = { name: "main", file: "src/build.ts", line: 3 };
const printNode = { name: "printNode", file: "src/print.ts", line: 88 };
const inCompiler = (name, line) => ({ name, file: "node_modules/compiler/index.js", line, package: "compiler" });

/** A build of one second, and 100 ms before it. */
export function recordBuild() {
  return recordProfile((Ctx, run) => {
    run(100, "(module loading)");
    Ctx("build", () => {
      for (let file = 0; file < 2; file++) {
        Ctx("format", () => {
          run(50, main, inCompiler("parse", 10));
          run(200, main, inCompiler("parse", 10), inCompiler("scan", 20));
          run(150, main, printNode, printNode);
          run(75, "(garbage collector)");
        });
      }
      run(50, main);
    });
  });
}

const loadCustomer = { name: "loadCustomer", file: "src/orders.ts", line: 12 };
const renderOrders = { name: "renderOrders", file: "src/orders.ts", line: 31 };
const format = { name: "format", file: "node_modules/date-fns/format.js", line: 1, package: "date-fns" };

/** Two requests of one second, each with a child, functions, waits and time that has no cause. */
export function recordOrders() {
  return recordProfile((Ctx, run) => {
    for (let request = 0; request < 2; request++) {
      Ctx("GET /orders", () => {
        Ctx("auth", () => run.idle(100));
        run.wait(500, { cause: "socket", peer: "db:5432", frame: loadCustomer }, 40);
        run.wait(30, { cause: "timer" });
        run(100, renderOrders);
        run(150, renderOrders, format);
        run.wait(70);
        run.idle(50);
      });
    }
  });
}
