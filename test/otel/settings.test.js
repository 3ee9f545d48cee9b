import { setup } from "spanwatch/otel";
import { describe, expect, test } from "vitest";
import { parents, startCollector } from "./collector.js";
import { exportOf, HOST, runProgram } from "./program.js";

const WORK = `Ctx("outer", () => Ctx("inner", () => {}));`;
const REGISTER = ["--import", "spanwatch/register"];

/** Runs a program with the collector's URL put in place of `URL` in each variable. */
async function withVariables(variables, source, nodeArgs) {
  const collector = await startCollector();
  const entries = Object.entries(variables).map(([name, value]) => [name, value.replace("URL", collector.url)]);
  return { ...collector, ...(await runProgram(source, { collector, env: Object.fromEntries(entries), nodeArgs })) };
}

describe("the URL", () => {
  test.each([
    ["otlp", {}, "/v1/traces"],
    ["new URL(otlp)", {}, "/v1/traces"],
    ["{ url: otlp + '/own/path' }", {}, "/own/path"],
    ["otlp + '/code'", { OTEL_EXPORTER_OTLP_ENDPOINT: "URL/variable", OTEL_TRACES_EXPORTER: "none" }, "/code"],
    ["true", { OTEL_EXPORTER_OTLP_ENDPOINT: "URL/base/" }, "/base/v1/traces"],
    ["undefined", { OTEL_EXPORTER_OTLP_ENDPOINT: "URL" }, "/v1/traces"],
    ["true", { OTEL_EXPORTER_OTLP_ENDPOINT: "URL/base", OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: "URL" }, "/"],
  ])("from otlp: %s and %j", async (option, variables, path) => {
    const { requests, stderr } = await withVariables(variables, `setup({ otlp: ${option} }); ${WORK}`);
    expect({ stderr, paths: requests.map((request) => request.path) }).toEqual({ stderr: "", paths: [path] });
  });

  test("may hold a user and a password", async () => {
    const { requests } = await exportOf(`setup({ otlp: otlp.replace("//", "//ann:pw@") }); ${WORK}`);
    expect(requests[0].headers.authorization).toBe(`Basic ${btoa("ann:pw")}`);
  });
});

describe("nothing is sent, and no thread or socket opens,", () => {
  // Both are forbidden and not merely counted, so that a fault here cannot send to the default port.
  const watch = `
    import { Socket } from "node:net";
    import threads from "node:worker_threads";
    const opened = [];
    Socket.prototype.connect = () => opened.push("socket");
    threads.Worker = function () { opened.push("thread"); throw new Error("forbidden"); };
  `;
  const endpoint = { OTEL_EXPORTER_OTLP_ENDPOINT: "URL" };
  const opened = async (options, variables) => {
    const source = `${watch} const telemetry = setup(${options}); ${WORK} await telemetry.flush(); answer(opened);`;
    return JSON.parse((await withVariables(variables, source)).stdout);
  };

  test.each([
    ["with no endpoint", "", {}],
    ["with an empty variable", "", { OTEL_EXPORTER_OTLP_ENDPOINT: "" }],
    ["with otlp: false", "{ otlp: false }", endpoint],
    ["with OTEL_TRACES_EXPORTER=none", "{ otlp: true }", { ...endpoint, OTEL_TRACES_EXPORTER: "none" }],
    ["with OTEL_SDK_DISABLED", "{ otlp }", { OTEL_SDK_DISABLED: "TRUE" }],
  ])("%s", async (_, options, variables) => {
    expect(await opened(options, variables)).toEqual([]);
  });

  test("but the same check detects an export", async () => {
    expect(await opened("", endpoint)).toEqual(["thread"]);
  });
});

