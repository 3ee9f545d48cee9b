import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { connect } from "node:net";
import { setTimeout } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { runScript } from "../support/process.js";
import { CLIENTS, get, listen, watching } from "./server.js";

const ignore = () => {};
const responseTo = async (request) => (await once(request.on("error", ignore), "response"))[0];

describe.each(Object.entries(CLIENTS))("with %s", (_, send) => {
  test.each([
    ["no reason", undefined, "ok", undefined],
    ["a text", "superseded", "ok", undefined],
    ["an error", new Error("superseded"), "ok", undefined],
    ["a timeout", new DOMException("Too slow", "TimeoutError"), "error", "TimeoutError"],
  ])("an abort with %s", async (_, reason, status, type) => {
    const { sent } = watching();
    const abort = new AbortController();
    const { url } = await listen(() => abort.abort(reason));
    await send(url, { signal: abort.signal }).catch(ignore);
    const [node] = await sent(1);
    expect([node.status, node.attributes["error.type"]]).toEqual([status, type]);
  });

  test("an IPv6 address has brackets only in the URL", async () => {
    const { sent } = watching();
    // An IPv4-mapped address, so that the machine needs no IPv6 loopback.
    const { port } = await listen((_, response) => response.end());
    await send(`http://[::ffff:7f00:1]:${port}/a`).catch(ignore);
    expect(await sent(1)).toMatchObject([
      {
        attributes: {
          "server.address": "::ffff:7f00:1",
          "server.port": port,
          "url.full": `http://[::ffff:7f00:1]:${port}/a`,
        },
      },
    ]);
  });

  test("an unknown method is _OTHER", async () => {
    const { sent, served } = watching();
    const { url } = await listen((_, response) => response.end());
    await send(`${url}/cache`, { method: "PURGE" });
    const attributes = { "http.request.method": "_OTHER", "http.request.method_original": "PURGE" };
    expect(await served(1)).toMatchObject([{ name: "HTTP", attributes }]);
    expect(await sent(1)).toMatchObject([{ name: "HTTP 127.0.0.1/cache", attributes }]);
  });
});

test("a stream that the client cancels keeps its status, and fails only on the server", async () => {
  const { sent, served } = watching();
  const { url } = await listen((_, response) => response.write("a"));
  await (await fetch(url)).body.cancel();
  (await responseTo(http.get(url))).destroy();
  const attributes = { "http.response.status_code": 200 };
  expect(await sent(2)).toMatchObject(Array(2).fill({ status: "ok", attributes }));
  expect(await served(2)).toMatchObject(Array(2).fill({ status: "error", attributes }));
});

test("destroy() is no error, unless the request has timed out", async () => {
  const { sent } = watching();
  const { server, url } = await listen(ignore);
  const cancelled = http.get(url).on("error", ignore);
  await once(server, "request");
  cancelled.destroy();
  const slow = http.get(url, { timeout: 5 }).on("error", ignore);
  slow.on("timeout", () => slow.destroy());
  expect((await sent(2)).map(({ attributes }) => attributes["error.type"])).toEqual([undefined, "TimeoutError"]);
});

test("an upload that fails is an error", async () => {
  const { sent } = watching();
  const { server, url } = await listen(ignore);
  const arrived = once(server, "request");
  async function* body() {
    yield Buffer.from("a");
    await arrived;
    throw new Error("disk failure");
  }
  await get(url, { method: "POST", body: body(), duplex: "half" }).catch(ignore);
  expect(await sent(1)).toMatchObject([{ status: "error" }]);
});

test("a tunnel, an upgrade and a request through a proxy name the real server", async () => {
  const { sent } = watching();
  const { server, port } = await listen((_, response) => response.end());
  server.on("connect", (_, socket) => socket.end("HTTP/1.1 407 Proxy Authentication Required\r\n\r\n"));
  server.on("upgrade", (_, socket) => socket.end("HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: chat\r\n\r\n"));
  const send = (options, event) => once(http.request({ host: "127.0.0.1", port, ...options }).end(), event);
  (await send({ method: "CONNECT", path: "example.test:443" }, "connect"))[1].destroy();
  (await send({ path: "/chat", headers: { connection: "upgrade", upgrade: "chat" } }, "upgrade"))[1].destroy();
  await send({ path: "http://ann:secret@example.test/a?b" }, "response");

  const facts = ({ name, status, attributes }) =>
    [name, attributes["url.full"], attributes["http.response.status_code"], status].join(" ");
  expect((await sent(3)).map(facts)).toEqual([
    "CONNECT example.test http://example.test:443 407 error",
    `GET 127.0.0.1/chat http://127.0.0.1:${port}/chat 101 ok`,
    "GET example.test/a http://example.test/a 200 ok",
  ]);
});

