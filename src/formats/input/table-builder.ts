import { hasOpen, isWriterRunning } from "../../log/liveness.ts";
import { LogReplay } from "../../log/replay.ts";
import { counted } from "../../model/count.ts";
import type { Sample } from "../../model/profile/samples.ts";
import type { LooseMarker, SpanRecord } from "../../model/record.ts";
import type { BlockWaits } from "../../model/waits/table.ts";
import type { SpanTable } from "../../store/span-table.ts";
import { ParseError } from "./errors.ts";
import { LIMITS } from "./limits.ts";
import { SharedIds } from "./shared-ids.ts";
import { placeZeroStarts } from "./zero-starts.ts";

/** Puts what the readers of several files find into one table. */
export class TableBuilder {
  readonly #table: SpanTable;
  readonly #sharedIds: SharedIds;
  /** How often each marker has come in this file. */
  readonly #markerCounts = new Map<string, number>();

  constructor(table: SpanTable) {
    this.#table = table;
    this.#sharedIds = new SharedIds(table);
  }

  readonly span = (record: SpanRecord): void => {
    this.#sharedIds.add(record);
    if (this.#table.size > LIMITS.spans)
      throw new ParseError(`over ${counted(LIMITS.spans, "span")}, which is the limit`);
  };

  readonly looseMarker = (marker: LooseMarker): void => {
    const key = `${marker.epoch} ${marker.start} ${marker.name}`;
    const occurrence = (this.#markerCounts.get(key) ?? 0) + 1;
    this.#markerCounts.set(key, occurrence);
    this.#table.addLooseMarker(`${occurrence} ${key}`, marker);
  };

  readonly samples = (samples: readonly Sample[]): void => {
    for (const sample of samples) this.#table.samples.push(sample);
  };

  readonly waits = (waits: readonly BlockWaits[]): void => {
    for (const ofBlock of waits) this.#table.waits.push(ofBlock);
  };

  /** A span that was given before has its samples already. */
  readonly profile = (record: SpanRecord, samples: readonly Sample[]): void => {
    const { size } = this.#table;
    this.span(record);
    if (this.#table.size > size) this.samples(samples);
  };

  readonly log = new LogReplay({
    end: this.span,
    looseMarker: this.looseMarker,
    samples: this.samples,
    waits: this.waits,
  });

  endFile(): void {
    this.#markerCounts.clear();
  }

  /** Adds the blocks that have no end in any of these files. Returns the pids of the writers that still run. */
  endLogs(paths: readonly string[], readFromMs: number): number[] {
    const running = new Set<number>();
    this.log.finish((writer) => {
      const { pid = 0 } = writer.origin;
      if (!isWriterRunning(writer)) return undefined;
      running.add(pid);
      // In a copy of the log, a block may lack an end that the original has by now.
      return hasOpen(pid, paths) ? readFromMs * 1e3 : writer.lastLineUs;
    });
    return [...running];
  }

  /** Repairs what only the whole table shows, and says what it did. */
  finish(warn: (message: string) => void): void {
    const [clashes, moved] = [this.#sharedIds.resolve(), placeZeroStarts(this.#table)];
    const { repeats } = this.#table;
    if (clashes > 0) warn(`gave new ids to ${counted(clashes, "span")} that had the id of a different span`);
    if (moved > 0) warn(`moved ${counted(moved, "span")} with a start time of 0 to where the others are`);
    if (repeats > 0) warn(`skipped ${counted(repeats, "span")} that had been given already`);
  }
}
