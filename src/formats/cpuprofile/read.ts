import type { Profiler } from "node:inspector";
import { framesOf, type Stack } from "../../model/profile/samples.ts";
import { NO_ATTRIBUTES, NO_MARKERS, type Origin, type SpanRecord } from "../../model/record.ts";
import { timedSamples } from "../../profile/join.ts";
import { StackReader } from "../../profile/stacks.ts";
import { derivedIds } from "../derived-ids.ts";
import { ParseError } from "../input/errors.ts";
import type { ReaderOutput } from "../input/reader.ts";
import { type Fields, isFields, numberAt, numbersAt, objectAt, objectsAt, textAt, wrong } from "../json/fields.ts";

/** The one block that holds a file's functions. */
const BLOCK_NAME = "profile";
/** V8 keeps 255 frames of a stack, and our export puts blocks around them. */
const MAX_DEPTH = 2000;

export const NO_SAMPLES = "skipped a CPU profile that has no samples";

type Nodes = Profiler.ProfileNode[];

/** A logger's line may have `nodes` too. */
export function isCpuProfile({ nodes }: Fields): boolean {
  return Array.isArray(nodes) && nodes.some((node) => isFields(node) && "callFrame" in node);
}

/** Reads what `node --cpu-prof` and Chrome DevTools write. */
export function readCpuProfile(value: Fields, output: ReaderOutput, origin?: Origin): void {
  const nodes = parentsFirst(objectsAt(value, "nodes"));
  const [startTime, endTime] = [timeAt(value, "startTime"), timeAt(value, "endTime")];
  if (endTime < startTime) throw wrong(value, "endTime", 'no less than "startTime"');
  const hasSamples = numbersAt(value, "samples").length > 0;
  if (!hasSamples && !nodes.some(({ hitCount }) => hitCount)) {
    output.warn(NO_SAMPLES);
    return;
  }
  const times = hasSamples ? timesBySamples(value, nodes) : timesByHits(nodes, endTime - startTime);

  const record: SpanRecord = {
    ...derivedIds(`${startTime} ${endTime} ${nodes.length} ${[...times]}${origin?.pid ?? ""}${origin?.thread ?? ""}`),
    parentId: undefined,
    name: BLOCK_NAME,
    origin: origin ?? { thread: 0 },
    // The file's clock counts from the machine's start, and nothing in it tells the date.
    epoch: Math.floor(startTime / 1000),
    start: (startTime % 1000) / 1000,
    duration: (endTime - startTime) / 1000,
    status: "ok",
    attributes: NO_ATTRIBUTES,
    markers: NO_MARKERS,
  };
  const unfolded = timesByStack(nodes, times, undefined);
  const program = programPackage(unfolded);
  const stacks = program === undefined ? unfolded : timesByStack(nodes, times, program);
  const { spanId } = record;
  output.profile(
    record,
    [...stacks].map(([stack, time]) => ({ spanId, origin: record.origin, stack, time })),
  );
}

function timesByStack(nodes: Nodes, times: Map<number, number>, program: string | undefined): Map<Stack, number> {
  const stackOf = new StackReader({ directory: process.cwd(), package: program }).stacksOf(nodes);
  const byStack = new Map<Stack, number>();
  for (const [node, time] of times) {
    const stack = stackOf(node);
    if (stack !== undefined && time > 0) byStack.set(stack, (byStack.get(stack) ?? 0) + time);
  }
  return byStack;
}

/** The file does not say what was run. Where all code is in `node_modules`, it is the package that calls the most. */
function programPackage(stacks: Map<Stack, number>): string | undefined {
  const outermost = new Map<string | undefined, number>();
  for (const [stack, time] of stacks) {
    const frames = framesOf(stack).filter(({ file }) => file !== undefined);
    if (frames.some((frame) => frame.package === undefined)) return undefined;
    if (frames[0] !== undefined) outermost.set(frames[0].package, (outermost.get(frames[0].package) ?? 0) + time);
  }
  return [...outermost].sort(([, a], [, b]) => b - a)[0]?.[0];
}