describe("the standard variables", () => {
  test("set the resource, headers, compression and batch size, and options win over them", async () => {
    const env = {
      OTEL_SERVICE_NAME: "from variable",
      OTEL_RESOURCE_ATTRIBUTES: "region=eu%20west,tier=free",
      OTEL_EXPORTER_OTLP_HEADERS: "x-key=a%20b=,X-Tenant=variable",
      OTEL_EXPORTER_OTLP_COMPRESSION: "gzip",
      OTEL_BSP_MAX_EXPORT_BATCH_SIZE: "1",
    };
    const options = `{ otlp: { url: otlp, headers: { "x-tenant": "option" } }, resourceAttributes: { tier: "paid" } }`;
    const { requests, spans } = await exportOf(`setup(${options}); ${WORK}`, { env });
    expect(requests).toHaveLength(2);
    expect(requests[0].headers).toMatchObject({ "x-key": "a b=", "x-tenant": "option", "content-encoding": "gzip" });
    expect(spans[0].resource).toMatchObject({ "service.name": "from variable", region: "eu west", tier: "paid" });
  });

  test("set the sampler, which leaves the local tree whole", async () => {
    const env = { OTEL_TRACES_SAMPLER: "parentbased_traceidratio", OTEL_TRACES_SAMPLER_ARG: "0" };
    const { spans, answer } = await exportOf(`setup({ otlp }); ${WORK} answer(nesting(Ctx.tree()));`, { env });
    expect({ spans, answer }).toEqual({ spans: [], answer: { outer: { inner: {} } } });
  });

  test("set the limits of a span", async () => {
    const source = `setup({ otlp }); Ctx("work", () => ["a", "b", "c"].forEach((name) => Ctx.marker(name)));`;
    const { spans } = await exportOf(source, { env: { OTEL_SPAN_EVENT_COUNT_LIMIT: "2" } });
    expect(spans).toMatchObject([{ events: [{ name: "b" }, { name: "c" }], droppedEventsCount: 1 }]);
  });

  test.each([
    [undefined, ["traceparent", "tracestate", "baggage"]],
    ["baggage", ["baggage"]],
    ["none", []],
  ])("set the propagators: %s", async (OTEL_PROPAGATORS, fields) => {
    const { answer } = await exportOf("setup(); answer(propagation.fields());", { env: { OTEL_PROPAGATORS } });
    expect(answer).toEqual(fields);
  });

  test("can ask for the console exporter", async () => {
    const { stdout } = await withVariables({ OTEL_TRACES_EXPORTER: "console" }, `setup(); ${WORK}`);
    expect(stdout).toContain("name: 'inner'");
  });

  test.each([
    ["OTEL_BSP_MAX_QUEUE_SIZE", "lots"],
    ["OTEL_TRACES_SAMPLER", "xray"],
    ["OTEL_PROPAGATORS", "b3"],
    ["OTEL_TRACES_EXPORTER", "zipkin"],
  ])("get one warning for %s=%s", async (name, value) => {
    const { stderr, spans } = await withVariables({ [name]: value }, `setup({ otlp }); ${WORK}`);
    expect(stderr).toMatch(new RegExp(`^spanwatch: .*${name}.*\n$`));
    expect(stderr).toContain(value);
    expect(spans).toHaveLength(2);
  });

  test("are read in any case, and 0 is a timeout of no limit", async () => {
    const env = {
      OTEL_TRACES_SAMPLER: "ParentBased_ALWAYS_OFF",
      OTEL_TRACES_EXPORTER: "OTLP",
      OTEL_PROPAGATORS: "TraceContext",
      OTEL_EXPORTER_OTLP_COMPRESSION: "GZIP",
      OTEL_EXPORTER_OTLP_TIMEOUT: "0",
    };
    const traceparent = `00-${"a".repeat(32)}-${"b".repeat(16)}-01`;
    const source = `setup({ otlp }); ${WORK} Ctx("called", { parent: { traceparent: "${traceparent}" } }, () => {});`;
    const { requests, spans } = await exportOf(source, { env });
    expect(spans.map(({ name }) => name)).toEqual(["called"]);
    expect(requests[0].headers["content-encoding"]).toBe("gzip");
  });

  test("count as unset where they are ignored, each with a warning that names the value", async () => {
    const ignored = {
      OTEL_TRACES_SAMPLER_ARG: "5%",
      OTEL_RESOURCE_ATTRIBUTES: "team",
      OTEL_EXPORTER_OTLP_TRACES_COMPRESSION: "zstd",
      OTEL_EXPORTER_OTLP_PROTOCOL: "thrift",
      OTEL_EXPORTER_OTLP_TIMEOUT: "10s",
      OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT: "-1",
      OTEL_BSP_EXPORT_TIMEOUT: "3000",
      OTEL_SDK_DISABLED: "yes",
      OTEL_LOG_LEVEL: "loud",
      OTEL_CONFIG_FILE: "otel.yaml",
      SPANWATCH_SIGNALS: "perhaps",
    };
    const used = { OTEL_TRACES_SAMPLER: "traceidratio", OTEL_EXPORTER_OTLP_COMPRESSION: "gzip" };
    const { stderr, requests, spans } = await withVariables({ ...ignored, ...used }, `setup({ otlp }); ${WORK}`);
    const warnings = stderr.trimEnd().split("\n");
    for (const [name, value] of Object.entries(ignored)) {
      expect(warnings.filter((line) => line.includes(name))).toEqual([expect.stringContaining(value)]);
    }
    expect(warnings).toHaveLength(Object.keys(ignored).length);
    expect([spans.length, requests[0].headers["content-encoding"]]).toEqual([2, "gzip"]);
  });

  test("lose only a malformed header, which is named by its position", async () => {
    const variables = { OTEL_EXPORTER_OTLP_HEADERS: "x-a=1,secret,x-b=sec%0Aret,x-c=Basic%20a%3D%3D" };
    const { stderr, requests } = await withVariables(variables, `setup({ otlp }); ${WORK}`);
    expect(stderr).toMatch(
      /^spanwatch: Header 2 in OTEL_EXPORTER_OTLP_HEADERS is ignored.*\nspanwatch: Header 3 .*\n$/,
    );
    expect(stderr).not.toContain("sec");
    expect(requests[0].headers).toMatchObject({ "x-a": "1", "x-c": "Basic a==" });
  });

  test("send diagnostics to stderr", async () => {
    const { stdout, stderr } = await withVariables({ OTEL_LOG_LEVEL: "DEBUG" }, `setup({ otlp }); ${WORK}`);
    expect({ stdout, stderr }).toEqual({ stdout: "", stderr: expect.stringContaining("Registered a global") });
  });

  test("cannot make a span drop the CPU attributes", async () => {
    const source = `setup({ otlp }); Ctx("full", { attributes: { a: 1, b: 2, c: 3 } }, () => {});`;
    const [span] = (await exportOf(source, { env: { OTEL_ATTRIBUTE_COUNT_LIMIT: "1" } })).spans;
    const figures = ["cpu_ms", "cpu_self_ms", "busy_ms", "max_slice_ms"].map((name) => `spanwatch.${name}`);
    expect(Object.keys(span.attributes)).toEqual(expect.arrayContaining(["a", ...figures]));
    expect(span.droppedAttributesCount).toBe(2);
  });
});

