import { MessagePort } from "node:worker_threads";
import type { WaitCause } from "../model/waits/table.ts";

/** What an event loop callback comes from. */
export interface Source {
  readonly cause: WaitCause;
  readonly peer?: string | undefined;
  /**
   * Its callbacks run in the context of whoever set it up, for as long as it lives, like those of a pooled connection
   * or an interval. So such a callback does not show that this block was waiting for it.
   */
  readonly isBackground?: boolean;
  /** It does not keep the process alive, like spanwatch's own timers and threads. */
  readonly isUnreferenced?: boolean;
}

/** Node's handle of a socket or a pipe. */
interface StreamHandle {
  readonly bytesWritten: number;
  getpeername?(into: { address?: string; port?: number }): number;
}

/** The fields that we read of Node's async resources. None is public, so each may be missing. */
export interface Resource {
  readonly handle?: object | null;
  readonly socket?: { _handle?: object | null } | null;
  readonly address?: string;
  readonly port?: number;
  readonly oncomplete?: { name?: string };
  readonly _onImmediate?: unknown;
  readonly _idleTimeout?: number;
  readonly _repeat?: number | null;
  hasRef?(): boolean;
}

/** The JavaScript object behind a handle: a `net.Socket`, or an HTTP/2 stream. */
interface HandleOwner {
  readonly _host?: string | null;
  readonly server?: object | null;
  readonly session?: Resource;
}

/** A socket or a pipe. */
export class Connection implements Source {
  readonly isBackground = true;
  readonly handle: StreamHandle;
  cause: WaitCause = "other";
  peer: string | undefined;
  isDescribed = false;
  /** For a Unix socket: Node sets the path on the request only after it has created that. */
  connectRequest: Resource | undefined;
  /** It has resumed a block other than the one that opened it. */
  isShared = false;
  /** The time in its callbacks since it last resumed a block, which went into parsing the next reply. */
  work = 0;
  /** Set if its driver sent a queued request as the latest reply came in. `from` is the block that got the reply. */
  handover: { at: number; from: string | undefined } | undefined;

  constructor(handle: StreamHandle) {
    this.handle = handle;
  }
}

const CAUSES = new Map<string | undefined, WaitCause>(
  Object.entries({
    fs: "FSREQCALLBACK FSREQPROMISE FILEHANDLE FILEHANDLECLOSEREQ FSEVENTWRAP STATWATCHER",
    dns: "GETADDRINFOREQWRAP GETNAMEINFOREQWRAP QUERYWRAP",
    zlib: "ZLIB",
    child: "PROCESSWRAP",
    worker: "WORKER",
    socket: "TCPCONNECTWRAP PIPECONNECTWRAP PIPESERVERWRAP HTTP2SESSION HTTP2STREAM UDPWRAP UDPSENDWRAP",
  }).flatMap(([cause, types]) => types.split(" ").map((type) => [type, cause as WaitCause] as const)),
);
const BACKGROUND_TYPES = new Set<string | undefined>([
  "HTTP2SESSION",
  "UDPWRAP",
  "PIPESERVERWRAP",
  "FSEVENTWRAP",
  "STATWATCHER",
]);

/** It is ready as soon as it is set, so to wait for it is to wait for the thread. */
export const IMMEDIATE: Source = { cause: "other" };

export const CLIENT_PARSER = "HTTPCLIENTREQUEST";

export function causeOfType(type: string | undefined): WaitCause {
  // Each crypto job has a type of its own, such as SCRYPTREQUEST.
  return CAUSES.get(type) ?? (type !== CLIENT_PARSER && type?.endsWith("REQUEST") ? "crypto" : "other");
}

/** Tells what each callback comes from. */
export class Sources {
  readonly #connections = new WeakMap<object, Connection>();
  #latestPipe: Connection | undefined;
  #isSpawning = false;

  /** A pipe does not say where it leads. That shows only in the resources that are created just before and after it. */
  created(type: string, resource: object): void {
    if (type === "PIPEWRAP") {
      this.#latestPipe = this.#connectionOf(resource);
      if (this.#isSpawning) this.#latestPipe.cause = "child";
      return;
    }
    if (type === "PIPECONNECTWRAP" && this.#latestPipe !== undefined) this.#latestPipe.connectRequest = resource;
    this.#latestPipe = undefined;
    this.#isSpawning = type === "PROCESSWRAP" || (this.#isSpawning && type === "SIGNALWRAP");
  }

  /** `type` is unknown for a resource that is older than our hook. */
  of(resource: Resource, type: string | undefined): Source {
    this.#isSpawning = false;
    if (resource._onImmediate !== undefined) return IMMEDIATE;
    const isPort = resource instanceof MessagePort;
    const cause = resource._idleTimeout === undefined ? causeOfType(isPort ? "WORKER" : type) : "timer";
    if (cause === "timer" || cause === "worker") {
      const isUnreferenced = resource.hasRef?.() === false;
      const isBackground = isUnreferenced || Boolean(resource._repeat) || isPort;
      return { cause, isBackground, isUnreferenced };
    }
    if (cause === "socket") return { cause, peer: this.#peerOf(resource), isBackground: BACKGROUND_TYPES.has(type) };
    const handle = resource.handle ?? resource.socket?._handle ?? resource;
    if (cause === "other" && "bytesWritten" in handle) return described(this.#connectionOf(handle));
    return { cause, isBackground: BACKGROUND_TYPES.has(type) };
  }

  /** Of a connection attempt or an HTTP/2 stream. */
  #peerOf(resource: Resource): string | undefined {
    const { address, port } = resource;
    if (typeof address === "string") return port === undefined ? address : hostAndPort(address, port);
    const handle = ownerOf(resource)?.session?.socket?._handle;
    return handle ? described(this.#connectionOf(handle)).peer : undefined;
  }

  #connectionOf(handle: object): Connection {
    let connection = this.#connections.get(handle);
    if (connection === undefined) {
      connection = new Connection(handle as StreamHandle);
      this.#connections.set(handle, connection);
    }
    return connection;
  }
}

function described(connection: Connection): Connection {
  if (connection.isDescribed) return connection;
  const { handle, connectRequest } = connection;
  const owner = ownerOf(handle);
  connection.isDescribed = true;
  connection.connectRequest = undefined;
  if (handle.getpeername !== undefined || connectRequest !== undefined || owner?.server) connection.cause = "socket";
  // The clients of a server are countless, and their addresses are personal data.
  if (owner?.server) return connection;
  const remote: { address?: string; port?: number } = {};
  handle.getpeername?.(remote);
  connection.peer = remote.address ? hostAndPort(owner?._host ?? remote.address, remote.port) : connectRequest?.address;
  return connection;
}

function ownerOf(handle: object): HandleOwner | undefined {
  const key = Object.getOwnPropertySymbols(handle).find(({ description }) => description === "owner_symbol");
  return key && (handle as Record<symbol, HandleOwner | undefined>)[key];
}

function hostAndPort(host: string, port: number | undefined): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}
