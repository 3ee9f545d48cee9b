import { describe, expect, test } from "vitest";
import { scratchFile, spanwatch } from "../../support/command.js";
import { exportOf, HOST } from "../program.js";

/** Spans as the instrumentations of `node:http` and `pg` make them. */
const INSTRUMENTED = `${HOST}
  const GET = { "http.request.method": "GET" };
  const span = (name, kind, attributes, fn = () => {}) =>
    library().startActiveSpan(name, { kind, attributes }, async (span) => {
      await fn(span);
      span.end();
    });
  const serve = (path, fn) => span("GET", SpanKind.SERVER, { ...GET, "url.path": path }, fn);
  const send = (url) => span("GET", SpanKind.CLIENT, { ...GET, "url.full": url });
  const query = (text) => span("pg.query", SpanKind.CLIENT, { "db.system.name": "postgresql", "db.query.text": text });
  const counts = () => Object.fromEntries(Object.entries(Ctx.summary()).map(([name, { count }]) => [name, count]));
`;

const RECORDED = `${INSTRUMENTED} startHost({ processors: [new RecorderSpanProcessor()] });`;

describe("a host's spans", () => {
  test("fail with their HTTP status where they have no exception", async () => {
    const source = `${RECORDED}
      await serve("/orders", (span) => span.setAttribute("http.response.status_code", 503).setStatus({ code: 2 }));
      answer(Ctx.format());`;
    expect((await exportOf(source)).answer).toMatch(/✗ 503$/m);
  });

  test("are named locally by route, host and statement, and exported as they are, also from the log", async () => {
    const log = scratchFile(undefined, "run.log");
    const source = `${RECORDED}
      for (const id of [1, 2]) {
        await serve("/users/" + id, async () => {
          await query("SELECT * FROM users WHERE id = " + id);
          await query("UPDATE users SET token = 'secret'");
          await send("http://stock/items/" + id);
        });
      }
      answer([nesting(Ctx.tree()), memory.getFinishedSpans().map(({ name }) => name)]);`;
    const [tree, exported] = (await exportOf(source, { env: { SPANWATCH_LOG: log } })).answer;
    expect(tree).toEqual({
      "GET /users/:id": {
        "SELECT * FROM users WHERE id = ?": {},
        "UPDATE users SET token = ?": {},
        "GET stock/items/:id": {},
      },
    });
    expect(exported).toEqual(Array(2).fill(["pg.query", "pg.query", "GET", "GET"]).flat());

    expect((await spanwatch(["report", log])).stdout).toMatch(/^GET \/users\/:id ×2 /m);
    const { resourceSpans } = JSON.parse((await spanwatch(["export", log, "--to", "otlp"])).stdout);
    expect(resourceSpans[0].scopeSpans[0].spans.map(({ name }) => name).sort()).toEqual(exported.sort());
  });

  test("have a name while they are open, and take a late route or a new name with their children", async () => {
    const { answer } = await exportOf(`${RECORDED}
      let open;
      await serve("/users/ann", (span) => {
        open = Ctx.tree()[0].name;
        Ctx("load", () => span.setAttribute("http.route", "/users/:name"));
      });
      await serve("/users/bob", (span) => Ctx("load", () => span.updateName("show a user")));
      answer([open, Ctx.format()]);`);
    expect(answer[0]).toBe("GET /users/ann");
    expect(answer[1]).toMatch(/^GET \/users\/:name .*\n└─ load .*\nshow a user .*\n└─ load /m);
  });

  test("fold slugs into one row", async () => {
    const { answer } = await exportOf(`${RECORDED}
      for (const letter of "abcdefghijklmnopqrstuvwxyz") await serve("/posts/about-" + letter);
      answer(counts());`);
    expect(answer["GET /posts/:id"]).toBe(14);
  });

  test.each([
    ["with", "new RecorderSpanProcessor()"],
    ["without", ""],
  ])("name the request that stalled another, %s the recorder", async (_, recorder) => {
    const { answer } = await exportOf(`${INSTRUMENTED}
      import { CpuContextManager, CpuSpanProcessor } from "spanwatch/otel";
      context.setGlobalContextManager(new CpuContextManager().enable());
      const spanProcessors = [new sdk.SimpleSpanProcessor(memory), new CpuSpanProcessor(), ${recorder}];
      trace.setGlobalTracerProvider(new sdk.BasicTracerProvider({ spanProcessors }));
      let answered;
      const health = serve("/health", () => new Promise((resolve) => (answered = resolve)));
      await sleep(1);
      await serve("/report/7", () => {
        for (const end = performance.now() + 300; performance.now() < end; );
        answered();
      });
      await health;
      answer(memory.getFinishedSpans().map(({ attributes }) => attributes["spanwatch.stalled_by"] ?? null));`);
    expect(answer).toContain("GET /report/:id");
  });
});
