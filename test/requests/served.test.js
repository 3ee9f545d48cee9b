import { once } from "node:events";
import http from "node:http";
import { connect } from "node:net";
import { setImmediate, setTimeout } from "node:timers/promises";
import { SpanKind } from "@opentelemetry/api";
import { AlwaysOffSampler } from "@opentelemetry/sdk-trace-base";
import express from "express";
import Fastify from "fastify";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { burn } from "../support/burn.js";
import { startSdk } from "../support/sdk.js";
import { outline } from "../support/tree.js";
import { CLIENTS, get, listen, watching } from "./server.js";

describe("a served request", () => {
  test("parents its handler's blocks, gets its CPU, and continues a traceparent", async () => {
    const { Ctx, served } = watching();
    const { url, port } = await listen(async (request, response) => {
      if (request.url === "/sleep") {
        await setTimeout(30);
      } else {
        burn(20);
        await Ctx("query", () => setImmediate());
        burn(20);
      }
      response.end(Ctx.carrier().traceparent);
    });
    const traceId = "ab".repeat(16);
    const headers = { traceparent: `00-${traceId}-${"cd".repeat(8)}-01` };
    const [, inside] = await Promise.all([get(`${url}/sleep`), get(`${url}/work/7?key=hunter2`, { headers })]);

    const { "GET /sleep": sleep, "GET /work/:id": work } = Object.fromEntries(
      (await served(2)).map((n) => [n.name, n]),
    );
    expect(outline([work])).toBe("GET /work/:id(query)");
    expect(inside).toContain(traceId);
    expect(work.busy).toBeGreaterThanOrEqual(40);
    expect(work.cpu).toBeGreaterThan(sleep.cpu + 15);
    expect(work.attributes).toEqual({
      "http.request.method": "GET",
      "http.response.status_code": 200,
      "network.protocol.version": "1.1",
      "server.port": port,
      "url.path": "/work/7",
      "url.scheme": "http",
    });
  });

  test("leaves nothing behind on a connection that is kept alive", async () => {
    const { Ctx, served } = watching();
    const traceIds = new Set();
    const handler = (request, response) => {
      Ctx(`in ${request.url}`, ({ span }) => traceIds.add(span.spanContext().traceId));
      response.end();
    };
    const { server, port } = await Ctx("start up", () => listen(handler));
    const upgraded = new Promise((resolve) => {
      server.on("upgrade", (_, socket) => {
        Ctx("upgrade", () => resolve(socket.destroy()));
      });
    });
    const socket = connect(port, "127.0.0.1").resume();
    const request = (path, more = "") => `GET ${path} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
    socket.write(request("/a", `traceparent: 00-${"ab".repeat(16)}-${"cd".repeat(8)}-01\r\n`));
    await served(1);
    socket.write(request("/b") + request("/c"));
    await served(3);
    socket.write(request("/d", "Connection: upgrade\r\nUpgrade: chat\r\n"));
    await upgraded;

    expect(outline(await served(3))).toBe("GET /a(in /a), GET /b(in /b), GET /c(in /c)");
    expect(traceIds.size).toBe(3);
    expect(Ctx.summary().upgrade.count).toBe(1);
  });

  test("is current in its body's listeners, and in work that outlives the response", async () => {
    const { Ctx, served } = watching();
    let late;
    const { server, url } = await listen((request, response) => {
      request.once("data", () => Ctx("chunk", () => {}));
      request.on("end", () => {
        Ctx("save", () => void response.end());
        late = once(response, "close").then(() => Ctx("notify", () => {}));
      });
    });
    const request = http.request(`${url}/upload`, { method: "POST" });
    request.flushHeaders();
    await once(server, "request");
    request.end("body");
    await served(1);
    await late;
    expect(outline(await served(1))).toBe("POST /upload(chunk, save, notify)");
  });

  test("ends when the client leaves, also while it waits behind another", async () => {
    const { Ctx, served } = watching();
    const { port } = await listen(() => {});
    const socket = connect(port, "127.0.0.1");
    socket.write("GET /a HTTP/1.1\r\nHost: a\r\n\r\n".repeat(2));
    await vi.waitFor(() => expect(Ctx.tree()).toHaveLength(2), { timeout: 20_000 });
    socket.destroy();
    const aborted = { status: "error", attributes: { "error.type": "aborted" } };
    expect(await served(2)).toMatchObject([aborted, aborted]);
  });

  test.each([
    ["/users/42/avatar.png", "/users/:id/avatar.png", "/users/42/avatar.png"],
    ["/v2/oauth2/sha256/getUserProfileByName", "/v2/oauth2/sha256/getUserProfileByName"],
    ["/@scope/a-rather-long-package-name", "/@scope/a-rather-long-package-name"],
    ["/o/3f2b8c1e-0d4a-4c6b-9e7f-1a2b3c4d5e6f", "/o/:id"],
    ["/c/a1b2c3d/2026-01-05/9.json", "/c/:id/:id/:id"],
    ["/reset/eyJhbGciOiJIUzI1NiJ9.e30.ZRrHA1JJ", "/reset/:id", "/reset/REDACTED"],
    ["/u/ann%40example.com", "/u/:id", "/u/REDACTED"],
    ["/cart;jsessionid=abc/items?token=abc#abc", "/cart/items", "/cart/items"],
    ["http://ann:hunter2@example.com/a?b", "/a", "/a"],
  ])("to %s is named %s", async (target, name, path = target) => {
    const { served } = watching();
    const { url } = await listen((_, response) => response.end());
    await CLIENTS["node:http"](url, { path: target });
    expect(await served(1)).toMatchObject([{ name: `GET ${name}`, attributes: { "url.path": path } }]);
  });
});

test("slugs fold, in the exported names too", async () => {
  const finishedSpans = startSdk();
  const { served } = watching();
  const { url } = await listen((_, response) => response.end());
  for (const letter of "abcdefghijklmnopqrstuvwxyz") await get(`${url}/posts/about-${letter}`);
  const names = (await served(26)).map(({ name }) => name);
  expect(names.slice(12)).toEqual(Array(14).fill("GET /posts/:id"));
  const exported = finishedSpans().filter(({ kind }) => kind === SpanKind.SERVER);
  expect(exported.map(({ name }) => name)).toEqual(names);
});

describe.each([
  ["with an SDK", startSdk],
  ["with an SDK that samples nothing", () => void startSdk({ sampler: new AlwaysOffSampler() })],
  ["with no SDK", () => {}],
])("%s, the application names a request", (_, start) => {
  test.each([
    ["with updateName", (block) => block.span.updateName("GET a user"), "GET a user"],
    ["with the block's http.route", (block) => block.setAttribute("http.route", "/:name"), "GET /:name"],
    ["with the span's http.route", (block) => block.span.setAttribute("http.route", "/:name"), "GET /:name"],
    ["with the span's setAttributes", (block) => block.span.setAttributes({ "http.route": "/:name" }), "GET /:name"],
  ])("%s", async (_, name, expected) => {
    const finishedSpans = start();
    const { Ctx, served } = watching();
    const { url } = await listen((_, response) => {
      Ctx("load", () => {});
      name(Ctx.current());
      response.end();
    });
    for (const user of ["ann", "bob"]) await get(`${url}/${user}`);
    await served(2);
    expect(Ctx.format()).toMatch(new RegExp(`^${expected} ×2 .*\\n└─ load ×2 `, "m"));
    if (finishedSpans) expect(finishedSpans().filter(({ name }) => name === expected)).toHaveLength(2);
  });
});

describe("a framework's route names the block", () => {
  const namesOf = (nodes) => nodes.map((node) => `${outline([node])} ${node.status}`);

  test("Express", async () => {
    const { Ctx, served } = watching();
    const pets = express.Router();
    pets.get("/", (_, response) => response.end());
    pets.post("/:name", express.json(), (_, response) => Ctx("save", () => void response.end()));
    pets.get("/:name/bite", () => Promise.reject(new Error("ouch")));
    pets.get("/files/*rest", (_, response) => response.end());
    const app = express().use("/owners/:owner/pets", pets);
    const { url } = await listen(app.use((_error, _request, response, _next) => response.status(500).end()));

    const post = { method: "POST", body: "{}", headers: { "content-type": "application/json" } };
    for (const name of ["rex", "tom"]) await get(`${url}/owners/7/pets/${name}`, post);
    for (const path of ["", "/rex/bite", "/files/a/b", "/no/such/5"]) await get(`${url}/owners/8/pets${path}`);
    expect(namesOf(await served(6))).toEqual([
      "POST /owners/:id/pets/:name(save) ok",
      "POST /owners/:id/pets/:name(save) ok",
      "GET /owners/:id/pets ok",
      "GET /owners/:id/pets/:name/bite error",
      "GET /owners/:id/pets/files/*rest ok",
      "GET /owners/:id/pets/no/such/:id ok",
    ]);
    expect(Ctx.format()).toMatch(/^POST \/owners\/:id\/pets\/:name ×2 .*\n└─ save ×2 /m);
  });

  test("Express, after a middleware has rewritten the URL", async () => {
    const { served } = watching();
    const app = express().use((request, _, next) => {
      request.url = "/shop/items/hat";
      next();
    });
    const { url } = await listen(app.get("/shop/items/:name", (_, response) => response.end()));
    for (const path of ["/old/hat", "/a/much/longer/old/path"]) await get(url + path);
    expect(namesOf(await served(2))).toEqual(Array(2).fill("GET /shop/items/:name ok"));
  });

  test("Fastify", async () => {
    const { Ctx, served } = watching();
    const app = Fastify();
    app.addHook("onRequest", async () => Ctx("auth", () => setImmediate()));
    app.register(async (pets) => pets.post("/:name", async () => Ctx("save", () => "saved")), { prefix: "/pets" });
    onTestFinished(() => app.close());
    const url = await app.listen({ host: "127.0.0.1", port: 0 });

    expect(await get(`${url}/pets/rex`, { method: "POST", body: "woof" })).toBe("saved");
    const nodes = await served(1);
    expect(namesOf(nodes)).toEqual(["POST /pets/:name(auth, save) ok"]);
    expect(nodes[0].attributes["http.route"]).toBe("/pets/:name");
  });
});
