import { type FeedEvents, type FeedStatus, type SpanBatch, unpackPaths, unpackSpans } from "../../live/feed.ts";
import { LogLineError, parseLogLine } from "../../log/parse-line.ts";
import { LogReplay } from "../../log/replay.ts";
import { counted } from "../../model/count.ts";
import { unpackSamples } from "../../model/profile/packed-samples.ts";
import { StackTable } from "../../model/profile/samples.ts";
import { between, type Instant, type LooseMarker, type SpanRecord } from "../../model/record.ts";
import { unpackWaits } from "../../model/waits/packed-waits.ts";
import { keyOf } from "./growing-tree.ts";
import { Jobs } from "./jobs.ts";
import { Profile } from "./profile.ts";

/** Bounds the tab's memory, since a log can grow without end. */
const MAX_BLOCKS = 500_000;

/** All that the page has received since the last reset. */
export class Store {
  readonly title: string;
  readonly jobs: Jobs;
  readonly profile = new Profile();
  readonly looseMarkers: LooseMarker[] = [];
  /** Absent until the backlog has arrived. */
  status: FeedStatus | undefined;
  isConnected = true;

  readonly #records = new Map<string, SpanRecord>();
  /** The records that came since the scene last took any. Absent if one that it took has since been evicted or replaced. */
  #added: SpanRecord[] | undefined;
  readonly #stacks = new StackTable();
  readonly #replay = new LogReplay({
    start: (record, parent) => {
      this.#put(record);
      if (this.#records.size > MAX_BLOCKS) this.#evictOldest();
      this.jobs.start(record, parent);
    },
    progress: (record) => this.jobs.progress(record),
    end: (record) => this.jobs.end(record),
    looseMarker: (marker) => this.looseMarkers.push(marker),
    samples: (samples) => this.profile.add(samples),
    waits: (waits) => this.profile.addWaits(waits),
  });
  /** The latest time that anything is known of, and how far the server's clock is ahead of ours. */
  #latest = 0;
  #skew = Number.NEGATIVE_INFINITY;
  /** How many of the oldest blocks it has evicted, to bound its memory. */
  evictedBlocks = 0;
  #skippedLines = 0;

  constructor({ title, like = [] }: FeedEvents["reset"]) {
    this.title = title;
    this.jobs = new Jobs(unpackPaths(like));
  }

  get size(): number {
    return this.#records.size;
  }

  get isRunning(): boolean {
    return this.isConnected && this.status?.state === "running";
  }

  /** The time up to which open blocks are known to have run. */
  now(): Instant {
    return { epoch: Math.ceil(Math.max(this.#latest, this.isRunning ? Date.now() + this.#skew : 0)), start: 0 };
  }

  takeAll(): SpanRecord[] {
    this.#added = [];
    return [...this.#records.values()];
  }

  /** The records that came since the last take. Absent if any that were taken have been evicted or replaced. */
  takeAdded(): SpanRecord[] | undefined {
    return this.#added?.splice(0);
  }

  /** The open block that began last, after at most `depth` of the blocks that it is in. */
  currentStack(depth: number): SpanRecord[] {
    let latest: SpanRecord | undefined;
    for (const { openBlocks } of this.#replay.writers.values()) {
      for (const record of openBlocks.values())
        if (latest === undefined || between(latest, record) >= 0) latest = record;
    }
    const stack: SpanRecord[] = [];
    for (let at = latest; at !== undefined && stack.length <= depth; at = this.#records.get(at.traceId + at.parentId)) {
      stack.unshift(at);
    }
    return stack;
  }

  /** A sentence for each thing that is missing from the picture. */
  notes(): string[] {
    return [
      this.status?.problem,
      this.#skippedLines > 0 && `Skipped ${counted(this.#skippedLines, "torn or damaged line")}.`,
      this.evictedBlocks > 0 && `Left out the oldest ${counted(this.evictedBlocks, "block")}, to bound memory.`,
    ].filter((note) => typeof note === "string");
  }

  addLine(text: string): void {
    try {
      const { event, isTruncated } = parseLogLine(text);
      if (isTruncated) this.#skippedLines++;
      if (event === undefined) return;
      this.#latest = Math.max(this.#latest, event.time_us / 1e3);
      this.#replay.push(event);
    } catch (error) {
      if (!(error instanceof LogLineError)) throw error;
      this.#skippedLines++;
    }
  }

  addSpans(batch: SpanBatch): void {
    for (const record of unpackSpans(batch)) this.#put(record);
    for (const marker of batch.looseMarkers) this.looseMarkers.push(marker);
  }

  addSamples({ origin, ...packed }: FeedEvents["samples"]): void {
    this.profile.add(unpackSamples(packed, origin, this.#stacks));
  }

  addWaits({ origin, ...packed }: FeedEvents["waits"]): void {
    this.profile.addWaits(unpackWaits(packed, origin));
  }

  /** Returns whether the status has changed. */
  setStatus({ now, ...status }: FeedEvents["status"]): boolean {
    const hasChanged = !this.isConnected || JSON.stringify(status) !== JSON.stringify(this.status);
    this.status = status;
    this.isConnected = true;
    if (status.state === "running") this.#latest = Math.max(this.#latest, now);
    // Delivery delays only lower this difference, so the largest one is the best estimate.
    this.#skew = Math.max(this.#skew, now - Date.now());
    for (const { writer, aliveAt = 0 } of status.gone) {
      for (const record of this.#replay.writers.get(writer)?.openBlocks.values() ?? []) {
        record.duration = Math.max(record.duration, between(record, { epoch: aliveAt, start: 0 }));
      }
      this.#replay.interrupt(writer);
    }
    return hasChanged;
  }

  #put(record: SpanRecord): void {
    const { size } = this.#records;
    this.#records.set(keyOf(record), record);
    if (this.#records.size === size) this.#added = undefined;
    this.#added?.push(record);
  }

  #evictOldest(): void {
    this.#added = undefined;
    for (const [key, { status, spanId }] of this.#records) {
      if (this.#records.size <= MAX_BLOCKS * 0.9) return;
      if (status === "open") continue;
      this.#records.delete(key);
      this.profile.evict(spanId);
      this.evictedBlocks++;
    }
  }
}
