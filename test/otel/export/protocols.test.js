import { BinaryWriter, WireType } from "@bufbuild/protobuf/wire";
import { describe, expect, test } from "vitest";
import { startCollector } from "../collector.js";
import { exportOf, runProgram } from "../program.js";

const [JSON_TYPE, PROTOBUF_TYPE] = ["application/json", "application/x-protobuf"];

const flushed = (otlp, count = 3, length = "1") => `
  const telemetry = setup({ otlp: ${otlp} });
  for (let i = 0; i < ${count}; i++) Ctx("row " + i, { attributes: { text: "x".repeat(${length}) } }, () => {});
  answer(await telemetry.flush());
`;
const typesOf = (requests) => requests.map(({ headers }) => headers["content-type"]);
const onlyProtobuf = ({ headers }) => (headers["content-type"] === PROTOBUF_TYPE ? {} : { status: 415 });

test.each([
  ["otlp", "HTTP/Protobuf", PROTOBUF_TYPE],
  ['{ url: otlp, protocol: "http/protobuf" }', "http/json", PROTOBUF_TYPE],
  ["otlp", "grpc", JSON_TYPE],
])("otlp: %s with OTEL_EXPORTER_OTLP_PROTOCOL=%s sends %s through the official exporter", async (otlp, name, type) => {
  const { requests, spans } = await exportOf(flushed(otlp), { env: { OTEL_EXPORTER_OTLP_PROTOCOL: name } });
  expect(typesOf(requests)).toEqual([type]);
  expect(requests[0].headers["user-agent"]).toMatch(/^spanwatch\/\S+ OTel-OTLP-Exporter-JavaScript\//);
  expect(spans.map(({ name }) => name)).toEqual(["row 0", "row 1", "row 2"]);
});

test("a whole number goes as an integer and any other as a double, which is why Tempo's queries ask for both", async () => {
  const { requests } = await exportOf(`
    setup({ otlp });
    Ctx("step", { attributes: { zero: 0, whole: 100, other: 100.5 } }, () => {});`);
  const [{ attributes }] = requests[0].body.resourceSpans[0].scopeSpans[0].spans;
  expect(Object.fromEntries(attributes.map(({ key, value }) => [key, Object.keys(value).join()]))).toMatchObject({
    zero: "intValue",
    whole: "intValue",
    other: "doubleValue",
  });
});

describe("a 415", () => {
  test("switches to protobuf permanently, and loses nothing", async () => {
    const options = { collector: await startCollector(onlyProtobuf), env: { OTEL_BSP_MAX_EXPORT_BATCH_SIZE: "2" } };
    const { answer, requests, spans } = await exportOf(flushed("otlp"), options);
    expect(typesOf(requests)).toEqual([JSON_TYPE, PROTOBUF_TYPE, PROTOBUF_TYPE]);
    expect([answer.sent, spans.length]).toEqual([3, 3]);
  });

  test("is a failure if JSON was asked for", async () => {
    const collector = await startCollector(onlyProtobuf);
    const { stderr } = await runProgram(flushed('{ url: otlp, protocol: "http/json" }'), { collector });
    expect(stderr).toContain("415 Unsupported Media Type. Spans not delivered so far: 3.");
    expect(typesOf(collector.requests)).toEqual([JSON_TYPE]);
  });
});

describe("a request that is too large", () => {
  const LIMIT = 200_000;

  test.each([
    ["a 413", { status: 413 }, 4],
    ["a connection that is cut off", "hang up", 12],
  ])("is split after %s, and the smaller size is kept", async (_, refusal, mostRefusals) => {
    const collector = await startCollector(({ bytes }) => (bytes > LIMIT ? refusal : {}));
    const { answer, requests, spans } = await exportOf(flushed("otlp", 600, "1000"), { collector });
    expect(answer).toEqual({ sent: 600, failed: 0, dropped: 0 });
    expect(spans.map(({ name }) => name)).toEqual(Array.from({ length: 600 }, (_, i) => `row ${i}`));
    const refusals = requests.findIndex(({ bytes }) => bytes <= LIMIT);
    expect(refusals).toBeGreaterThan(0);
    expect(refusals).toBeLessThanOrEqual(mostRefusals);
    expect(requests.slice(refusals).filter(({ bytes }) => bytes > LIMIT)).toEqual([]);
  });

  test("fails alone if it is one span", async () => {
    const collector = await startCollector(({ bytes }) => (bytes > LIMIT ? { status: 413 } : {}));
    const { stdout, stderr } = await runProgram(flushed("otlp", 9, `i === 4 ? ${LIMIT} : 1`), { collector });
    expect(JSON.parse(stdout)).toEqual({ sent: 8, failed: 1, dropped: 0 });
    expect(stderr).toContain("it answered 413 ");
  });
});

test("answers in protobuf are read: a partial success, and an error's message", async () => {
  const countAndText = (count, text) =>
    new BinaryWriter().tag(1, WireType.Varint).int32(count).tag(2, WireType.LengthDelimited).string(text).finish();
  const partial = new BinaryWriter().tag(1, WireType.LengthDelimited).bytes(countAndText(1, "too old")).finish();
  const answers = [{ body: partial }, { status: 400, body: countAndText(3, `over quota${"!".repeat(200)}`) }];
  const collector = await startCollector((_, number) => answers[number - 1]);
  const source = `${flushed('{ url: otlp, protocol: "http/protobuf" }')} Ctx("last", () => {});`;
  const { stdout, stderr } = await runProgram(source, { collector });
  expect(JSON.parse(stdout)).toEqual({ sent: 2, failed: 1, dropped: 0 });
  expect(stderr).toContain("rejected 1 of the spans (too old)");
  expect(stderr).toMatch(/In all, 2 spans were sent, 2 failed .* 400 Bad Request \(over quota!{200}\)/);
});
