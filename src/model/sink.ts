import type { Sample } from "./profile/samples.ts";
import type { LooseMarker, Marker, SpanRecord } from "./record.ts";
import type { BlockWaits } from "./waits/table.ts";

/**
 * Receives the events of blocks as they occur. A block passes the same record to every call, and fills it in as it
 * runs. Calls are synchronous and in the application's path, so they must be quick and must not throw.
 */
export interface Sink<R extends SpanRecord = SpanRecord> {
  /** `parent` is the enclosing block, ended or not, if it was timed in this thread by the same `Ctx`. */
  start?(record: R, parent: R | undefined): void;
  /** `cpu` is what the block has used so far, where that is measured. */
  marker?(record: R, marker: Marker, cpu: number | undefined): void;
  looseMarker?(marker: LooseMarker): void;
  /** `record.progress` has changed, `offset` milliseconds into the block. */
  progress?(record: R, offset: number, cpu: number | undefined): void;
  end?(record: R): void;
  /** The latest stretch of one thread's profile. Its blocks may have ended by now. */
  samples?(samples: readonly Sample[]): void;
  /** What one thread's blocks have waited for since the last call. They may have ended by now. */
  waits?(waits: readonly BlockWaits[]): void;
  /** The `Ctx` is about to be read, so a sink that buffers measurements of its own must flush them. */
  collect?(): void;
  /** The sink is no longer wanted, because a setting changed. */
  close?(): void;
}
