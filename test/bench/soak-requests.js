// Watches the memory of a service that answers many requests: `node test/bench/soak-requests.js [count]`.
import { fork } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { printRow } from "./figures.js";
import { printMemory, READINGS } from "./memory.js";

const CONNECTIONS = 4;
/** Pipelined, so that the client takes little of the machine. */
const DEPTH = 50;

const count = Number(process.argv[2] ?? 1_000_000);
const step = CONNECTIONS * DEPTH * READINGS;
if (!(count > 0 && count % step === 0)) throw new RangeError(`The count must be a multiple of ${step}.`);

const collector = createServer((request, response) => request.resume().on("end", () => response.end()));
await once(collector.listen(0, "127.0.0.1"), "listening");
const collectorUrl = `http://127.0.0.1:${collector.address().port}`;
const service = fork(join(import.meta.dirname, "soak-service.js"), [collectorUrl], { execArgv: ["--expose-gc"] });
service.on("exit", (code) => code && process.exit(code));
const [port] = await once(service, "message");
const ask = async (what) => service.send(what) && (await once(service, "message"))[0];

let sent = 0;
/** Every path is new, as with slugs and ids. */
function nextRequest() {
  const slug = (++sent).toString(26).replace(/\d/g, (digit) => "qrstuvwxyz"[digit]);
  const path = sent % 100 === 0 ? `/fail/${sent}` : `/products/item-${slug}`;
  return `GET ${path} HTTP/1.1\r\nHost: service\r\n\r\n`;
}

async function send(requests) {
  const socket = connect(port, "127.0.0.1").setEncoding("latin1");
  const write = () => socket.write(Array.from({ length: DEPTH }, nextRequest).join(""));
  let answered = 0;
  write();
  for await (const text of socket) {
    const answers = text.split("}").length - 1;
    answered += answers;
    if (answered === requests) return;
    if (answers > 0 && answered % DEPTH === 0) write();
  }
  throw new Error(`The service closed a connection after ${answered} answers.`);
}

const memory = [];
while (memory.length < READINGS) {
  await Promise.all(Array.from({ length: CONNECTIONS }, () => send(count / READINGS / CONNECTIONS)));
  memory.push(await ask("memory"));
}
const counts = await ask("shutdown");
service.disconnect();
collector.close().closeAllConnections();

const whole = (number) => number.toLocaleString("en");
printRow("soak, requests", whole(sent));
printRow("soak, spans sent, failed, dropped", [counts.sent, counts.failed, counts.dropped].map(whole).join("; "));
printMemory(memory);