describe("the options", () => {
  test("sampler wins over the variable", async () => {
    const sampler = `{ shouldSample: (_, traceId, name) => ({ decision: name === "outer" ? 2 : 0 }) }`;
    const env = { OTEL_TRACES_SAMPLER: "always_off" };
    const { spans } = await exportOf(`setup({ otlp, sampler: ${sampler} }); ${WORK}`, { env });
    expect(parents(spans)).toEqual({ outer: null });
  });

  test("spanProcessors change what is exported, and are flushed and shut down", async () => {
    const { spans, answer } = await exportOf(`
      const calls = [];
      const note = (name) => async () => calls.push(name);
      const onStart = (span) => span.setAttribute("tenant", "a");
      const processor = { onStart, onEnd: note("end"), forceFlush: note("flush"), shutdown: note("shutdown") };
      const telemetry = setup({ otlp, spanProcessors: [processor] });
      Ctx("work", () => {});
      await telemetry.flush();
      await telemetry.shutdown();
      answer(calls);
    `);
    expect(answer).toEqual(["end", "flush", "shutdown"]);
    expect(spans).toMatchObject([{ attributes: { tenant: "a" } }]);
  });

  test("a batching processor is flushed when the event loop is empty", async () => {
    const { answer } = await exportOf(`
      ${HOST}
      setup({ spanProcessors: [new sdk.BatchSpanProcessor(memory)] });
      ${WORK}
      process.on("exit", () => answer(exported()));
    `);
    expect(answer).toEqual({ outer: null, inner: "outer" });
  });

  test("a processor that throws does not stop the export", async () => {
    const fail = `() => { throw new Error("faulty"); }`;
    const source = `setup({ otlp, spanProcessors: [{ onStart: ${fail}, onEnd: ${fail} }] }); ${WORK}`;
    const { code, stderr, spans } = await withVariables({}, `${source} library().startSpan("span").end();`);
    expect({ code, parents: parents(spans) }).toEqual({
      code: 0,
      parents: { outer: null, inner: "outer", span: null },
    });
    expect(stderr).toContain("A span processor's onEnd() failed: ");
  });
});