/** Milliseconds by node. As in DevTools, a sample lasts until the next. */
function timesBySamples(value: Fields, nodes: Nodes): Map<number, number> {
  const [samples, timeDeltas] = [numbersAt(value, "samples"), numbersAt(value, "timeDeltas")];
  if (timeDeltas.length !== samples.length) throw wrong(value, "timeDeltas", 'as long as "samples"');
  const [startTime, endTime] = [timeAt(value, "startTime"), timeAt(value, "endTime")];
  const timed = timedSamples({ profile: { nodes, startTime, endTime, samples, timeDeltas }, shift: 0 });
  const times = new Map(nodes.map(({ id }) => [id, 0]));
  const within = (at = endTime / 1000) => Math.min(Math.max(at, startTime / 1000), endTime / 1000);
  for (const [index, { at, node }] of timed.entries()) {
    const before = times.get(node);
    if (before === undefined) {
      throw new ParseError(`a sample names node ${node}, which is not in the profile`, {
        object: value,
        key: "samples",
      });
    }
    times.set(node, before + within(timed[index + 1]?.at) - within(at));
  }
  return times;
}

/** The list of samples is optional. */
function timesByHits(nodes: Nodes, micros: number): Map<number, number> {
  const hits = nodes.reduce((sum, { hitCount = 0 }) => sum + hitCount, 0);
  return new Map(nodes.map(({ id, hitCount = 0 }) => [id, hitCount && (micros / 1000) * (hitCount / hits)]));
}

/** Checks that the nodes form a tree. Each names either its children or its parent. */
function parentsFirst(listed: readonly Fields[]): Nodes {
  const byId = new Map<number, Profiler.ProfileNode & { children: number[] }>();
  for (const fields of listed) {
    const node = nodeOf(fields);
    if (byId.has(node.id)) throw wrong(fields, "id", "unlike every other node's");
    byId.set(node.id, node);
  }
  if (listed.every(({ children }) => children == null)) {
    for (const { id, parent } of listed) byId.get(parent as number)?.children.push(id as number);
  }
  const called = new Set([...byId.values()].flatMap(({ children }) => children));
  const depths = new Map([...byId.keys()].filter((id) => !called.has(id)).map((id) => [id, 0]));
  const notATree = new ParseError("the profile's nodes do not form a tree");
  const nodes: Nodes = [];
  // A map visits what is added to it.
  for (const [id, depth] of depths) {
    const node = byId.get(id);
    if (node === undefined) throw new ParseError(`node ${id} is named as a child, but is not in the profile`);
    if (depth > MAX_DEPTH) throw new ParseError(`a call stack has over ${MAX_DEPTH} frames, which is the limit`);
    for (const child of node.children) {
      if (depths.has(child)) throw notATree;
      depths.set(child, depth + 1);
    }
    nodes.push(node);
  }
  if (nodes.length < byId.size) throw notATree;
  return nodes;
}

function nodeOf(fields: Fields): Profiler.ProfileNode & { children: number[] } {
  if (fields.callFrame == null) throw wrong(fields, "callFrame", "an object");
  const frame = objectAt(fields, "callFrame");
  return {
    id: numberAt(fields, "id"),
    callFrame: {
      functionName: textAt(frame, "functionName"),
      url: textAt(frame, "url"),
      scriptId: "",
      lineNumber: numberAt(frame, "lineNumber", -1),
      columnNumber: numberAt(frame, "columnNumber", -1),
    },
    hitCount: Math.max(0, numberAt(fields, "hitCount", 0)),
    children: [...numbersAt(fields, "children")],
  };
}

function timeAt(owner: Fields, key: string): number {
  const micros = numberAt(owner, key);
  if (micros < 0) throw wrong(owner, key, "a number of microseconds from 0 up");
  return micros;
}
