import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { never, startCollector } from "../../otel/collector.js";
import { exportOf, runProgram, startProgram } from "../../otel/program.js";

const blocks = (count) => `for (let i = 0; i < ${count}; i++) Ctx("step", () => {});`;
const flushed = (options, count = 3) => `
  const telemetry = setup(${options});
  ${blocks(count)}
  answer(await telemetry.flush());
`;
const DEFAULT_WAIT = { SPANWATCH_EXIT_TIMEOUT: "" };

/** A collector's address that now refuses connections. */
async function stoppedCollector() {
  const collector = await startCollector();
  collector.stop();
  return collector;
}

describe("a collector that is down", () => {
  test.each([
    ["refuses", stoppedCollector, "the connection was refused (ECONNREFUSED)"],
    ["never answers", () => startCollector(never), "no answer within 1000 ms (the exitTimeout setting)"],
    ["is overloaded for good", () => startCollector(() => ({ status: 503 })), "it answered 503 Service Unavailable"],
  ])("and %s delays the exit only briefly, with one warning", async (_, start, cause) => {
    const collector = await start();
    const source = `
      let began;
      process.on("exit", () => (began = performance.now()));
      setup({ otlp });
      process.on("exit", () => answer(performance.now() - began));
      ${blocks(5000)}
      process.exitCode = 4;
    `;
    const { code, stdout, stderr } = await runProgram(source, { collector, env: DEFAULT_WAIT });
    expect(code).toBe(4);
    expect(stderr).toBe(
      `spanwatch: Cannot send spans to ${collector.url}/v1/traces: ${cause}. Spans not delivered so far: 5000.\n`,
    );
    // It is 1 s. This bound only tells it from the 10 s of a request's timeout, even on a loaded machine.
    expect(Number(stdout)).toBeLessThan(6000);
  });

  test("makes flush() resolve with the failures, which are sent after all once it is back", async () => {
    const collector = await stoppedCollector();
    const program = startProgram(
      `${flushed("{ otlp, exitTimeout: 100 }")}
       while ((await telemetry.flush()).sent < 3) await sleep(20);
       answer(await telemetry.flush());`,
      { collector },
    );
    await program.printed("}");
    await collector.restart();
    const { stdout } = await program.done;
    expect(stdout.trim().split("\n").map(JSON.parse)).toEqual([
      { sent: 0, failed: 3, dropped: 0 },
      { sent: 3, failed: 0, dropped: 0 },
    ]);
  });

  test("and restarts mid-run loses nothing", async () => {
    const collector = await startCollector();
    const program = startProgram(`${flushed("{ otlp }", 1000)} await sleep(200); ${blocks(5000)} answer("made");`, {
      collector,
    });
    await program.printed("sent");
    collector.stop();
    await program.printed("made");
    await sleep(300);
    await collector.restart();
    expect((await program.done).code).toBe(0);
    expect(new Set(collector.spans.map(({ spanId }) => spanId)).size).toBe(6000);
  });
});

test("a slow collector that keeps taking spans gets more than exitTimeout in all", async () => {
  const collector = await startCollector(() => sleep(500, {}));
  const env = { OTEL_BSP_MAX_EXPORT_BATCH_SIZE: "1" };
  const { spans } = await exportOf(`setup({ otlp, exitTimeout: 3000 }); ${blocks(10)}`, { collector, env });
  expect(spans).toHaveLength(10);
});

describe("retries", () => {
  test.each([429, 502, 503, 504, "hang up"])("follow %s, with no warning", async (status) => {
    const refusal = status === "hang up" ? status : { status };
    const collector = await startCollector((_, number) => (number <= 2 ? refusal : {}));
    const { answer, spans } = await exportOf(flushed("{ otlp }"), { collector });
    expect({ answer, arrived: spans.length }).toEqual({ answer: { sent: 3, failed: 0, dropped: 0 }, arrived: 3 });
  });

  test("follow a request that times out", async () => {
    const collector = await startCollector((_, number) => (number === 1 ? never() : {}));
    const { answer } = await exportOf(flushed("{ otlp: { url: otlp, timeout: 500 } }"), { collector });
    expect(answer.sent).toBe(3);
  });

  test("wait as long as Retry-After says", async () => {
    const busy = { status: 429, headers: { "retry-after": "1" } };
    const collector = await startCollector((_, number) => (number === 1 ? busy : {}));
    const { requests } = await exportOf(flushed("{ otlp }"), { collector });
    expect(requests[1].at - requests[0].at).toBeGreaterThan(950);
  });

  test.each([400, 401, 500])("do not follow %d", async (status) => {
    const collector = await startCollector(() => ({ status, body: { message: "not\u001b today" } }));
    const { stdout, stderr } = await runProgram(flushed("{ otlp }"), { collector });
    expect(JSON.parse(stdout)).toEqual({ sent: 0, failed: 3, dropped: 0 });
    expect(collector.requests).toHaveLength(1);
    expect(stderr).toMatch(new RegExp(`^spanwatch: .* it answered ${status} .*\\(not\\\\.* today\\).*\n$`));
  });

  test("do not follow a partial success, whose rejected spans count as failed", async () => {
    const body = { partialSuccess: { rejectedSpans: "2", errorMessage: "too old" } };
    const { stdout, stderr } = await runProgram(flushed("{ otlp }"), {
      collector: await startCollector(() => ({ body })),
    });
    expect(JSON.parse(stdout)).toEqual({ sent: 1, failed: 2, dropped: 0 });
    expect(stderr).toContain("rejected 2 of the spans (too old)");
  });
});

