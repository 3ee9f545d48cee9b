import { NO_SAMPLES } from "../cpuprofile/read.ts";
import { ParseError } from "../input/errors.ts";
import { type Fields, numberAt, numbersAt, objectAt, objectsAt } from "../json/fields.ts";
import type { Thread } from "./slices.ts";

/** A CPU profile in the form of a `.cpuprofile`, with the thread that it samples. */
type ThreadProfile = {
  thread: Thread;
  startTime: number;
  endTime: number;
  nodes: Fields[];
  samples: number[];
  timeDeltas: number[];
};

interface Parts {
  header?: { thread: Thread; startTime: number };
  chunks: { time: number; data: Fields }[];
}

/** Reassembles the CPU profiles that V8 streams into a trace, as one `Profile` event and many `ProfileChunk`s. */
export class ProfileAssembler {
  readonly #parts = new Map<string, Parts>();
  readonly #whole: ThreadProfile[] = [];

  /** Returns whether the event belongs to a profile. */
  add(event: Fields, threadOf: (event: Fields) => Thread): boolean {
    const isStreamed = event.ph === "P" && (event.name === "Profile" || event.name === "ProfileChunk");
    if (!isStreamed && event.name !== "CpuProfile") return false;
    const data = objectAt(objectAt(event, "args"), "data");
    const thread = threadOf(event);
    if (!isStreamed) return this.#addWhole(objectAt(data, "cpuProfile"), thread);

    // Chunks come from the sampler's own thread, so only the header names the thread that was sampled.
    const key = JSON.stringify([thread.pid, event.id]);
    const parts = this.#parts.get(key) ?? { chunks: [] };
    this.#parts.set(key, parts);
    const time = numberAt(event, "ts");
    if (event.name === "Profile") parts.header = { thread, startTime: numberAt(data, "startTime", time) };
    else parts.chunks.push({ time, data });
    return true;
  }

  finish(warn: (message: string) => void): ThreadProfile[] {
    const profiles = this.#whole;
    for (const { header, chunks } of this.#parts.values()) {
      if (header === undefined) warn("skipped a CPU profile whose Profile event is missing");
      else profiles.push(assemble(header, chunks));
    }
    // Two profilers may sample one thread at once, and its time must count once.
    const kept: ThreadProfile[] = [];
    for (const profile of profiles.sort((a, b) => b.endTime - b.startTime - (a.endTime - a.startTime))) {
      if (profile.samples.length === 0) warn(NO_SAMPLES);
      else if (kept.some((other) => overlap(profile, other)))
        warn("skipped a second CPU profile of one thread and time");
      else kept.push(profile);
    }
    return kept;
  }

  /** DevTools saves a `.cpuprofile` that it has loaded as one event. */
  #addWhole(profile: Fields, thread: Thread): boolean {
    if (profile.nodes === undefined) return false;
    const { timeDeltas, endTime } = profile;
    const header = { thread, startTime: numberAt(profile, "startTime") };
    this.#whole.push(assemble(header, [{ time: 0, data: { cpuProfile: profile, timeDeltas, endTime } }]));
    return true;
  }
}

function assemble(header: NonNullable<Parts["header"]>, chunks: Parts["chunks"]): ThreadProfile {
  const profile: ThreadProfile = { ...header, endTime: header.startTime, nodes: [], samples: [], timeDeltas: [] };
  let sampledAt = header.startTime;
  for (const { data } of chunks.sort((a, b) => a.time - b.time)) {
    const cpuProfile = objectAt(data, "cpuProfile");
    const [samples, timeDeltas] = [numbersAt(cpuProfile, "samples"), numbersAt(data, "timeDeltas")];
    if (samples.length !== timeDeltas.length) {
      throw new ParseError('"timeDeltas" must be as long as "samples"', { object: data, key: "timeDeltas" });
    }
    for (const node of objectsAt(cpuProfile, "nodes")) profile.nodes.push(node);
    for (const sample of samples) profile.samples.push(sample);
    for (const delta of timeDeltas) {
      profile.timeDeltas.push(delta);
      sampledAt += delta;
    }
    profile.endTime = Math.max(profile.endTime, sampledAt, numberAt(data, "endTime", 0));
  }
  return profile;
}

function overlap(a: ThreadProfile, b: ThreadProfile): boolean {
  return a.thread === b.thread && a.startTime < b.endTime && b.startTime < a.endTime;
}
