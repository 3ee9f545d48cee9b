import { type Call, callTreeOf } from "../../model/profile/hotspots.ts";
import { framesOf, GARBAGE_COLLECTOR, type Sample, type Stack, StackTable } from "../../model/profile/samples.ts";
import { OUTSIDE_BLOCKS, qualifiedName } from "../../model/record.ts";
import type { Recording } from "../../model/recording.ts";
import { walk } from "../../model/tree/tree.ts";
import { InputError } from "../input/errors.ts";

/** DevTools counts samples and takes them to be equally long, so each stack's time is cut into steps of about this. */
const STEP_US = 250;
/** A long run gets longer steps. */
const MAX_STEPS = 1_000_000;

/**
 * A V8 CPU profile with blocks as the outer frames. A recording keeps the time of each stack and not the order of its
 * samples, so equal stacks lie together, the longest first.
 */
export function toCpuProfile(recording: Recording): Iterable<string> {
  const { samples = [] } = recording;
  if (samples.length === 0) {
    throw new InputError(
      "there is no profile to export. Record one with `spanwatch run --log`, or SPANWATCH_PROFILE=1.",
    );
  }
  const calls = callTreeOf(underBlocks(recording, samples));
  const total = calls.reduce((sum, call) => sum + call.total, 0);
  const root: Call = { frame: { name: "(root)" }, self: 0, total, children: calls };
  const step = Math.max(STEP_US, (total * 1000) / MAX_STEPS);

  const ids = new Map<Call, number>();
  const callerIds = new Map<number, number>();
  walk([root], 1, (call, callerId) => {
    ids.set(call, ids.size + 1);
    callerIds.set(ids.size, callerId);
    return ids.size;
  });
  // DevTools tells functions apart by script id, and not by URL.
  const scriptIds = new Map([["", "0"]]);
  const nodes: object[] = [];
  const sampled: number[] = [];
  const timeDeltas = [0];
  let endTime = 0;
  for (const [{ frame, self, children }, id] of ids) {
    const micros = Math.round(self * 1000);
    const hitCount = micros && Math.max(1, Math.round(micros / step));
    // Viewers put the garbage collector on top of the sample before it, so that must be its block and no function.
    if (frame.name === GARBAGE_COLLECTOR.name) {
      sampled.push(callerIds.get(id) as number);
      timeDeltas.push(0);
    }
    for (let hit = 0; hit < hitCount; hit++) {
      sampled.push(id);
      timeDeltas.push(Math.round((micros * (hit + 1)) / hitCount) - Math.round((micros * hit) / hitCount));
    }
    endTime += micros;
    const { name: functionName, file: url = "", line = 0 } = frame;
    if (!scriptIds.has(url)) scriptIds.set(url, String(scriptIds.size));
    const scriptId = scriptIds.get(url);
    const callFrame = { functionName, scriptId, url, lineNumber: line - 1, columnNumber: line === 0 ? -1 : 0 };
    nodes.push({ id, callFrame, hitCount, children: children.map((child) => ids.get(child)) });
  }
  // A sample lasts until the next, so one more must mark the end.
  sampled.push(sampled.at(-1) ?? 1);
  return [JSON.stringify({ nodes, startTime: 0, endTime, samples: sampled, timeDeltas }), "\n"];
}

/** Each stack with its block's call path outside it. */
function underBlocks(recording: Recording, samples: readonly Sample[]): Pick<Sample, "stack" | "time">[] {
  const table = new StackTable();
  const outside = table.stack(table.frame({ name: OUTSIDE_BLOCKS }), undefined);
  const blocks = new Map<string | undefined, Stack>();
  walk(recording.tree(), undefined as Stack | undefined, ({ record }, above) => {
    const stack = table.stack(table.frame({ name: qualifiedName(record) }), above);
    blocks.set(record.spanId, stack);
    return stack;
  });
  return samples.map(({ spanId, stack, time }) => ({
    stack: framesOf(stack).reduce(
      (caller, frame) => table.stack(table.frame(frame), caller),
      blocks.get(spanId) ?? outside,
    ),
    time,
  }));
}
