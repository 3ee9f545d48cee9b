import type { MessagePort } from "node:worker_threads";
import type { NetworkDefaults } from "../network-defaults.ts";
import type { OutgoingResource } from "../outgoing-span.ts";
import type { SpanBatch } from "../span-batch.ts";
import type { Endpoint } from "../transport/client.ts";

// The messages between the application's thread and the thread that sends its spans.

export interface SenderSettings {
  endpoint: Endpoint;
  resource: OutgoingResource;
  maxQueueSize: number;
  maxBatchSize: number;
}

export interface SenderData extends SenderSettings {
  port: MessagePort;
  /** Incremented with each report. A thread that is exiting has no event loop, and waits on this. */
  reportCount: Int32Array;
}

export type SenderMessage = { spans: SpanBatch } | { network: NetworkDefaults } | FlushRequest;

/** Asks for a report once all spans so far are settled, or the collector has accepted none for `idleTimeoutMs`. */
export interface FlushRequest {
  flushId: number;
  idleTimeoutMs: number;
}

/** While a flush is open, the sender reports at least this often, to show that it is alive. */
export const HEARTBEAT_MS = 1000;

/** Totals since the start. */
export interface Report {
  sent: number;
  refused: number;
  dropped: number;
  /** What last went wrong with the collector, unless it was brief and cost nothing. */
  problem?: string | undefined;
  /** The request that this answers. */
  flushId?: number;
  /** The spans that were still waiting when the flush timed out. */
  pending?: number;
  /** Why the thread has stopped. No report follows. */
  crash?: string;
}
