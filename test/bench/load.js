import { once } from "node:events";
import { connect } from "node:net";

const CONNECTIONS = 32;
const WARM_UP_REQUESTS = 20_000;
const REQUEST = Buffer.from("GET /order?currency=EUR HTTP/1.1\r\nHost: service\r\n\r\n");

/**
 * Keeps a service busy. Gives its requests a second, and the milliseconds that each took. The client is bare sockets,
 * so that the service is what limits the rate.
 */
export async function load(port, milliseconds) {
  const latencies = [];
  const start = performance.now();
  const keepAsking = (resolve, reject) => {
    const socket = connect(port, "127.0.0.1").on("error", reject).on("close", resolve);
    let askedAt = performance.now();
    socket.write(REQUEST);
    socket.on("data", (answer) => {
      if (!answer.includes('"currency":"EUR"')) reject(new Error(`Unexpected answer: ${answer}`));
      const now = performance.now();
      latencies.push(now - askedAt);
      askedAt = now;
      if (now - start < milliseconds) socket.write(REQUEST);
      else socket.destroy();
    });
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, () => new Promise(keepAsking)));
  return { rate: (latencies.length * 1000) / (performance.now() - start), latencies };
}

/** V8 optimizes a function after so many calls, which on a slow machine can take ten seconds. */
export async function warmUp(port) {
  for (let served = 0; served < WARM_UP_REQUESTS; ) served += (await load(port, 250)).latencies.length;
}

/** The requests that a child process serves for each second of its CPU, since the client shares the machine with it. */
export async function ratePerCpuSecond(child, port, milliseconds) {
  const cpuSeconds = async () => child.send("cpu") && (await once(child, "message"))[0] / 1e6;
  const before = await cpuSeconds();
  const { latencies } = await load(port, milliseconds);
  return latencies.length / ((await cpuSeconds()) - before);
}

/** Starts a server in such a child process. */
export function serve(server) {
  server.listen(0, "127.0.0.1", () => process.send(server.address().port));
  process.on("message", () => {
    const { user, system } = process.cpuUsage();
    process.send(user + system);
  });
  process.on("disconnect", () => process.exit());
}