test("a WebSocket's block ends with its handshake", async () => {
  const { server, port } = await listen(ignore);
  server.on("upgrade", (_, socket) =>
    socket.end("HTTP/1.1 101 OK\r\nConnection: upgrade\r\nUpgrade: websocket\r\n\r\n"),
  );
  const source = `
    import { Ctx } from "spanwatch";
    Ctx.configure({ requests: true });
    process.on("exit", () => console.log(JSON.stringify(Ctx.tree())));
    new WebSocket("ws://127.0.0.1:${port}/chat");`;
  const { stdout } = await runScript(source, { nodeArgs: globalThis.WebSocket ? [] : ["--experimental-websocket"] });
  expect(JSON.parse(stdout)).toMatchObject([
    { name: "GET 127.0.0.1/chat", status: "ok", attributes: { "http.response.status_code": 101 } },
  ]);
});

describe("a long body", () => {
  const LONG = randomBytes(4_000_000);

  test.each([
    ["node:http", (url) => responseTo(http.get(url))],
    ["fetch", (url) => fetch(url)],
    ["fetch, compressed", (url) => fetch(`${url}/gzip`)],
  ])("that nobody reads ends its block: %s", async (_, send) => {
    const { sent } = watching();
    const { url } = await listen((request, response) => {
      if (request.url !== "/gzip") response.end(LONG);
      else response.setHeader("content-encoding", "gzip").end(gzipSync(LONG, { level: 0 }));
    });
    const response = await send(url);
    expect(await sent(1)).toMatchObject([{ status: "ok" }]);
    let length = 0;
    for await (const chunk of response.body ?? response) length += chunk.length;
    expect(length).toBe(LONG.length);
  });

  test.each(Object.entries(CLIENTS))("that arrives slowly is timed to its end: %s", async (_, send) => {
    const { sent } = watching();
    const { url } = await listen(async (_, response) => {
      response.write(LONG.subarray(0, 200_000));
      await setTimeout(200);
      response.end();
    });
    await send(url);
    expect((await sent(1))[0].duration).toBeGreaterThan(190);
  });

  test("of a redirect is not waited for", async () => {
    const { Ctx } = watching();
    const { url } = await listen((request, response) => {
      if (request.url === "/moved") response.writeHead(302, { location: "/" }).write("a");
      else response.end();
    });
    await get(`${url}/moved`);
    expect(Ctx.tree().find(({ name }) => name === "GET 127.0.0.1/moved").status).toBe("ok");
  });

  test("that is unread at exit is not interrupted", async () => {
    const { url } = await listen((_, response) => response.end(LONG));
    const { stderr } = await runScript(`
      import http from "node:http";
      import { Ctx } from "spanwatch";
      Ctx.configure({ requests: true, reportOnExit: true });
      http.get("${url}/long", () => process.exit());`);
    expect(stderr).toContain("GET 127.0.0.1/long");
    expect(stderr).not.toContain("interrupted");
  });
});

test("an exception in naming a request that its client has left reaches no one, and every block ends", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(ignore);
  const { served } = watching();
  const { port } = await listen((request) => {
    Object.defineProperty(request, "route", {
      get() {
        throw new Error("no route");
      },
    });
    socket.destroy();
  });
  const socket = connect(port, "127.0.0.1");
  socket.write("GET /a HTTP/1.1\r\nHost: a\r\n\r\n".repeat(2));
  expect(await served(2)).toMatchObject(Array(2).fill({ name: "GET /a", status: "error" }));
  expect(warn.mock.calls.join()).toContain("Recording a request failed: Error: no route");
  warn.mockRestore();
});