test.each([
  ["a name", 'setup() takes an object such as { otlp: true }, not "a name".'],
  [{ service: "x" }, 'Unknown option "service". Valid options: serviceName,'],
  [{ exitTimeout: -1 }, 'The option "exitTimeout" must be a number of milliseconds above 0, not -1.'],
  [{ sampler: "always_on" }, 'The option "sampler" must be an OpenTelemetry sampler'],
  [{ spanProcessors: [{}] }, 'The option "spanProcessors" must be a list of OpenTelemetry span processors'],
  [{ otlp: { protocol: "protobuf" } }, 'must be "http/json", "http/protobuf" or "grpc", not "protobuf".'],
  [{ otlp: { uri: "x" } }, 'Unknown option "otlp.uri". Valid options: url,'],
  [{ otlp: { headers: "secret" } }, /^The option "otlp.headers" must be an object of names and values\.$/],
  [{ otlp: "collector.invalid:1" }, "the otlp option must be a URL that starts with http:// or https://"],
  [{ otlp: { url: "http://collector.invalid", headers: { key: "sec\nret" } } }, /^Header 1 in the headers option has/],
])("setup(%j) throws and names the cause", (options, message) => {
  expect(() => setup(options)).toThrow(message);
});

describe("spanwatch/register", () => {
  test("prints the tree on stderr at exit, and registers no provider", async () => {
    const source = `${WORK} answer(trace.setGlobalTracerProvider({ getTracer() {} }));`;
    const { code, stdout, stderr } = await withVariables({}, source, REGISTER);
    expect({ code, stdout }).toEqual({ code: 0, stdout: "true\n" });
    expect(stderr).toMatch(/^outer .*\n└─ inner /m);
  });

  test.each(["--import", "--require"])("exports where the environment says, by %s", async (flag) => {
    const variables = { OTEL_EXPORTER_OTLP_ENDPOINT: "URL", NODE_OPTIONS: `${flag} spanwatch/register` };
    expect(parents((await withVariables(variables, WORK)).spans)).toEqual({ outer: null, inner: "outer" });
  });

  test.each([
    [{ OTEL_EXPORTER_OTLP_ENDPOINT: "nowhere" }, "OTEL_EXPORTER_OTLP_ENDPOINT must be a URL"],
    [
      { OTEL_EXPORTER_OTLP_CERTIFICATE: "absent.pem" },
      "Cannot read the file that OTEL_EXPORTER_OTLP_CERTIFICATE names",
    ],
  ])("warns of %j, and the program runs", async (variables, cause) => {
    const { code, stderr } = await withVariables({ OTEL_EXPORTER_OTLP_ENDPOINT: "URL", ...variables }, WORK, REGISTER);
    expect(code).toBe(0);
    expect(stderr).toContain(`spanwatch: Spans are not exported: ${cause}`);
    expect(stderr).toContain("└─ inner");
  });

  test("keeps its options when the program calls setup() too", async () => {
    const source = `const telemetry = setup({ serviceName: "second" }); ${WORK} answer(await telemetry.flush());`;
    const { stdout, stderr } = await withVariables({ OTEL_EXPORTER_OTLP_ENDPOINT: "URL" }, source, REGISTER);
    expect(JSON.parse(stdout).sent).toBe(2);
    expect(stderr).toContain("setup() was called before");
  });
});
