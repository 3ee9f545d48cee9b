import { nonFiniteAsText } from "../model/escape.ts";
import { type PackedSamples, packSamples } from "../model/profile/packed-samples.ts";
import { type LooseMarker, NO_ATTRIBUTES, NO_MARKERS, type Origin, type SpanRecord } from "../model/record.ts";
import type { Recording } from "../model/recording.ts";
import { CallPath } from "../model/tree/call-path.ts";
import { eachNode, walk } from "../model/tree/tree.ts";
import { type PackedWaits, packWaits } from "../model/waits/packed-waits.ts";

// What the viewer is fed besides lines of the log: as server-sent events, or inlined in an exported page.
// The page always comes from the same release as its feed, so these shapes are free to change.

export interface FeedEvents {
  /** Discard everything: what follows starts from the beginning. */
  reset: { title: string; like?: PackedPath[] | undefined };
  spans: SpanBatch;
  /** A part of one thread's profile. */
  samples: PackedSamples & { origin: Origin };
  /** Some of one thread's waits. */
  waits: PackedWaits & { origin: Origin };
  /** Everything that happened up to `now` has been sent. */
  status: FeedStatus & { now: number };
  /** Nothing more will come, so do not reconnect. */
  done: Record<string, never>;
}

export interface FeedStatus {
  /** `waiting` for a file, following a log whose program is `running` or has `ended`, or showing a `saved` trace. */
  state: "waiting" | "running" | "ended" | "saved";
  /** The writers that stopped with blocks still open, and when each was last seen alive, in ms since 1970. */
  gone: { writer: string; aliveAt?: number | undefined }[];
  /** How the latest run ended, once the state is `ended`. */
  outcome?: Outcome | undefined;
  /** Why the file cannot be read. */
  problem?: string | undefined;
}

/** How a run's main process ended. A log that was closed first, or is from an older release, has neither field. */
export interface Outcome {
  pid: number;
  exitCode?: number | undefined;
  /** By a signal or a fatal error, neither of which lets it log its exit. */
  wasKilled: boolean;
}

export interface SpanBatch {
  origins: Origin[];
  spans: FeedSpan[];
  looseMarkers: readonly LooseMarker[];
}

type OftenEmpty = "attributes" | "markers";
type FeedSpan = Omit<SpanRecord, "origin" | OftenEmpty> & Partial<Pick<SpanRecord, OftenEmpty>> & { origin: number };

/** `parent` is an index into the list, where parents come first. */
export type PackedPath = Pick<CallPath, "name" | "group" | "count" | "total" | "self"> & { parent: number };

const BATCH_SPANS = 500;
/** Each batch repeats the call stacks that it uses, so these are large. */
const BATCH_SAMPLES = 50_000;

export interface RecordingEvent {
  name: "spans" | "samples" | "waits";
  /** JSON. */
  data: string;
}

export function* packRecording(recording: Recording): Iterable<RecordingEvent> {
  for (const data of packSpans(recording)) yield { name: "spans", data };
  for (const data of packByThread(recording.samples ?? [], packSamples)) yield { name: "samples", data };
  for (const data of packByThread(recording.waits ?? [], packWaits)) yield { name: "waits", data };
}

function* packByThread<T extends { origin: Origin }>(
  items: readonly T[],
  pack: (batch: T[]) => object,
): Iterable<string> {
  const byThread = new Map<Origin, T[]>();
  for (const item of items) if (!byThread.get(item.origin)?.push(item)) byThread.set(item.origin, [item]);
  for (const [origin, ofThread] of byThread) {
    for (let from = 0; from < ofThread.length; from += BATCH_SAMPLES) {
      yield JSON.stringify({ origin, ...pack(ofThread.slice(from, from + BATCH_SAMPLES)) });
    }
  }
}

function* packSpans(recording: Recording): Iterable<string> {
  let { looseMarkers } = recording;
  let records: SpanRecord[] = [];
  for (const [{ record }] of eachNode(recording.tree())) {
    if (records.length === BATCH_SPANS) {
      yield packBatch(records, looseMarkers);
      [records, looseMarkers] = [[], []];
    }
    records.push(record);
  }
  yield packBatch(records, looseMarkers);
}

function packBatch(records: readonly SpanRecord[], looseMarkers: readonly LooseMarker[]): string {
  const origins: Origin[] = [];
  const spans = records.map(({ origin, attributes, markers, ...rest }) => ({
    ...rest,
    origin: origins.includes(origin) ? origins.indexOf(origin) : origins.push(origin) - 1,
    ...(Object.keys(attributes).length > 0 && { attributes }),
    ...(markers.length > 0 && { markers }),
  }));
  const batch: SpanBatch = { origins, spans, looseMarkers };
  return JSON.stringify(batch, nonFiniteAsText);
}

export function unpackSpans({ origins, spans }: SpanBatch): SpanRecord[] {
  return spans.map((span) => ({
    attributes: NO_ATTRIBUTES,
    markers: NO_MARKERS,
    ...span,
    origin: origins[span.origin] as Origin,
  }));
}

/** Only what progress needs of an earlier run. */
export function packPaths(roots: readonly CallPath[]): PackedPath[] {
  const packed: PackedPath[] = [];
  walk(roots, -1, ({ name, group, count, total, self }, parent) => {
    return packed.push({ name, group, count, total, self, parent }) - 1;
  });
  return packed;
}

export function unpackPaths(packed: readonly PackedPath[]): CallPath[] {
  const roots: CallPath[] = [];
  const paths: CallPath[] = [];
  for (const { name, group, parent, ...totals } of packed) {
    const path = Object.assign(new CallPath(name, group, 0, 0), totals);
    (paths[parent]?.children ?? roots).push(path);
    paths.push(path);
  }
  return roots;
}
