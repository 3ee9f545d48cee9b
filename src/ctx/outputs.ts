import { afterTestFile } from "../block/context/test-sandbox.ts";
import { openRecords } from "../block/open-blocks.ts";
import { thisThread } from "../block/thread.ts";
import { guarded } from "../guard.ts";
import type { LogRotation } from "../log/writer.ts";
import type { Sink } from "../model/sink.ts";
import type { BlockProfiler, ProfileHost } from "../profile/block-profiler.ts";
import { atExit } from "../shutdown/at-exit.ts";
import { logMaxBytesVariable, runLog } from "./environment.ts";
import { DEFAULTS, type LogFileOptions, type ReportSignal, type Settings } from "./settings.ts";

/** What the outputs read of their `Ctx`. */
export interface Sources {
  session: ProfileHost;
  progress: Parameters<typeof import("../progress/bar.ts").startProgressBar>[0];
  isShared(): boolean;
  reportAtExit(): void;
  reportOnSignal(signal: ReportSignal): void;
}

type Opener = (settings: Settings, sources: Sources) => Sink;

/** The settings that turn an output on. Its code loads only then. */
const OPENERS = {
  // First, so that as they close, their last results still reach the others.
  profile({ profile }, { session }) {
    const { BlockProfiler } = require("../profile/block-profiler.ts") as typeof import("../profile/block-profiler.ts");
    return new BlockProfiler(session, typeof profile === "object" ? profile : {});
  },
  waits: (_, { session }) =>
    (require("../waits/reporter.ts") as typeof import("../waits/reporter.ts")).measureWaits(session),
  allocations: (_, { session }) =>
    (require("../allocations/tracker.ts") as typeof import("../allocations/tracker.ts")).measureAllocations(session),
  logFile({ logFile }, { session, isShared }) {
    const options: LogFileOptions = typeof logFile === "object" ? logFile : { path: logFile as string };
    const { path, maxBytes = isShared() ? logMaxBytesVariable() : undefined, keep = 5 } = options;
    const openBlocks = () => openRecords(session).filter(({ origin }) => origin === thisThread());
    return openLog(path, maxBytes === undefined ? undefined : { maxBytes, keep, openBlocks });
  },
  live({ live }) {
    const { startLiveView } = require("../live/launch.ts") as typeof import("../live/launch.ts");
    return startLiveView(typeof live === "object" ? live : {});
  },
  progress(_, { progress }) {
    const { startProgressBar } = require("../progress/bar.ts") as typeof import("../progress/bar.ts");
    return startProgressBar(progress);
  },
  requests({ requests }, { session }) {
    const { watchRequests } = require("../requests/index.ts") as typeof import("../requests/index.ts");
    return { close: watchRequests(session, typeof requests === "object" && requests.propagate) };
  },
  reportOnExit: (_, { reportAtExit }) => ({ close: atExit(reportAtExit) }),
  reportOnSignal(settings, { reportOnSignal }) {
    const signal = settings.reportOnSignal as ReportSignal;
    const listener = guarded("The report on a signal", () => reportOnSignal(signal));
    process.on(signal, listener);
    return { close: () => void process.off(signal, listener) };
  },
} satisfies Partial<Record<keyof Settings, Opener>>;

function openLog(path: string, rotation?: LogRotation): Sink {
  return (require("../log/writer.ts") as typeof import("../log/writer.ts")).openLog(path, rotation);
}

let runSink: Sink | undefined;

/** Every `Ctx` of a thread shares it, since a program may create any number. An injected clock says nothing of a run. */
function sinksOfRun({ clock, enabled }: Settings): Sink[] {
  const path = runLog();
  if (runSink === undefined && path !== undefined && enabled) {
    runSink = openLog(path);
    afterTestFile(atExit(() => {}));
    afterTestFile(() => runSink?.close?.());
  }
  return runSink === undefined || clock !== undefined ? [] : [runSink];
}

/** Keeps open exactly the outputs that the settings ask for. */
export class Outputs {
  sinks: readonly Sink[] = [];
  readonly #sources: Sources;
  readonly #open = new Map<string, { setting: string; sink: Sink }>();
  #leaveExit: (() => void) | undefined;

  constructor(sources: Sources) {
    this.#sources = sources;
    afterTestFile(() => this.follow({ ...DEFAULTS, enabled: false }));
  }

  get profiler(): BlockProfiler | undefined {
    return this.#open.get("profile")?.sink as BlockProfiler | undefined;
  }

  get runLog(): Sink | undefined {
    return this.sinks.find((sink) => sink === runSink);
  }

  /** Returns the sinks that it opened. */
  follow(settings: Settings): Sink[] {
    const opened: Sink[] = [];
    for (const [key, open] of Object.entries<Opener>(OPENERS)) {
      const value = settings[key as keyof Settings];
      const setting = JSON.stringify(value, (_, part) => (typeof part?.exec === "function" ? String(part) : part));
      const current = this.#open.get(key);
      if (current?.setting === setting) continue;
      current?.sink.close?.();
      this.#open.delete(key);
      // Disabling closes nothing, since blocks that are open still have to end.
      if (!value || !settings.enabled) continue;
      const sink = open(settings, this.#sources);
      this.#open.set(key, { setting, sink });
      opened.push(sink);
    }
    this.sinks = [...this.#open.values()].map(({ sink }) => sink).concat(sinksOfRun(settings));
    this.profiler?.collectInLoops(this.sinks.some((sink) => sink.samples !== undefined));
    // Any task will do: what the sinks need at exit is the end of each open block, as interrupted.
    this.#leaveExit?.();
    this.#leaveExit = this.#open.size > 0 ? atExit(() => {}) : undefined;
    return opened;
  }
}
