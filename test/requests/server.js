import { once } from "node:events";
import http from "node:http";
import { text } from "node:stream/consumers";
import { createCtx } from "spanwatch";
import { expect, onTestFinished, vi } from "vitest";

export function watching(requests = true) {
  const Ctx = createCtx({ requests });
  onTestFinished(() => Ctx.configure({ requests: false }));
  const roots = (isChosen) => async (count) => {
    const read = () => Ctx.tree().filter((node) => isChosen(node.attributes) && node.status !== "open");
    await vi.waitFor(() => expect(read()).toHaveLength(count), { timeout: 20_000, interval: 5 });
    return read();
  };
  return { Ctx, served: roots((has) => "url.path" in has), sent: roots((has) => "url.full" in has) };
}

export async function listen(handler) {
  const server = http.createServer(handler).listen(0, "127.0.0.1");
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, "listening");
  const { port } = server.address();
  return { server, port, url: `http://127.0.0.1:${port}` };
}

export const CLIENTS = {
  fetch: async (url, options) => (await fetch(url, options)).text(),
  "node:http": async (url, options = {}) => text((await once(http.get(url, options), "response"))[0]),
};
export const get = CLIENTS.fetch;
