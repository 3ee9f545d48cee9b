import { once } from "node:events";
import { createSecureServer, createServer } from "node:http2";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { onTestFinished } from "vitest";
import { spansInProtobuf } from "../../otel/collector.js";

/** Each gRPC message follows a byte that says whether it is compressed, and four for its length. */
const PREFIX_BYTES = 5;

/** As `startCollector`, for OTLP over gRPC. `answer(request, number)` may give `{ status, message, body, trailers }`. */
export async function startGrpcCollector(answer = () => ({}), tls = undefined) {
  const requests = [];
  const spans = [];
  const server = tls === undefined ? createServer() : createSecureServer(tls);
  server.on("stream", async (stream, headers) => {
    const raw = await buffer(stream.on("error", () => {}).iterator({ destroyOnReturn: false }));
    const content = raw[0] === 1 ? gunzipSync(raw.subarray(PREFIX_BYTES)) : raw.subarray(PREFIX_BYTES);
    const request = { headers, bytes: content.length, at: performance.now() };
    const { status = 0, message = "", body = [], trailers } = answer(request, requests.push(request));
    if (status === 0) spans.push(...spansInProtobuf(content));
    stream.respond({ "content-type": "application/grpc" }, { waitForTrailers: true });
    stream.on("wantTrailers", () =>
      stream.sendTrailers({ "grpc-status": status, "grpc-message": encodeURI(message), ...trailers }),
    );
    stream.end(status === 0 ? Buffer.from([0, 0, 0, 0, body.length, ...body]) : undefined);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  // Over TLS, gRPC needs a name.
  return { url: `${tls ? "https://localhost" : "http://127.0.0.1"}:${server.address().port}`, requests, spans };
}
