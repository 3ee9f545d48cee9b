import http from "node:http";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { OTLPTraceExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { describe, expect, test } from "vitest";
import { runNode } from "../support/process.js";
import { flatten, outline } from "../support/tree.js";
import { CLIENTS, get, listen, watching } from "./server.js";

describe.each(Object.entries(CLIENTS))("a request made by %s", (_, send) => {
  test("is a child of the current block, lasts to the body's end, and keeps no secret", async () => {
    const { Ctx } = watching();
    const { url, port } = await listen(async (_, response) => {
      response.flushHeaders();
      await setTimeout(20);
      response.end();
    });
    for (const name of ["first", "second"]) await Ctx(name, () => send(`${url}/users/7?key=hunter2`));

    const callers = Ctx.tree().filter(({ attributes }) => !("url.path" in attributes));
    expect(outline(callers)).toBe("first(GET 127.0.0.1/users/:id), second(GET 127.0.0.1/users/:id)");
    const [request] = callers[1].children;
    expect(request.duration).toBeGreaterThan(15);
    expect(request.attributes).toEqual({
      "http.request.method": "GET",
      "http.response.status_code": 200,
      "server.address": "127.0.0.1",
      "server.port": port,
      "url.full": `${url}/users/7`,
    });
    expect(JSON.stringify(Ctx.tree())).not.toContain("hunter2");
  });

  test("fails with a 4xx, a body cut short, a reset and a closed port", async () => {
    const { sent } = watching();
    const { server, url } = await listen((request, response) => {
      if (request.url === "/missing") response.writeHead(404).end();
      else if (request.url === "/cut") response.write("a", () => response.destroy());
      else response.destroy();
    });
    await send(`${url}/missing`);
    await expect(send(`${url}/cut`)).rejects.toThrow();
    await expect(send(`${url}/reset`)).rejects.toThrow();
    server.close().closeAllConnections();
    await expect(send(`${url}/gone`)).rejects.toThrow();

    const nodes = await sent(4);
    expect(nodes.map(({ status }) => status)).toEqual(Array(4).fill("error"));
    const reset = expect.stringMatching(/^(ECONNRESET|UND_ERR_SOCKET)$/);
    expect(nodes.map(({ attributes }) => attributes["error.type"])).toEqual(["404", reset, reset, "ECONNREFUSED"]);
    expect(nodes[1].attributes["http.response.status_code"]).toBe(200);
  });
});

test("a response that nobody reads ends its block", async () => {
  const { sent } = watching();
  const { url } = await listen((_, response) => response.end("unread"));
  http.get(url, () => {});
  expect(await sent(1)).toMatchObject([{ status: "ok" }]);
});

test("an exporter's request is known without a context manager too", async () => {
  const { Ctx, served } = watching();
  const { url } = await listen((request, response) => request.resume().on("end", () => response.end("{}")));
  const exporter = new OTLPTraceExporter({ url });
  await new Promise((done) => exporter.export([], done));
  await exporter.shutdown();
  expect(Ctx.tree()).toEqual(await served(1));
});

test("turned off, it records nothing more", async () => {
  const { Ctx, served } = watching();
  const { url } = await listen((_, response) => response.end());
  await get(url);
  await served(1);
  Ctx.configure({ requests: false });
  await get(url);
  expect(flatten(Ctx.tree())).toHaveLength(2);
});

describe("beside the host's SDK, each request is one span", () => {
  const spansWith = async (...instrumentations) => {
    const program = join(import.meta.dirname, "fixtures/host.cjs");
    const { stdout, stderr } = await runNode([program, ...instrumentations], { env: { SPANWATCH_REQUESTS: "1" } });
    expect(stderr).toBe("");
    return JSON.parse(stdout).sort();
  };

  test("with its instrumentations", async () => {
    expect(await spansWith("http", "undici")).toEqual([
      "GET by http, in GET",
      "GET by http, in GET",
      "GET by http, in job",
      "GET by undici, in job",
      "handle by spanwatch, in GET",
      "handle by spanwatch, in GET",
      "job by spanwatch",
    ]);
  });

  test("with one for node:http alone, fetch is still a block", async () => {
    const spans = await spansWith("http");
    expect(spans.filter((span) => span.startsWith("GET"))).toEqual([
      "GET 127.0.0.1/fetch by spanwatch, in job",
      "GET by http, in GET",
      "GET by http, in job",
      "GET by http, in job",
    ]);
  });

  test("with none, and its exporter's requests are left out", async () => {
    expect(await spansWith()).toEqual([
      "GET /fetch by spanwatch, in job",
      "GET /get by spanwatch",
      "GET 127.0.0.1/fetch by spanwatch, in job",
      "GET 127.0.0.1/get by spanwatch, in job",
      "handle by spanwatch, in GET /fetch",
      "handle by spanwatch, in GET /get",
      "job by spanwatch",
    ]);
  });
});
