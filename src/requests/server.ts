import type { IncomingMessage, Server, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import { type Attributes, SpanKind } from "@opentelemetry/api";
import type { Block, Session } from "../block/block.ts";
import { callInBlock } from "../block/context/scope.ts";
import { endBlock, failBlock, setAttributes } from "../block/lifecycle.ts";
import { unrecordedSpan } from "../block/span/unrecorded.ts";
import { PathTemplates } from "../model/naming/path-templates.ts";
import { routeName, SpanNamer } from "../model/naming/span-namer.ts";
import { pathOf, redactTokens } from "../model/naming/url-path.ts";
import { guardedListener, type Subscribers } from "./channels.ts";
import { expressRoute } from "./express-route.ts";
import { isInstrumented } from "./host-instrumentation.ts";
import { extract } from "./propagation.ts";
import { ABORTED, openRequestBlock, setMethod, setStatusCode } from "./request-block.ts";

interface ServerMessage {
  request: IncomingMessage;
  response: ServerResponse;
  socket: Socket;
  server: Server;
}

interface FastifyMessage {
  request: { raw: IncomingMessage };
  route: { url: string };
}

/** What the SDK's span shows of the application's calls. */
interface RecordingSpan {
  name?: string;
  attributes?: Attributes;
}

/** A request that is being served. */
interface Served {
  readonly block: Block;
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly method: string;
  readonly path: string;
  readonly provisionalName: string;
  route: string | undefined;
}

/** Makes a block of each request that a `node:http` or `node:https` server answers. */
export class ServedRequests {
  readonly #session: Session;
  /** The unanswered requests of each connection. There are several only if the client pipelines. */
  readonly #unanswered = new WeakMap<Socket, Served[]>();
  /** A name is needed at the start, but only the end shows which requests have a route, or are a 404. */
  readonly #provisionalNamer = new SpanNamer();
  readonly #namer = new SpanNamer();
  readonly #mountPaths = new PathTemplates();

  readonly subscribers: Subscribers = {
    "http.server.request.start": (message: ServerMessage) => {
      if (this.#session.enabled && !isInstrumented(message.server.emit)) this.#start(message);
    },
    "tracing:fastify.request.handler:start": ({ request: { raw }, route }: FastifyMessage) => {
      const served = this.#unanswered.get(raw.socket)?.find(({ request }) => request === raw);
      if (served !== undefined) served.route = route.url;
    },
    "http.server.response.finish": ({ response, socket }: ServerMessage) => {
      // Responses finish in the order of their requests.
      const queue = this.#unanswered.get(socket);
      if (queue?.[0]?.response === response) this.#end(queue.shift() as Served, false);
    },
  };

  constructor(session: Session) {
    this.#session = session;
  }

  /** The block is current until the parser's callback returns, which calls the handler next. */
  #start({ request, response, socket }: ServerMessage): void {
    const path = pathOf(request.url ?? "");
    const attributes: Attributes = {
      "url.scheme": "encrypted" in socket ? "https" : "http",
      "url.path": redactTokens(path),
      "network.protocol.version": request.httpVersion,
      "server.port": socket.localPort,
    };
    const method = setMethod(attributes, request.method ?? "");
    const provisionalName = this.#provisionalNamer.served(method, path);
    // The block around `listen()` is no request's parent.
    const options = { kind: SpanKind.SERVER, parent: extract(request.headers) };
    const block = openRequestBlock(this.#session, provisionalName, attributes, options);
    // The application can name a request that the sampler dropped, as it names the others.
    if (block.isRecorded && block.span?.isRecording() === false) {
      block.span = unrecordedSpan(block, block.span.spanContext());
    }
    this.#queueOf(socket).push({ block, request, response, method, path, provisionalName, route: undefined });
    bindEvents(request, block);
    bindEvents(response, block);
  }

  /** The socket is watched, since a pipelined response that waits its turn is not told when the client leaves. */
  #queueOf(socket: Socket): Served[] {
    const known = this.#unanswered.get(socket);
    if (known !== undefined) return known;
    const queue: Served[] = [];
    this.#unanswered.set(socket, queue);
    const abort = guardedListener((served: Served) => this.#end(served, true));
    socket.once("close", () => queue.splice(0).forEach(abort));
    return queue;
  }

  #end(served: Served, isAborted: boolean): void {
    const { block, response } = served;
    if (block.status !== "open") return;
    try {
      if (response.headersSent) setStatusCode(block, response.statusCode, 500);
      if (isAborted) failBlock(block, ABORTED);
      const name = this.#finalName(served);
      if (name === block.name) return;
      block.name = name;
      block.span?.updateName(name);
    } finally {
      endBlock(block);
    }
  }

  /** What the application has set, with `updateName` or as `http.route`, wins over the framework's route. */
  #finalName({ block, request, response, method, path, provisionalName, route: known }: Served): string {
    const span = block.span as RecordingSpan | undefined;
    const given = span?.attributes?.["http.route"] ?? block.attributes["http.route"];
    const route = typeof given === "string" ? given : (known ?? expressRoute(request, this.#mountPaths));
    if (route !== undefined) setAttributes(block, { "http.route": route });
    const name = span?.name ?? block.name;
    if (name !== provisionalName) return name;
    return route === undefined ? this.#namer.served(method, path, response.statusCode) : routeName(method, route);
  }
}

/** A body's later chunks come from the connection, which many requests share, and so in the context of none. */
function bindEvents(emitter: IncomingMessage | ServerResponse, block: Block): void {
  const own = Object.hasOwn(emitter, "emit") ? emitter.emit : undefined;
  function emit(this: unknown, ...args: [string, ...unknown[]]) {
    // Looked up each time, since Express changes the prototype.
    const original = own ?? Object.getPrototypeOf(emitter).emit;
    const needsContext = block.status === "open" && emitter.listenerCount(args[0]) > 0;
    return needsContext ? callInBlock(block, original, this, args) : Reflect.apply(original, this, args);
  }
  Object.defineProperty(emitter, "emit", { value: emit, writable: true, configurable: true });
}