describe("the warning", () => {
  test.each(["the otlp option", "OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_TRACES_ENDPOINT"])(
    "for a 404 names %s",
    async (source) => {
      const collector = await startCollector(() => ({ status: 404 }));
      const [options, env] = source.startsWith("OTEL") ? ["", { [source]: collector.url }] : ["{ otlp }", {}];
      const { stderr } = await runProgram(flushed(options), { collector, env });
      expect(stderr).toContain(`404 Not Found. The URL comes from ${source};`);
    },
  );

  test("shows no header value, password or query, even if the collector repeats one", async () => {
    const collector = await startCollector(({ headers }) => ({ status: 401, body: { message: headers["x-key"] } }));
    const options = `{ otlp: otlp.replace("//", "//ann:secret1@") + "/in?key=secret2" }`;
    const env = { OTEL_EXPORTER_OTLP_HEADERS: "x-key=Bearer secret3", OTEL_LOG_LEVEL: "debug" };
    const { stdout, stderr } = await runProgram(flushed(options), { collector, env });
    expect(stderr).toContain(`Cannot send spans to ${collector.url}/in: it answered 401 Unauthorized (Bearer ***).`);
    expect(stdout + stderr).not.toContain("secret");
  });

  test("quotes plain text on one line, truncated, and does not mask a short header value", async () => {
    const body = `tenant 1:\nthe key abcd1234 has expired ${"and so on ".repeat(100)}`;
    const collector = await startCollector(() => ({ status: 401, headers: { "content-type": "text/plain" }, body }));
    const env = { OTEL_EXPORTER_OTLP_HEADERS: "x-scope-orgid=1,api-key=abcd1234" };
    const { stderr } = await runProgram(flushed("{ otlp }"), { collector, env });
    expect(stderr).toMatch(/^spanwatch: .* \(tenant 1: the key \*\*\* has expired .{200,300}\.\.\.\)\. .*\n$/);
  });

  test("names where a redirect points, and nothing is sent there", async () => {
    const target = await startCollector();
    const headers = { location: `${target.url}/new?token=secret` };
    const collector = await startCollector(() => ({ status: 308, headers }));
    const { stderr } = await runProgram(flushed("{ otlp }"), { collector });
    expect(stderr).toContain(`308 Permanent Redirect, which points to ${target.url}/new. Redirects are not followed`);
    expect(target.requests).toEqual([]);
  });
});

describe("bounds", () => {
  test("requests stay under 20 MiB, and a span that cannot fit fails alone", async () => {
    const collector = await startCollector();
    const { stdout, stderr } = await runProgram(
      `
      const telemetry = setup({ otlp });
      const block = (text) => Ctx("large", { attributes: { text } }, () => {});
      for (let i = 0; i < 100; i++) block("\\u2603".repeat(100_000));
      block("x".repeat(21 * 2 ** 20));
      block("x".repeat(10 * 2 ** 20));
      answer(await telemetry.flush());
    `,
      { collector },
    );
    expect(JSON.parse(stdout)).toEqual({ sent: 101, failed: 1, dropped: 0 });
    expect(Math.max(...collector.requests.map(({ bytes }) => bytes))).toBeLessThan(20 * 2 ** 20);
    expect(stderr).toContain("too many for a request");
  });

  test("past the queue's bound roots are kept first, and sent + failed + dropped equals created", async () => {
    let isUp = false;
    const collector = await startCollector(() => ({ status: isUp ? 200 : 503 }));
    const program = startProgram(
      `
      const telemetry = setup({ otlp, maxQueueSize: 100, exitTimeout: 200 });
      for (let root = 0; root < 50; root++) Ctx("root", () => { ${blocks(39)} });
      answer(await telemetry.flush());
      while ((await telemetry.flush()).failed > 0);
      answer(await telemetry.flush());
    `,
      { collector },
    );
    await program.printed("}");
    isUp = true;
    const { stdout, stderr } = await program.done;
    const [during, after] = stdout.trim().split("\n").map(JSON.parse);
    // The request that was under way does not count toward the bound.
    expect(during).toEqual({ sent: 0, failed: 200, dropped: 1800 });
    expect(after).toEqual({ sent: 200, failed: 0, dropped: 1800 });
    expect(collector.spans.filter(({ name }) => name === "root")).toHaveLength(50);
    expect(stderr.match(/The export queue is full \(maxQueueSize is 100\b/g)).toHaveLength(1);
  });
});
