import { connect } from "node:net";
import { join } from "node:path";
import { pipeline } from "node:stream";
import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { exportOf, PATIENT, runProgram } from "../../otel/program.js";
import { listen } from "../../requests/server.js";
import { scratchFile, spanwatch } from "../../support/command.js";
import { startJaeger } from "../../support/jaeger.js";
import { install, installPacked } from "../../support/packed.js";
import { runNode } from "../../support/process.js";
import { startGrpcCollector } from "./grpc-collector.js";

const PROGRAM = join(import.meta.dirname, "fixtures/every-kind.js");
const SPANS = 3003;

let jaeger;

beforeAll(async () => {
  jaeger = await startJaeger();
});
afterAll(() => jaeger?.stop());

describe.each(["http/json", "http/protobuf", "grpc"])("Jaeger returns the spans sent by %s", (protocol) => {
  const url = () => (protocol === "grpc" ? jaeger.grpcUrl : jaeger.otlpUrl);

  async function expectWholeTrace(traceId) {
    const spans = await jaeger.trace(traceId, SPANS);
    const named = (name) => spans.find((span) => span.name === name);
    expect([spans.length, spans.flatMap(({ warnings }) => warnings)]).toEqual([SPANS, []]);
    expect(spans.filter(({ parent }) => parent === "job")).toHaveLength(SPANS - 1);
    expect(named("job")).toMatchObject({
      service: "protocols",
      tags: { text: 'a "b"\n☃', count: -3, large: 2 ** 53 - 1, share: 0.5, flag: false, list: '["x","y"]' },
      events: [{ event: "halfway", rows: 7 }],
    });
    expect(named("job").tags).toMatchObject({ "span.kind": "server", "spanwatch.cpu_ms": expect.any(Number) });
    expect(named("query").tags).toMatchObject({ "otel.scope.name": "db", nan: "NaN", halfPair: "\ufffd" });
    expect(Number(named("query").tags.huge)).toBe(1e30);
    expect(named("fails")).toMatchObject({ tags: { error: true }, events: [{ "exception.message": "too far" }] });
    // The manual's queries for Tempo depend on this.
    const { data } = await (await fetch(`${jaeger.queryUrl}/api/traces/${traceId}`)).json();
    const numbers = data[0].spans
      .flatMap(({ tags }) => tags)
      .filter(({ value }) => typeof value === "number" && value < 2 ** 53);
    const types = new Set(numbers.map(({ value, type }) => `${Number.isInteger(value) ? "whole" : "other"} ${type}`));
    expect(types).toEqual(new Set(["whole int64", "other float64"]));
  }

  test("from setup()", async () => {
    const env = { OTEL_EXPORTER_OTLP_ENDPOINT: url(), OTEL_EXPORTER_OTLP_PROTOCOL: protocol };
    const { stdout, stderr } = await runNode([PROGRAM], { env: { ...PATIENT, ...env } });
    const [traceId, counts] = stdout.split("\n");
    expect({ stderr, counts: JSON.parse(counts) }).toEqual({
      stderr: "",
      counts: { sent: SPANS, failed: 0, dropped: 0 },
    });
    await expectWholeTrace(traceId);
  });

  test("from spanwatch send, gzipped", async () => {
    const log = scratchFile();
    const { stdout } = await runNode([PROGRAM], { env: { SPANWATCH_LOG: log } });
    const env = { OTEL_EXPORTER_OTLP_COMPRESSION: "gzip" };
    const sent = await spanwatch(["send", log, "--endpoint", url(), "--protocol", protocol], { env });
    expect(sent).toMatchObject({ code: 0, stderr: "" });
    await expectWholeTrace(stdout.split("\n")[0]);
  });
});

