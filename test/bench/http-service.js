// The service that http.js loads: five timed steps a request, as blocks or as bare spans.
import { createServer } from "node:http";
import { Ctx } from "spanwatch";
import { serve } from "./load.js";
import { startSdk } from "./sdk.js";

const [framework, timing] = process.argv.slice(2);
const { bareSpan, bareAsyncSpan } = startSdk();
const [timeSync, timeAsync] = /blocks/i.test(timing) ? [Ctx, Ctx] : [bareSpan, bareAsyncSpan];
if (timing === "syncBlocks") Ctx.configure({ cpu: "sync" });

const ORDER = { id: 7, customer: "a customer", lines: [1, 2, 3].map((item) => ({ item, count: 2, price: 9.5 })) };
const nextTurn = () => new Promise((resolve) => setImmediate(resolve, ORDER));

const handle = (request, response) =>
  timeAsync("request", async () => {
    const query = timeSync("parse", () => new URL(request.url, "http://service").searchParams);
    const order = await timeAsync("load", nextTurn);
    const total = await timeAsync("price", async () => order.lines.reduce((sum, line) => sum + line.price, 0));
    response.end(timeSync("render", () => JSON.stringify({ ...order, total, currency: query.get("currency") })));
  });

const listener = framework === "express" ? (await import("express")).default().get("/order", handle) : handle;
serve(createServer(listener));
