import { expect, test } from "vitest";
import { spanId } from "../support/traces.js";
import { flatten, outline } from "../support/tree.js";
import { read } from "./read.js";
import { zipkinSpans } from "./samples.js";

const readSpans = (spans) => read(JSON.stringify(spans));

test("a span keeps its service, kind, peer and tags, and our figures are numbers again", async () => {
  const [query, root] = zipkinSpans();
  query.remoteEndpoint = { serviceName: "postgres", ipv4: "10.0.0.5", port: 5432 };
  root.tags["spanwatch.cpu_ms"] = "1.5";
  expect(flatten((await readSpans([query, root])).recording.tree()).map(({ record }) => record)).toMatchObject([
    { origin: { service: "shop" }, kind: 1, cpu: 1.5, attributes: { rows: "3" } },
    { attributes: { "peer.service": "postgres", "network.peer.address": "10.0.0.5", "network.peer.port": 5432 } },
  ]);
});

test("the parts of a span are joined", async () => {
  const [query, root] = zipkinSpans();
  const { traceId, id, localEndpoint } = root;
  const late = { traceId, id, localEndpoint, tags: { error: "late" } };
  const { tree, warnings } = await readSpans([late, query, root]);
  expect([outline(tree), warnings]).toEqual(["café(query)", []]);
  expect(tree[0]).toMatchObject({ duration: 10, error: "late", attributes: { rows: "3" } });
});

test("a server that shares its client's id is under the client, and its children are under it", async () => {
  const [query, root] = zipkinSpans();
  const stock = { localEndpoint: { serviceName: "stock" }, annotations: [] };
  const server = { ...query, ...stock, name: "serve", shared: true, duration: 2000 };
  const child = { ...query, ...stock, name: "select", id: spanId(9), parentId: query.id, duration: 1000 };
  const { tree, warnings } = await readSpans([child, server, { ...query, kind: "CLIENT" }, root]);
  expect([outline(tree), warnings]).toEqual(["café(query(serve(select)))", []]);
});
