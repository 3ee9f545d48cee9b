import type { CpuMode } from "../block/api.ts";
import type { Block, Session } from "../block/block.ts";
import { prepareHooks } from "../block/context/hooks.ts";
import { openRecords } from "../block/open-blocks.ts";
import { resetLengthLimit } from "../block/retained-text.ts";
import { thisThread, threads } from "../block/thread.ts";
import { Timeline } from "../block/timeline.ts";
import { hasFullAsyncHooks } from "../cpu/runtime.ts";
import type { EndListeners } from "../listeners/end-listeners.ts";
import type { FunctionTable, Sample } from "../model/profile/samples.ts";
import type { LooseMarker, Marker } from "../model/record.ts";
import type { Sink } from "../model/sink.ts";
import type { BlockWaits, Waits } from "../model/waits/table.ts";
import { ProgressWatch } from "../progress/watch.ts";
import { pathNodeOf, Recorder } from "../recorder/recorder.ts";
import { warnOnce } from "../warn.ts";
import { catchUpOnWorkers, listenToWorkers } from "../workers/receiver.ts";
import { passToWorkers } from "./environment.ts";
import { Outputs } from "./outputs.ts";
import type { Options, Settings } from "./settings.ts";

type Listening = typeof import("../listeners/end-listeners.ts");

const NO_SINKS: readonly Sink<Block>[] = [];

/** The state behind a `Ctx` and its groups: the settings, and the listeners to its blocks. */
export class CtxSession implements Session {
  readonly key = Symbol("spanwatch block");
  readonly recorder = new Recorder();
  readonly progress = new ProgressWatch(this);
  settings: Settings;
  // Copies of settings, which every block reads.
  enabled = true;
  cpu: CpuMode = "async";
  recordsAll = true;
  timeline = new Timeline();

  readonly #defaults: Settings;
  readonly #isShared: boolean;
  readonly #outputs = new Outputs({
    session: this,
    progress: () => this.progress.read(),
    isShared: () => this.#isShared,
    reportAtExit: () => reading().reportAtExit(this),
    reportOnSignal: (signal) => reading().reportOnSignal(this, signal),
  });
  #toMainThread: Sink<Block> | undefined;
  #sinks = NO_SINKS;
  #listeners: EndListeners | undefined;

  /** The shared session is the one behind `Ctx` itself. Its counterparts in worker threads report to it. */
  constructor(defaults: Settings, isShared: boolean) {
    this.settings = this.#defaults = defaults;
    this.#isShared = isShared;
    this.configure({});
  }

  /** The options must have been checked. */
  configure(options: Options): void {
    // The samples so far belong in the log that was open while they were taken.
    if ("logFile" in options || "live" in options) this.collectSamples();
    const changes = Object.entries(options).map(([key, value]) => [
      key,
      value ?? this.#defaults[key as keyof Settings],
    ]);
    const settings: Settings = { ...this.settings, ...Object.fromEntries(changes) };
    if (settings.clock !== this.settings.clock) this.timeline = new Timeline(settings.clock);
    this.settings = settings;
    this.enabled = settings.enabled;
    this.cpu = settings.cpu === "async" && !hasFullAsyncHooks() ? "sync" : settings.cpu;
    this.recordsAll = settings.record === "all";
    if (this.enabled && this.cpu === "async") prepareHooks();
    resetLengthLimit();
    this.recorder.retain(settings.maxBlocks);
    if (this.#isShared) this.#joinThreads();
    for (const sink of this.#outputs.follow(settings)) {
      for (const record of openRecords(this)) if (record.origin === thisThread()) sink.start?.(record, undefined);
    }
    this.#sinks = this.#toMainThread === undefined ? this.#outputs.sinks : [...this.#outputs.sinks, this.#toMainThread];
  }

  started(record: Block, parent: Block | undefined): void {
    this.recorder.start(record, parent);
    this.progress.start(record, parent);
    if (this.#sinks.length === 0) return;
    for (const sink of this.#sinksFor(record)) sink.start?.(record, parent);
  }

  marked(record: Block, marker: Marker): void {
    for (const sink of this.#sinksFor(record)) sink.marker?.(record, marker, record.cpu);
  }

  markedLoosely(marker: LooseMarker, origin = thisThread()): void {
    this.recorder.looseMarker(marker);
    for (const sink of this.#sinksFor({ origin })) sink.looseMarker?.(marker);
  }

  progressed(record: Block): void {
    this.progress.progress(record);
    for (const sink of this.#sinksFor(record)) sink.progress?.(record, record.duration, record.cpu);
  }

  ended(record: Block): void {
    this.recorder.end(record);
    this.progress.end(record);
    if (this.#sinks.length > 0) for (const sink of this.#sinksFor(record)) sink.end?.(record);
    const listeners = record.extra?.log ? this.listeners : this.#listeners;
    if (listeners !== undefined && record.origin === thisThread()) listeners.emit(record, this.settings);
  }

  get listeners(): EndListeners {
    this.#listeners ??= new (require("../listeners/end-listeners.ts") as Listening).EndListeners();
    return this.#listeners;
  }

  evicted(record: Block): void {
    this.recorder.evicted(record);
    this.progress.end(record);
  }

  ranFunctions(record: Block | undefined, functions: FunctionTable): void {
    this.recorder.addFunctions(record, functions);
  }

  waited(record: Block, waits: Waits): void {
    const { addWaits } = require("../model/waits/table.ts") as typeof import("../model/waits/table.ts");
    addWaits(pathNodeOf(record).path, waits);
  }

  publishWaits(waits: readonly BlockWaits[]): void {
    for (const sink of this.#sinks) sink.waits?.(waits);
  }

  sampled(samples: readonly Sample[]): void {
    for (const sink of this.#sinks) if (sink !== this.#outputs.runLog) sink.samples?.(samples);
  }

  /** Every `Ctx` writes its blocks to that log, but the thread's samples must be there only once. */
  get runLog(): Sink | undefined {
    return this.#isShared ? this.#outputs.runLog : undefined;
  }

  /** Brings the profile, the waits and the allocations up to this moment. */
  collectSamples(): void {
    for (const sink of this.#sinks) sink.collect?.();
  }

  catchUp(): void {
    catchUpOnWorkers();
  }

  warn(message: string): void {
    warnOnce(message);
  }

  /** A worker's blocks have gone to its own sinks already. */
  #sinksFor({ origin }: Pick<Block, "origin">): readonly Sink<Block>[] {
    return origin === thisThread() ? this.#sinks : NO_SINKS;
  }

  #joinThreads(): void {
    passToWorkers(this.settings);
    if (!this.enabled) return;
    if (threads().isMainThread) {
      listenToWorkers(this);
    } else {
      const { ThreadSender } = require("../workers/sender.ts") as typeof import("../workers/sender.ts");
      this.#toMainThread ??= new ThreadSender(() => this.#outputs.profiler?.isSampling === true);
    }
  }
}

let loaded: typeof import("./reading.ts") | undefined;

/** The code that reads results, which an application that only exports never loads. */
export function reading() {
  loaded ??= require("./reading.ts") as typeof import("./reading.ts");
  return loaded;
}