describe("over gRPC", () => {
  const flushed = (count) => `
    const telemetry = setup({ otlp: { url: otlp, protocol: "grpc", headers: { "x-key": "secret" } } });
    for (let i = 0; i < ${count}; i++) Ctx("step", () => {});
    answer(await telemetry.flush());
  `;

  test("a bare host and port is plain with OTEL_EXPORTER_OTLP_INSECURE, and process.exit() delivers", async () => {
    const collector = await startGrpcCollector();
    const env = {
      OTEL_EXPORTER_OTLP_ENDPOINT: new URL(collector.url).host,
      OTEL_EXPORTER_OTLP_PROTOCOL: "GRPC",
      OTEL_EXPORTER_OTLP_INSECURE: "true",
    };
    const { spans } = await exportOf(`setup(); Ctx("open", () => process.exit());`, { collector, env });
    expect(spans).toEqual([{ name: "open" }]);
  });

  test("UNAVAILABLE is retried, and a message that is too large is split", async () => {
    const collector = await startGrpcCollector(({ bytes }, number) => {
      if (number === 1) return { status: 14 };
      return bytes > 10_000 ? { status: 8, message: "grpc: received message larger than max" } : {};
    });
    const { answer, spans, requests } = await exportOf(flushed(200), { collector });
    expect([answer, spans.length]).toEqual([{ sent: 200, failed: 0, dropped: 0 }, 200]);
    expect(requests[0].headers["x-key"]).toBe("secret");
  });

  test.each([
    ["RESOURCE_EXHAUSTED", 8],
    ["UNAVAILABLE", 14],
  ])("%s is retried after the delay in its RetryInfo", async (_, status) => {
    const field = (number, ...parts) =>
      new BinaryWriter().tag(number, WireType.LengthDelimited).bytes(Buffer.concat(parts)).finish();
    const delay = new BinaryWriter().tag(1, WireType.Varint).int64(1).tag(2, WireType.Varint).int32(2e8).finish();
    const detail = (type, value) => field(3, field(1, Buffer.from(`type.googleapis.com/${type}`)), field(2, value));
    const details = [detail("google.rpc.Help", field(1)), detail("google.rpc.RetryInfo", field(1, delay))];
    const trailers = { "grpc-status-details-bin": Buffer.concat(details).toString("base64") };
    const collector = await startGrpcCollector((_, number) => (number === 1 ? { status, trailers } : {}));
    const { answer, requests } = await exportOf(flushed(1), { collector });
    expect([answer.sent, requests.length]).toEqual([1, 2]);
    expect(requests[1].at - requests[0].at).toBeGreaterThan(1190);
  });

  test.each(["collector.test:80", "http://collector.test:80"])("%s keeps its port", async (endpoint) => {
    // A proxy shows the port that is asked for, and needs no right to listen on it.
    const collector = await startGrpcCollector();
    const targets = [];
    const { server, url } = await listen();
    server.on("connect", (request, socket) => {
      targets.push(request.url);
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      pipeline(socket, connect(new URL(collector.url).port, "127.0.0.1"), socket, () => {});
    });
    const env = {
      grpc_proxy: url,
      OTEL_EXPORTER_OTLP_ENDPOINT: endpoint,
      OTEL_EXPORTER_OTLP_PROTOCOL: "grpc",
      OTEL_EXPORTER_OTLP_INSECURE: "true",
    };
    const { spans } = await exportOf(`setup(); Ctx("step", () => {});`, { collector, env });
    expect([targets, spans]).toEqual([["collector.test:80"], [{ name: "step" }]]);
  });

  test.each([
    [{ status: 16, message: "secret has expired" }, 3, "gRPC gave UNAUTHENTICATED (*** has expired)"],
    // A partial success whose rejected_spans is 2.
    [{ body: [0x0a, 2, 0x08, 2] }, 2, "rejected 2 of the spans"],
  ])("%j is counted and named", async (reply, failed, cause) => {
    const { stdout, stderr } = await runProgram(flushed(3), { collector: await startGrpcCollector(() => reply) });
    expect(JSON.parse(stdout)).toEqual({ sent: 3 - failed, failed, dropped: 0 });
    expect(stderr).toContain(cause);
  });
});

test("gRPC in an installed package says what to install, and works with an exporter for SDK 1.x", async () => {
  const main = `const { Ctx } = require("spanwatch");
    require("spanwatch/otel").setup();
    Ctx("outer", (block) => Ctx("inner", () => console.log(block.span.spanContext().traceId)));`;
  const { folder, remove } = await installPacked({ files: { "main.cjs": main } });
  const env = { ...PATIENT, OTEL_EXPORTER_OTLP_ENDPOINT: jaeger.grpcUrl, OTEL_EXPORTER_OTLP_PROTOCOL: "grpc" };
  const run = () => runNode(["main.cjs"], { cwd: folder, env });
  try {
    expect((await run()).stderr).toContain("npm install @opentelemetry/exporter-trace-otlp-grpc");
    await install(folder, ["--ignore-scripts", "@opentelemetry/exporter-trace-otlp-grpc@0.57"]);
    const { stdout, stderr } = await run();
    expect(stderr).toBe("");
    expect(await jaeger.trace(stdout.trim(), 2)).toMatchObject([{ name: "outer" }, { name: "inner", parent: "outer" }]);
  } finally {
    remove();
  }
});
